package passkeysigner;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Function;
import passkeysigner.v1.GetStatusRequest;
import passkeysigner.v1.SignerGrpc;
import passkeysigner.v1.SignerGrpc.SignerBlockingStub;

/**
 * Calls the sidecar. Make one and share it between threads; it connects on first use.
 *
 * <p>A call waits for a restarting sidecar until its timeout. An interrupt ends the call with an
 * {@link UnavailableException}, and leaves the thread's interrupt flag set.
 */
public final class SignerClient implements AutoCloseable {
  private static final Duration DEFAULT_TIMEOUT = Duration.ofSeconds(5);
  private static final long RETRY_PAUSE_MILLIS = 50;

  private final Path socket;
  private final Duration defaultTimeout;
  private final Connection connection;

  /** A client of {@link #defaultSocket()}, with a timeout of five seconds. */
  public SignerClient() {
    this(defaultSocket());
  }

  /** A client of this socket, with a timeout of five seconds. */
  public SignerClient(Path socket) {
    this(socket, DEFAULT_TIMEOUT);
  }

  /**
   * A client of this socket, with this timeout for calls that name none.
   *
   * @throws IllegalArgumentException if the path is too long or the timeout is not above zero
   */
  public SignerClient(Path socket, Duration timeout) {
    if (timeout.isNegative() || timeout.isZero()) {
      throw new IllegalArgumentException("the timeout must be above zero");
    }
    this.socket = SocketPaths.checked(socket);
    this.defaultTimeout = timeout;
    this.connection = new Connection(this.socket);
  }

  /** {@code PASSKEY_SIGNER_SOCKET}, or else where a plain {@code passkey-signer serve} listens. */
  public static Path defaultSocket() {
    return SocketPaths.fromEnvironment(System.getenv());
  }

  /**
   * Starts a login. The request is sent again if the connection breaks.
   *
   * @throws UnavailableException if the sidecar does not answer in time, or no key may sign
   * @throws InvalidArgumentException if the request breaks a limit
   */
  public IssuedChallenge issueChallenge(IssueRequest request) {
    return issueChallenge(request, defaultTimeout);
  }

  /** {@link #issueChallenge(IssueRequest)} with a timeout of its own. */
  public IssuedChallenge issueChallenge(IssueRequest request, Duration timeout) {
    return new IssuedChallenge(repeating(timeout, stub -> stub.issueChallenge(request.message)));
  }

  /**
   * Uses the token up. Returning is the only "yes". The request is never sent again, because the
   * first attempt may have used the token.
   *
   * @throws RejectedException if the token is not good
   * @throws UnavailableException if there is no verdict
   * @throws InvalidArgumentException if the request breaks a limit
   */
  public VerifiedChallenge verifyChallenge(VerifyRequest request) {
    return verifyChallenge(request, defaultTimeout);
  }

  /** {@link #verifyChallenge(VerifyRequest)} with a timeout of its own. */
  public VerifiedChallenge verifyChallenge(VerifyRequest request, Duration timeout) {
    try {
      return new VerifiedChallenge(stub(after(timeout)).verifyChallenge(request.message));
    } catch (StatusRuntimeException failure) {
      throw Failures.of(failure, socket);
    }
  }

  /**
   * Describes the keys and the replay store.
   *
   * @throws UnavailableException if the sidecar does not answer in time
   */
  public SignerStatus getStatus() {
    return getStatus(defaultTimeout);
  }

  /** {@link #getStatus()} with a timeout of its own. */
  public SignerStatus getStatus(Duration timeout) {
    return new SignerStatus(
        repeating(timeout, stub -> stub.getStatus(GetStatusRequest.getDefaultInstance())));
  }

  /** Frees the connection and its thread. Calls in flight and later ones fail as an outage. */
  @Override
  public void close() {
    connection.close();
  }

  private <T> T repeating(Duration timeout, Function<SignerBlockingStub, T> call) {
    Deadline deadline = after(timeout);
    while (true) {
      try {
        return call.apply(stub(deadline));
      } catch (StatusRuntimeException failure) {
        if (!connectionBroke(failure) || !pauseWithin(deadline)) {
          throw Failures.of(failure, socket);
        }
      }
    }
  }

  private SignerBlockingStub stub(Deadline deadline) {
    if (connection.channel().isShutdown()) {
      throw Failures.closed();
    }
    return SignerGrpc.newBlockingStub(connection.channel())
        .withWaitForReady()
        .withDeadline(deadline);
  }

  private static Deadline after(Duration timeout) {
    return Deadline.after(NANOSECONDS.convert(timeout), NANOSECONDS);
  }

  /** A sidecar that stops cancels its calls, but so does a gRPC server that this app runs. */
  private static boolean connectionBroke(StatusRuntimeException failure) {
    Status.Code code = failure.getStatus().getCode();
    return code == Status.Code.UNAVAILABLE
        || (code == Status.Code.CANCELLED && !Context.current().isCancelled());
  }

  private static boolean pauseWithin(Deadline deadline) {
    if (deadline.timeRemaining(MILLISECONDS) <= RETRY_PAUSE_MILLIS) {
      return false;
    }
    try {
      Thread.sleep(RETRY_PAUSE_MILLIS);
      return true;
    } catch (InterruptedException interrupted) {
      Thread.currentThread().interrupt();
      return false;
    }
  }
}
