package passkeysigner;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.grpc.Context;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The ways to end a call that would wait an hour for a sidecar. */
@Timeout(30)
class LifecycleTest {
  private Path socket;
  private Set<Thread> earlierThreads;
  private SignerClient client;

  @BeforeEach
  void open(@TempDir Path folder) {
    socket = folder.resolve("none.sock");
    earlierThreads = Thread.getAllStackTraces().keySet();
    client = new SignerClient(socket, Duration.ofHours(1));
  }

  @AfterEach
  void close() {
    client.close();
  }

  @Test
  void closingEndsWaitingCallsAndRefusesNewOnes() throws InterruptedException {
    FutureTask<SignerStatus> call = new FutureTask<>(client::getStatus);
    Thread caller = new Thread(call);
    caller.start();
    while (caller.getState() != Thread.State.WAITING) {
      Thread.sleep(10);
    }
    client.close();
    Throwable failure = assertThrows(ExecutionException.class, call::get).getCause();
    assertInstanceOf(UnavailableException.class, failure);
    var later = assertThrows(UnavailableException.class, client::getStatus);
    assertEquals("the client is closed", later.getMessage());
  }

  @Test
  void anInterruptEndsTheCallAndKeepsItsFlag() {
    Thread.currentThread().interrupt();
    assertThrows(UnavailableException.class, client::getStatus);
    assertTrue(Thread.interrupted());
  }

  @Test
  void cancellingTheCallersGrpcContextEndsTheCall() {
    Context.CancellableContext context = Context.current().withCancellation();
    context.cancel(null);
    assertThrows(UnavailableException.class, () -> context.run(client::getStatus));
  }

  @Test
  void threadsAreDaemonsAndTheClientsOwnEndsOnClose() throws InterruptedException {
    assertThrows(UnavailableException.class, () -> client.getStatus(Duration.ofMillis(100)));
    Thread own =
        newThreads().stream()
            .filter(thread -> thread.getName().matches("passkey-signer-\\d.*"))
            .findAny()
            .orElseThrow();
    assertTrue(own.isDaemon());
    client.close();
    own.join();
    assertFalse(newThreads().stream().anyMatch(thread -> !thread.isDaemon()));
  }

  @Test
  void theDeadlineNamesItsCauseEvenBeforeTheFirstAttempt() throws IOException {
    try (var dead = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
      dead.bind(UnixDomainSocketAddress.of(socket));
    }
    var outage = assertThrows(UnavailableException.class, () -> client.getStatus(Duration.ZERO));
    assertTrue(outage.getMessage().contains("stale"));
  }

  @Test
  void theDefaultTimeoutMustBeAboveZero() {
    assertThrows(IllegalArgumentException.class, () -> new SignerClient(socket, Duration.ZERO));
  }

  private Set<Thread> newThreads() {
    Set<Thread> threads = new HashSet<>(Thread.getAllStackTraces().keySet());
    threads.removeAll(earlierThreads);
    return threads;
  }
}
