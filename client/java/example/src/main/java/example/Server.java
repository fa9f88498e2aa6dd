package example;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import com.webauthn4j.converter.util.ObjectConverter;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.util.Base64;
import java.util.Map;
import java.util.concurrent.Executors;
import java.util.function.Consumer;
import passkeysigner.InvalidArgumentException;
import passkeysigner.RejectedException;
import passkeysigner.SignerClient;
import passkeysigner.UnavailableException;
import tools.jackson.core.JacksonException;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;

/** The HTTP around {@link Passkeys}. Reads PORT and PASSKEY_SIGNER_SOCKET. */
final class Server {
  private static final int MAX_BODY_BYTES = 64 * 1024;
  // webauthn4j's mapper writes bytes in base64url. A browser also wants null options left out.
  private static final JsonMapper JSON =
      new ObjectConverter()
          .getJsonMapper()
          .rebuild()
          .changeDefaultPropertyInclusion(
              inclusion -> inclusion.withValueInclusion(JsonInclude.Include.NON_NULL))
          .build();

  private final Passkeys passkeys;

  private Server(Passkeys passkeys) {
    this.passkeys = passkeys;
  }

  public static void main(String[] args) throws IOException {
    int port = Integer.parseInt(System.getenv().getOrDefault("PORT", "8080"));
    HttpServer http = HttpServer.create(new InetSocketAddress("127.0.0.1", port), 0);
    port = http.getAddress().getPort();
    http.createContext("/", new Server(new Passkeys(new SignerClient(), port))::handle);
    http.setExecutor(Executors.newFixedThreadPool(16));
    http.start();
    System.out.println("http://localhost:" + port);
  }

  private void handle(HttpExchange http) throws IOException {
    try {
      switch (http.getRequestMethod() + " " + http.getRequestURI().getPath()) {
        case "GET /" -> sendPage(http);
        case "POST /register/begin" -> send(http, 200, passkeys.beginRegistration(user(http)));
        case "POST /register/finish" -> finish(http, passkeys::finishRegistration);
        case "POST /login/begin" -> send(http, 200, passkeys.beginLogin(user(http)));
        case "POST /login/finish" -> finish(http, passkeys::finishLogin);
        default -> throw new Refusal(404, "NOT_FOUND");
      }
    } catch (RejectedException e) {
      send(http, 401, Map.of("reason", e.reason()));
    } catch (InvalidArgumentException e) {
      send(http, 400, Map.of("reason", e.reason()));
    } catch (UnavailableException e) {
      System.err.println(e.getMessage());
      send(http, 503, Map.of("reason", "UNAVAILABLE"));
    } catch (Refusal e) {
      send(http, e.status, Map.of("reason", e.getMessage()));
    } finally {
      http.close();
    }
  }

  private static void finish(HttpExchange http, Consumer<Passkeys.Answer> step) throws IOException {
    JsonNode body = body(http);
    JsonNode credential = body.path("credential");
    String challenge = text(clientData(credential), "challenge");
    String user = text(body, "user");
    step.accept(new Passkeys.Answer(user, text(body, "token"), challenge, credential.toString()));
    send(http, 200, Map.of("user", user));
  }

  private static JsonNode clientData(JsonNode credential) {
    String encoded = text(credential.path("response"), "clientDataJSON");
    try {
      return parse(Base64.getUrlDecoder().decode(encoded));
    } catch (IllegalArgumentException e) {
      throw Refusal.badInput();
    }
  }

  private static String user(HttpExchange http) throws IOException {
    return text(body(http), "user");
  }

  private static JsonNode body(HttpExchange http) throws IOException {
    byte[] body = http.getRequestBody().readNBytes(MAX_BODY_BYTES + 1);
    if (body.length > MAX_BODY_BYTES) {
      throw Refusal.badInput();
    }
    return parse(body);
  }

  private static JsonNode parse(byte[] json) {
    try {
      return JSON.readTree(json);
    } catch (JacksonException e) {
      throw Refusal.badInput();
    }
  }

  private static String text(JsonNode object, String name) {
    JsonNode value = object.path(name);
    if (!value.isString() || value.stringValue().isEmpty()) {
      throw Refusal.badInput();
    }
    return value.stringValue();
  }

  private static void sendPage(HttpExchange http) throws IOException {
    try (InputStream page = Server.class.getResourceAsStream("/index.html")) {
      send(http, 200, "text/html; charset=utf-8", page.readAllBytes());
    }
  }

  private static void send(HttpExchange http, int status, Object body) throws IOException {
    send(http, status, "application/json", JSON.writeValueAsBytes(body));
  }

  private static void send(HttpExchange http, int status, String type, byte[] body)
      throws IOException {
    http.getResponseHeaders().set("Content-Type", type);
    http.sendResponseHeaders(status, body.length);
    http.getResponseBody().write(body);
  }
}
