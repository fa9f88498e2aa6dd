package passkeysigner;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.grpc.Context;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Callers that share a client do not share their fate. */
@Timeout(60)
class CallersTest {
  private static final IssueRequest ANYONE = IssueRequest.builder().build();
  private static final Duration PATIENT = Duration.ofSeconds(40);

  private static Path socket;
  private static Sidecar sidecar;
  private static SignerClient direct;

  @BeforeAll
  static void start(@TempDir Path folder) throws IOException {
    socket = folder.resolve("signer.sock");
    sidecar = new Sidecar(socket, folder, Map.of());
    direct = new SignerClient(socket, PATIENT);
  }

  @AfterAll
  static void stop() {
    direct.close();
    sidecar.close();
  }

  private static VerifyRequest unused() {
    IssuedChallenge issued = direct.issueChallenge(ANYONE);
    return VerifyRequest.builder().challenge(issued.challenge()).token(issued.token()).build();
  }

  private static void assertOutage(Future<?> call) {
    Throwable failure = assertThrows(ExecutionException.class, call::get).getCause();
    assertInstanceOf(UnavailableException.class, failure);
  }

  /** A socket that is absent refuses at once. A frozen sidecar's leaves gRPC connecting. */
  @ParameterizedTest(name = "batching {0}, retries {1}, frozen {2}")
  @CsvSource({"true,true,false", "true,true,true", "true,false,true", "false,true,true"})
  void noCallIsSentOnceItsCallerHasLeft(
      boolean batching, boolean retries, boolean frozen, @TempDir Path folder) throws Exception {
    List<VerifyRequest> left = List.of(unused(), unused(), unused(), unused(), unused());
    VerifyRequest kept = unused();
    Path path = frozen ? socket : folder.resolve("link.sock");
    SignerOptions options = SignerClient.builder().socket(path).timeout(PATIENT);
    try (SignerClient client = options.batching(batching).retries(retries).build()) {
      sidecar.signal("STOP");
      // Once this one has left, the others are taken together.
      final var first = client.verifyChallengeAsync(left.get(0), Duration.ofMillis(100));
      final var patient = client.verifyChallengeAsync(kept);
      final var brief = client.verifyChallengeAsync(left.get(1), Duration.ofMillis(300));
      final var cancelled = client.verifyChallengeAsync(left.get(2));
      var context = Context.current().withCancellation();
      final var inContext = context.call(() -> client.verifyChallengeAsync(left.get(3)));
      var blocking = new FutureTask<>(() -> client.verifyChallenge(left.get(4)));
      Thread thread = new Thread(blocking);
      thread.start();

      assertOutage(brief);
      assertTrue(cancelled.cancel(false));
      context.cancel(null);
      thread.interrupt();
      List.of(first, inContext, blocking).forEach(CallersTest::assertOutage);

      sidecar.signal("CONT");
      if (!frozen) {
        Files.createSymbolicLink(path, socket);
      }
      assertNotNull(patient.get());
      left.forEach(client::verifyChallenge);
    } finally {
      sidecar.signal("CONT");
    }
  }

  @Test
  void leavingTheBatchThatIsOutFailsNobodyElse() throws Exception {
    VerifyRequest kept = unused();
    Recorder recorder = new Recorder();
    SignerOptions options = SignerClient.builder().socket(socket).timeout(PATIENT).retries(false);
    try (SignerClient client = options.interceptors(recorder).build()) {
      assertTrue(client.isServing());
      List<VerifyRequest> others = List.of(unused(), unused());
      sidecar.signal("STOP");
      var ahead = client.verifyChallengeAsync(others.get(0));
      recorder.awaitSent("VerifyChallenge");
      var context = Context.current().withCancellation();
      final var leaving = context.call(() -> client.verifyChallengeAsync(others.get(1)));
      final var staying = client.verifyChallengeAsync(kept);
      ahead.cancel(false);
      recorder.awaitSent("BatchVerifyChallenges");
      context.cancel(null);
      assertOutage(leaving);
      sidecar.signal("CONT");
      assertNotNull(staying.get());
    } finally {
      sidecar.signal("CONT");
    }
  }

  @Test
  void callbacksMayBlockAndMayCallTheClient() throws Exception {
    CompletableFuture<Void> released = new CompletableFuture<>();
    List<CompletableFuture<?>> blocked = new ArrayList<>();
    sidecar.signal("STOP"); // So that the callbacks are chained before the answers come.
    for (int i = 0; i < 20; i++) {
      blocked.add(direct.issueChallengeAsync(ANYONE).thenRun(released::join));
    }
    var nested = direct.issueChallengeAsync(ANYONE).thenApply(issued -> direct.getStatus());
    sidecar.signal("CONT");
    assertEquals("sqlite", nested.get(30, SECONDS).replayStore());
    released.complete(null);
    blocked.forEach(CompletableFuture::join);
  }

  @Test
  void blockingFailuresHaveTheCallersStack() {
    VerifyRequest request = unused();
    direct.verifyChallenge(request);
    var replay = assertThrows(RejectedException.class, () -> direct.verifyChallenge(request));
    assertTrue(List.of(replay.getStackTrace()).toString().contains("CallersTest"));
  }
}
