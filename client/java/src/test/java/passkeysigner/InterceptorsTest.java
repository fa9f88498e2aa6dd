package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Context;
import io.grpc.MethodDescriptor;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import passkeysigner.v1.VerifyChallengeRequest;

/** What an interceptor sees of calls that wait for a sidecar. */
@Timeout(30)
class InterceptorsTest {
  private static final Context.Key<String> TRACE = Context.keyWithDefault("trace", "none");
  private static final VerifyRequest REQUEST =
      VerifyRequest.builder().challenge("c").token("t").build();

  private final Recorder recorder = new Recorder();
  private SignerOptions options;

  @BeforeEach
  void configure(@TempDir Path folder) {
    options = SignerClient.builder().socket(folder.resolve("none.sock"));
    options.timeout(Duration.ofHours(1)).interceptors(recorder);
  }

  private VerifyChallengeRequest nextRequest() throws InterruptedException {
    return (VerifyChallengeRequest) recorder.awaitSent("VerifyChallenge").message();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void onlyAnUnbatchedCallIsInItsCallersContext(boolean batching) throws Exception {
    try (SignerClient client = options.batching(batching).build()) {
      Context.current().withValue(TRACE, "mine").run(() -> client.verifyChallengeAsync(REQUEST));
      Recorder.Sent first = recorder.awaitSent("VerifyChallenge");
      Recorder.Sent second = recorder.awaitSent("VerifyChallenge");
      assertEquals(!batching, first.thread() == Thread.currentThread());
      assertEquals(batching ? "none" : "mine", TRACE.get(first.context()));
      assertEquals(batching ? "none" : "mine", TRACE.get(second.context()));
    }
  }

  @Test
  void eachCallHasOneKeyAndAnUnsentAttemptMakesNoRetry() throws Exception {
    try (SignerClient client = options.batching(false).build()) {
      final var call = client.verifyChallengeAsync(REQUEST);
      VerifyChallengeRequest first = nextRequest();
      assertEquals(first, nextRequest());
      assertEquals(16, first.getRetryKey().size());
      assertFalse(first.getIsRetry());
      call.cancel(false);
      client.verifyChallengeAsync(REQUEST);
      Recorder.Sent other;
      do {
        other = recorder.awaitSent("VerifyChallenge");
      } while (other.thread() != Thread.currentThread());
      assertNotEquals(first, other.message());
    }
  }

  @Test
  void anInterceptorThatThrowsFailsItsCallAndNotTheClient() {
    RuntimeException bug = new IllegalStateException("bug");
    ClientInterceptor broken =
        new ClientInterceptor() {
          @Override
          public <I, O> ClientCall<I, O> interceptCall(
              MethodDescriptor<I, O> method, CallOptions options, Channel next) {
            throw bug;
          }
        };
    try (SignerClient client = options.interceptors(broken).build()) {
      for (int i = 0; i < 2; i++) {
        var outage =
            assertThrows(UnavailableException.class, () -> client.verifyChallenge(REQUEST));
        assertSame(bug, outage.getCause());
      }
    }
  }
}
