package example;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import com.webauthn4j.converter.util.ObjectConverter;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Executors;
import java.util.function.Function;
import passkeysigner.InvalidArgumentException;
import passkeysigner.RejectedException;
import passkeysigner.SignerClient;
import passkeysigner.UnavailableException;
import tools.jackson.databind.json.JsonMapper;

/**
 * Stands in for your web framework: who may post, and which status each failure gets. Reads PORT,
 * ORIGIN, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET. Run it at the root of the checkout.
 */
record Server(Passkeys passkeys, String origin) {
  private static final int MAX_BODY_BYTES = 64 * 1024;
  // webauthn4j's mapper writes bytes in base64url. A browser also wants null options left out.
  private static final JsonMapper JSON =
      new ObjectConverter()
          .getJsonMapper()
          .rebuild()
          .changeDefaultPropertyInclusion(
              inclusion -> inclusion.withValueInclusion(JsonInclude.Include.NON_NULL))
          .build();

  public static void main(String[] args) throws IOException {
    Map<String, String> env = System.getenv();
    int port = Integer.parseInt(env.getOrDefault("PORT", "8080"));
    System.setProperty("sun.net.httpserver.maxReqTime", "30"); // Or a slow sender keeps a thread.
    HttpServer http = HttpServer.create(new InetSocketAddress("127.0.0.1", port), 0);
    String origin = env.getOrDefault("ORIGIN", "http://localhost:" + http.getAddress().getPort());
    var accounts = new Accounts(Integer.parseInt(env.getOrDefault("SESSION_SECONDS", "3600")));
    var server = new Server(new Passkeys(new SignerClient(), accounts, origin), origin);
    http.createContext("/", server::handle);
    http.setExecutor(Executors.newCachedThreadPool());
    http.start();
    System.out.println("Open " + origin);
  }

  private void handle(HttpExchange http) throws IOException {
    try {
      switch (http.getRequestMethod() + " " + http.getRequestURI().getPath()) {
        case "GET /" -> sendFile(http, "example.html", "text/html");
        case "GET /passkeys.js" -> sendFile(http, "passkeys.js", "text/javascript");
        case "POST /register/begin" -> answer(http, passkeys::beginRegistration);
        case "POST /register/finish" -> answer(http, passkeys::finishRegistration);
        case "POST /add/begin" -> answer(http, passkeys::beginAdding);
        case "POST /add/finish" -> answer(http, passkeys::finishAdding);
        case "POST /login/begin" -> answer(http, passkeys::beginLogin);
        case "POST /login/finish" -> answer(http, passkeys::finishLogin);
        case "POST /logout" -> answer(http, passkeys::logOut);
        case "POST /whoami" -> answer(http, passkeys::whoami);
        default -> throw new Refusal(404, "NOT_FOUND");
      }
    } catch (Refusal e) {
      send(http, e.status, Map.of("reason", e.getMessage()));
    } catch (RejectedException e) {
      send(http, 401, Map.of("reason", e.reason()));
    } catch (InvalidArgumentException e) {
      send(http, 400, Map.of("reason", "BAD_REQUEST"));
    } catch (UnavailableException e) { // No verdict: not the user's fault, and no way in.
      System.err.println(e.getMessage());
      send(http, 503, Map.of("reason", "UNAVAILABLE"));
    } finally {
      http.close();
    }
  }

  private void answer(HttpExchange http, Function<Request, Object> endpoint) throws IOException {
    // Another site's page can post here, but can forge neither of these headers.
    if (!header(http, "Origin").equals(origin)) {
      throw new Refusal(403, "FOREIGN_ORIGIN");
    }
    if (!header(http, "Content-Type").matches("application/json(;.*)?")) {
      throw new Refusal(415, "NOT_JSON");
    }
    byte[] body = http.getRequestBody().readNBytes(MAX_BODY_BYTES + 1);
    if (body.length > MAX_BODY_BYTES) {
      throw new Refusal(413, "TOO_LARGE");
    }
    var cookies = new Cookies(header(http, "Cookie"), origin.startsWith("https:"));
    Object answer = endpoint.apply(new Request(Request.parse(body), cookies));
    cookies.toSet.forEach(cookie -> http.getResponseHeaders().add("Set-Cookie", cookie));
    send(http, 200, answer);
  }

  private static String header(HttpExchange http, String name) {
    return Objects.requireNonNullElse(http.getRequestHeaders().getFirst(name), "");
  }

  private static void sendFile(HttpExchange http, String name, String type) throws IOException {
    Path file = Path.of("demo/static", name);
    if (!Files.exists(file)) {
      throw new Refusal(404, "NO_PAGE: start the example at the root of the checkout");
    }
    send(http, 200, type, Files.readAllBytes(file));
  }

  private static void send(HttpExchange http, int status, Object body) throws IOException {
    send(http, status, "application/json", JSON.writeValueAsBytes(body));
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
