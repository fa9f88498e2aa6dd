package example;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.Executors;
import passkeysigner.SignerClient;

/**
 * Replace this file with your web server, and Accounts with your database. Copy the other files.
 * Reads PORT, ORIGIN, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET. Run it at the checkout's root.
 */
record Server(Api api) {
  private static final int MAX_BODY_BYTES = 64 * 1024;

  public static void main(String[] args) throws IOException {
    Map<String, String> env = System.getenv();
    int port = Integer.parseInt(env.getOrDefault("PORT", "8080"));
    System.setProperty("sun.net.httpserver.maxReqTime", "30"); // Or a slow sender keeps a thread.
    HttpServer http = HttpServer.create(new InetSocketAddress("127.0.0.1", port), 0);
    String origin = env.getOrDefault("ORIGIN", "http://localhost:" + http.getAddress().getPort());
    int sessionSeconds = Integer.parseInt(env.getOrDefault("SESSION_SECONDS", "3600"));
    var server = new Server(new Api(new SignerClient(), new Accounts(), origin, sessionSeconds));
    http.createContext("/", server::handle);
    http.setExecutor(Executors.newCachedThreadPool());
    http.start();
    System.out.println("Open " + origin);
  }

  private void handle(HttpExchange http) throws IOException {
    try (http) {
      String path = http.getRequestURI().getPath();
      byte[] body = http.getRequestBody().readNBytes(MAX_BODY_BYTES + 1);
      if (body.length > MAX_BODY_BYTES) {
        send(http, Api.failure(413, "TOO_LARGE"));
      } else if (http.getRequestMethod().equals("POST")) {
        send(http, api.handle(path, http.getRequestHeaders()::get, body));
      } else if (path.equals("/")) {
        sendFile(http, "demo/static/example.html", "text/html");
      } else if (path.equals("/passkeys.js")) {
        sendFile(http, "demo/static/passkeys.js", "text/javascript");
      } else if (path.equals("/passkey-signer-browser.js")) {
        sendFile(http, "client/browser/passkey-signer-browser.js", "text/javascript");
      } else {
        send(http, Api.failure(404, "NOT_FOUND"));
      }
    }
  }

  private static void sendFile(HttpExchange http, String name, String type) throws IOException {
    Path file = Path.of(name);
    if (Files.exists(file)) {
      send(http, 200, type, Files.readAllBytes(file));
    } else {
      send(http, Api.failure(404, "NO_PAGE: start the example at the root of the checkout"));
    }
  }

  private static void send(HttpExchange http, Api.Response response) throws IOException {
    response.setCookies().forEach(cookie -> http.getResponseHeaders().add("Set-Cookie", cookie));
    send(http, response.status(), "application/json", response.json());
  }

  private static void send(HttpExchange http, int status, String type, byte[] body)
      throws IOException {
    http.getResponseHeaders().set("Content-Type", type);
    http.getResponseHeaders().set("Cache-Control", "no-store");
    http.getResponseHeaders().set("Content-Security-Policy", "frame-ancestors 'none'");
    http.sendResponseHeaders(status, body.length);
    http.getResponseBody().write(body);
  }
}
