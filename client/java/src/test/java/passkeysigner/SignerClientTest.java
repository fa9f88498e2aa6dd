package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** What the contract tests, which all languages share, cannot see through a driver. */
@Timeout(30)
class SignerClientTest {
  private static final IssueRequest ALICE = IssueRequest.builder().userId("alice").build();
  private static final String KEYS =
      """
      [{"secret": "staged", "activatesAt": "2999-01-01T00:00:00Z"},
       {"secret": "current", "rotatedAt": 1700000000},
       {"secret": "previous"},
       {"secret": "expired", "expiresAt": "2020-01-01T00:00:00Z"}]
      """;

  private static Sidecar sidecar;
  private static SignerClient client;

  @BeforeAll
  static void start(@TempDir Path folder) throws IOException {
    // The longest path allowed, to show that the JDK takes it.
    Path socket = folder.resolve("s".repeat(SocketPath.MAX_BYTES - (folder + "/").length()));
    sidecar = new Sidecar(socket, folder, Map.of("PASSKEY_CHALLENGE_SECRETS", KEYS));
    client = new SignerClient(socket, Duration.ofSeconds(20));
  }

  @AfterAll
  static void stop() {
    client.close();
    sidecar.close();
  }

  private static VerifyRequest.Builder answerTo(IssuedChallenge issued) {
    return VerifyRequest.builder()
        .userId("alice")
        .challenge(issued.challenge())
        .token(issued.token());
  }

  @Test
  void challengeBytesAreCopies() {
    IssuedChallenge issued = client.issueChallenge(ALICE);
    VerifiedChallenge verified = client.verifyChallenge(answerTo(issued).build());
    Arrays.fill(issued.challengeBytes(), (byte) 0);
    Arrays.fill(verified.challengeBytes(), (byte) 0);
    byte[] expected = Base64.getUrlDecoder().decode(issued.challenge());
    assertArrayEquals(expected, issued.challengeBytes());
    assertArrayEquals(expected, verified.challengeBytes());
  }

  @Test
  void nothingPrintsTheTokenOrTheChallenge() {
    IssuedChallenge issued = client.issueChallenge(ALICE);
    VerifyRequest request = answerTo(issued).build();
    VerifiedChallenge verified = client.verifyChallenge(request);
    var replay = assertThrows(RejectedException.class, () -> client.verifyChallenge(request));
    for (Object printed : List.of(issued, answerTo(issued), request, verified, replay)) {
      assertFalse(printed.toString().contains(issued.challenge()));
      assertFalse(printed.toString().contains(issued.token()));
    }
  }

  @Test
  void oneOfManyRacingThreadsUsesTheToken() throws Exception {
    VerifyRequest request = answerTo(client.issueChallenge(ALICE)).build();
    Callable<String> attempt =
        () -> {
          try {
            client.verifyChallenge(request);
            return "OK";
          } catch (RejectedException e) {
            return e.reason();
          }
        };
    ExecutorService threads = Executors.newFixedThreadPool(32);
    List<String> outcomes = new ArrayList<>();
    for (Future<String> outcome : threads.invokeAll(Collections.nCopies(32, attempt))) {
      outcomes.add(outcome.get());
    }
    threads.shutdown();
    assertEquals(1, Collections.frequency(outcomes, "OK"));
    assertEquals(31, Collections.frequency(outcomes, "REPLAYED"));
  }

  @Test
  void statusDescribesEveryKey() {
    SignerStatus status = client.getStatus(ChronoUnit.FOREVER.getDuration());
    List<KeyInfo> keys = status.keys();
    assertEquals(
        "[STAGED, CURRENT, PREVIOUS, EXPIRED]",
        keys.stream().map(KeyInfo::state).toList().toString());
    assertEquals(client.issueChallenge(ALICE).keyId(), keys.get(1).id());
    assertEquals(Optional.of(Instant.parse("2999-01-01T00:00:00Z")), keys.get(0).activateTime());
    assertEquals(keys.get(0).activateTime(), status.nextRotationTime());
    assertEquals(Optional.of(Instant.ofEpochSecond(1_700_000_000)), keys.get(1).rotateTime());
    assertEquals(Optional.empty(), keys.get(2).expireTime());
    assertEquals(Optional.of(Instant.parse("2020-01-01T00:00:00Z")), keys.get(3).expireTime());
    assertEquals("PASSKEY_CHALLENGE_SECRETS", status.keySource());
    assertEquals(List.of("sqlite", "host"), List.of(status.replayStore(), status.replayScope()));
    assertTrue(status.version().matches("\\d+\\.\\d+.*"));
    assertFalse(status.keysDigest().isEmpty());
    assertFalse(status.warnings().isEmpty());
    assertEquals(Optional.empty(), status.keysReadTime());
    assertTrue(client.isServing());
  }
}
