package passkeysigner.driver;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.HexFormat;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import passkeysigner.InvalidArgumentException;
import passkeysigner.IssueRequest;
import passkeysigner.IssuedChallenge;
import passkeysigner.RejectedException;
import passkeysigner.SignerClient;
import passkeysigner.SignerException;
import passkeysigner.UnavailableException;
import passkeysigner.VerifiedChallenge;
import passkeysigner.VerifyRequest;

/** The driver of tests/clients/drivers.py. In a package of its own, it sees only the public API. */
final class Driver {
  private final SignerClient client;

  private Driver(SignerClient client) {
    this.client = client;
  }

  public static void main(String[] args) throws InterruptedException {
    PrintStream out = new PrintStream(System.out, true, UTF_8);
    ExecutorService calls = Executors.newCachedThreadPool();
    try (SignerClient client = new SignerClient(Path.of(args[0]))) {
      Driver driver = new Driver(client);
      out.println("{\"ready\":true}");
      new BufferedReader(new InputStreamReader(System.in, UTF_8))
          .lines()
          .map(line -> JsonParser.parseString(line).getAsJsonObject())
          .forEach(call -> calls.execute(() -> out.println(driver.answer(call))));
      calls.shutdown();
      calls.awaitTermination(1, TimeUnit.HOURS);
    }
  }

  private JsonObject answer(JsonObject call) {
    JsonObject reply;
    try {
      reply = text(call, "op").equals("issue") ? issue(call) : verify(call);
    } catch (RejectedException e) {
      reply = failure("rejected", e);
    } catch (UnavailableException e) {
      reply = failure("unavailable", e);
    } catch (InvalidArgumentException e) {
      reply = failure("invalid", e);
    }
    reply.add("id", call.get("id"));
    return reply;
  }

  private JsonObject issue(JsonObject call) {
    IssueRequest.Builder builder =
        IssueRequest.builder().userId(text(call, "user_id")).purpose(text(call, "purpose"));
    millis(call, "ttl_ms").ifPresent(builder::ttl);
    IssueRequest request = builder.build();
    IssuedChallenge issued =
        millis(call, "timeout_ms")
            .map(timeout -> client.issueChallenge(request, timeout))
            .orElseGet(() -> client.issueChallenge(request));
    JsonObject reply = success(issued.challengeBytes(), issued.expireTime(), issued.keyId());
    reply.addProperty("challenge", issued.challenge());
    reply.addProperty("token", issued.token());
    return reply;
  }

  private JsonObject verify(JsonObject call) {
    VerifyRequest request =
        VerifyRequest.builder()
            .userId(text(call, "user_id"))
            .purpose(text(call, "purpose"))
            .challenge(text(call, "challenge"))
            .token(text(call, "token"))
            .build();
    VerifiedChallenge verified =
        millis(call, "timeout_ms")
            .map(timeout -> client.verifyChallenge(request, timeout))
            .orElseGet(() -> client.verifyChallenge(request));
    return success(verified.challengeBytes(), verified.expireTime(), verified.keyId());
  }

  private static JsonObject success(byte[] challenge, Instant expireTime, String keyId) {
    JsonObject reply = new JsonObject();
    reply.addProperty("challenge_hex", HexFormat.of().formatHex(challenge));
    reply.addProperty("expire_ms", expireTime.toEpochMilli());
    reply.addProperty("key_id", keyId);
    return reply;
  }

  private static JsonObject failure(String kind, SignerException failure) {
    JsonObject reply = new JsonObject();
    reply.addProperty("error", kind);
    reply.addProperty("reason", failure.reason());
    reply.addProperty("message", failure.getMessage());
    return reply;
  }

  private static String text(JsonObject call, String name) {
    return call.get(name).getAsString();
  }

  private static Optional<Duration> millis(JsonObject call, String name) {
    return Optional.ofNullable(call.get(name)).map(value -> Duration.ofMillis(value.getAsLong()));
  }
}
