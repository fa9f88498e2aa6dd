package example;

import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Executors;
import passkeysigner.SignerClient;

/**
 * Replace this file with your web server, and Accounts with your database. Copy the other files.
 * Reads PORT, ORIGIN, RP_ID, TOP_ORIGINS, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET. Run it at the
 * checkout's root.
 */
record Server(Api api) {
  private static final int MAX_BODY_BYTES = 64 * 1024;

  public static void main(String[] args) throws IOException {
    start(new Accounts());
  }

  static void start(Accounts accounts) throws IOException {
    int port;
    Api api;
    try {
      port = number("PORT", "8080", 65535);
      String origin = setting("ORIGIN", "http://localhost:" + port);
      Origins origins = Origins.read(origin, setting("RP_ID", ""), setting("TOP_ORIGINS", ""));
      int sessionSeconds = number("SESSION_SECONDS", "3600", 999_999_999);
      api = new Api(new SignerClient(), accounts, origins, sessionSeconds);
    } catch (IllegalArgumentException e) {
      System.err.println(e.getMessage());
      System.exit(1);
      return;
    }
    // Without a timeout, a slow sender keeps a thread for ever.
    System.setProperty("sun.net.httpserver.maxReqTime", "30");
    HttpServer http = HttpServer.create(new InetSocketAddress("127.0.0.1", port), 0);
    http.createContext("/", new Server(api)::handle);
    http.setExecutor(Executors.newCachedThreadPool());
    http.start();
    System.out.println("Open " + api.origins.own().get(0));
  }

  private static String setting(String name, String fallback) {
    String text = System.getenv().getOrDefault(name, "").strip();
    return text.isEmpty() ? fallback : text;
  }

  private static int number(String name, String fallback, int most) {
    String text = setting(name, fallback);
    int value = text.matches("[0-9]{1,9}") ? Integer.parseInt(text) : 0;
    if (value < 1 || value > most) {
      throw new IllegalArgumentException(
          name + " must be a whole number from 1 to " + most + ". It is: " + text);
    }
    return value;
  }

  private void handle(HttpExchange http) throws IOException {
    try (http) {
      String path = http.getRequestURI().getPath();
      byte[] body = http.getRequestBody().readNBytes(MAX_BODY_BYTES + 1);
      if (body.length > MAX_BODY_BYTES) {
        send(http, Api.failure(413, "TOO_LARGE"));
      } else if (http.getRequestMethod().equals("POST")) {
        Headers responseHeaders = http.getResponseHeaders();
        send(http, api.handle(path, http.getRequestHeaders()::get, body, responseHeaders::add));
      } else if (path.equals("/")) {
        sendFile(http, "demo/static/example.html", "text/html");
      } else if (path.equals("/passkey-signer-browser.js")) {
        sendFile(http, "client/browser/passkey-signer-browser.js", "text/javascript");
      } else {
        send(http, Api.failure(404, "NOT_FOUND"));
      }
    }
  }

  private void sendFile(HttpExchange http, String name, String type) throws IOException {
    Path file = Path.of(name);
    if (Files.exists(file)) {
      send(http, 200, type, Files.readAllBytes(file));
    } else {
      send(http, Api.failure(404, "NO_PAGE: start the example at the root of the checkout"));
    }
  }

  private void send(HttpExchange http, Api.Response response) throws IOException {
    send(http, response.status(), "application/json", response.json());
  }

  private void send(HttpExchange http, int status, String type, byte[] body) throws IOException {
    http.getResponseHeaders().set("Content-Type", type);
    http.getResponseHeaders().set("Cache-Control", "no-store");
    http.getResponseHeaders().set("Content-Security-Policy", api.origins.framePolicy());
    http.sendResponseHeaders(status, body.length);
    http.getResponseBody().write(body);
  }
}
