package passkeysigner.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import passkeysigner.BegunCeremony;
import passkeysigner.ChallengeCookies;
import passkeysigner.FinishedCeremony;
import passkeysigner.InvalidArgumentException;
import passkeysigner.IssueRequest;
import passkeysigner.IssuedChallenge;
import passkeysigner.RejectedException;
import passkeysigner.SignerClient;
import passkeysigner.SignerException;
import passkeysigner.SignerOptions;
import passkeysigner.UnavailableException;
import passkeysigner.VerifyRequest;

/** The driver of tests/clients/drivers.py. In a package of its own, it sees only the public API. */
final class Driver {
  private static final Map<Class<?>, String> KINDS =
      Map.of(
          RejectedException.class, "rejected",
          UnavailableException.class, "unavailable",
          InvalidArgumentException.class, "invalid");

  private final SignerClient client;

  private Driver(SignerClient client) {
    this.client = client;
  }

  public static void main(String[] args) {
    PrintStream out = new PrintStream(System.out, true, UTF_8);
    List<String> flags = List.of(args);
    SignerOptions options =
        SignerClient.builder()
            .batching(!flags.contains("--no-batching"))
            .retries(!flags.contains("--no-retries"));
    if (!args[0].isEmpty()) {
      options.socket(Path.of(args[0]));
    }
    try (SignerClient client = options.build()) {
      Driver driver = new Driver(client);
      out.println("{\"ready\":true}");
      new BufferedReader(new InputStreamReader(System.in, UTF_8))
          .lines()
          .map(line -> JsonParser.parseString(line).getAsJsonObject())
          .map(call -> driver.answer(call).thenAccept(out::println))
          .toList()
          .forEach(CompletableFuture::join);
    }
  }

  private CompletableFuture<JsonObject> answer(JsonObject call) {
    return CompletableFuture.completedFuture(call)
        .thenCompose(this::start)
        .exceptionally(thrown -> failure(thrown.getCause()))
        .thenApply(
            reply -> {
              reply.add("id", call.get("id"));
              return reply;
            });
  }

  private CompletableFuture<JsonObject> start(JsonObject call) {
    Duration timeout = call.has("timeout_ms") ? millis(call, "timeout_ms") : client.timeout();
    return switch (text(call, "op")) {
      case "issue" -> client.issueChallengeAsync(request(call), timeout).thenApply(Driver::issued);
      case "begin" ->
          cookies(call).beginAsync(headers(call), request(call), timeout).thenApply(Driver::begun);
      case "finish" -> finish(call, timeout).thenApply(Driver::finished);
      case "verify" -> verify(call, timeout);
      case "health" -> client.isServingAsync(timeout).thenApply(Driver::health);
      default -> throw new IllegalArgumentException("no such op: " + call.get("op"));
    };
  }

  private CompletableFuture<FinishedCeremony> finish(JsonObject call, Duration timeout) {
    String clientData = text(call, "client_data_json");
    String purpose = text(call, "purpose");
    if (!call.has("expected_user")) {
      return cookies(call).finishAsync(headers(call), clientData, purpose, timeout);
    }
    String userId = call.get("expected_user").isJsonNull() ? null : text(call, "expected_user");
    return cookies(call).finishForUserAsync(headers(call), clientData, purpose, userId, timeout);
  }

  private ChallengeCookies cookies(JsonObject call) {
    return new ChallengeCookies(client, call.get("secure").getAsBoolean());
  }

  private static List<String> headers(JsonObject call) {
    List<JsonElement> headers = call.getAsJsonArray("cookie_headers").asList();
    return headers.stream().map(JsonElement::getAsString).toList();
  }

  private static IssueRequest request(JsonObject call) {
    IssueRequest.Builder request =
        IssueRequest.builder().userId(text(call, "user_id")).purpose(text(call, "purpose"));
    if (call.has("ttl_ms")) {
      request.ttl(millis(call, "ttl_ms"));
    }
    return request.build();
  }

  private CompletableFuture<JsonObject> verify(JsonObject call, Duration timeout) {
    VerifyRequest request =
        VerifyRequest.builder()
            .userId(text(call, "user_id"))
            .purpose(text(call, "purpose"))
            .challenge(text(call, "challenge"))
            .token(text(call, "token"))
            .build();
    return client
        .verifyChallengeAsync(request, timeout)
        .thenApply(yes -> success(yes.challengeBytes(), yes.expireTime(), yes.keyId()));
  }

  private static JsonObject issued(IssuedChallenge issued) {
    JsonObject reply = success(issued.challengeBytes(), issued.expireTime(), issued.keyId());
    reply.addProperty("challenge", issued.challenge());
    reply.addProperty("token", issued.token());
    return reply;
  }

  private static JsonObject begun(BegunCeremony begun) {
    JsonObject reply = withChallenge(begun.challengeBytes());
    reply.addProperty("challenge", begun.challenge());
    reply.addProperty("timeout_ms", begun.timeout().toMillis());
    JsonArray sent = new JsonArray();
    begun.setCookiesOn((name, value) -> sent.add(value));
    reply.add("set_cookies", sent);
    return reply;
  }

  private static JsonObject finished(FinishedCeremony finished) {
    JsonObject reply = withChallenge(finished.challengeBytes());
    reply.addProperty("challenge", finished.challenge());
    reply.addProperty("user_id", finished.userId());
    return reply;
  }

  private static JsonObject health(boolean serving) {
    JsonObject reply = new JsonObject();
    reply.addProperty("serving", serving);
    return reply;
  }

  private static JsonObject withChallenge(byte[] challenge) {
    JsonObject reply = new JsonObject();
    reply.addProperty("challenge_hex", HexFormat.of().formatHex(challenge));
    return reply;
  }

  private static JsonObject success(byte[] challenge, Instant expireTime, String keyId) {
    JsonObject reply = withChallenge(challenge);
    reply.addProperty("expire_ms", expireTime.toEpochMilli());
    reply.addProperty("key_id", keyId);
    return reply;
  }

  private static JsonObject failure(Throwable failure) {
    JsonObject reply = new JsonObject();
    reply.addProperty("error", KINDS.getOrDefault(failure.getClass(), failure.toString()));
    reply.addProperty("reason", failure instanceof SignerException known ? known.reason() : "");
    reply.addProperty("message", failure.getMessage());
    return reply;
  }

  private static String text(JsonObject call, String name) {
    return call.get(name).getAsString();
  }

  /** The one Duration that is no number is null. An infinite one is the longest there is. */
  private static Duration millis(JsonObject call, String name) {
    double millis = call.get(name).getAsDouble();
    return Double.isNaN(millis) ? null : Duration.ofMillis((long) millis);
  }
}
