package passkeysigner;

import com.google.protobuf.ByteString;
import com.google.protobuf.Empty;
import com.google.protobuf.MessageLite;
import io.grpc.netty.shaded.io.netty.util.concurrent.DefaultThreadFactory;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import passkeysigner.v1.GetStatusRequest;
import passkeysigner.v1.IssueChallengeRequest;
import passkeysigner.v1.VerifyChallengeRequest;

/**
 * Calls the sidecar. Make one at start-up and share it between threads; it connects on first use.
 * Making a JVM's first client takes longer, because it loads the classes that a call needs.
 *
 * <p>A call that gets no verdict is repeated until its timeout. An interrupt ends a blocking call
 * with an {@link UnavailableException}, and leaves the thread's interrupt flag set. Cancelling a
 * future ends its call. Either way, the call is not sent afterwards.
 */
public final class SignerClient implements Signer, AutoCloseable {
  private static final int RETRY_KEY_BYTES = 16;
  // What an app chains to a future may block, which on the client's thread would stall every call.
  private static final Executor CALLBACKS =
      Executors.newCachedThreadPool(new DefaultThreadFactory("passkey-signer-callback", true));

  private final SecureRandom random = new SecureRandom();
  private final Duration defaultTimeout;
  private final Connection connection;
  private final Route<IssueChallengeRequest, IssuedChallenge> issues;
  private final Route<VerifyChallengeRequest, VerifiedChallenge> verifications;
  private final Route<GetStatusRequest, SignerStatus> statuses;
  private final Route<Empty, Boolean> healthChecks;

  /** A client of {@link #defaultSocket()}, with a timeout of five seconds. */
  public SignerClient() {
    this(builder());
  }

  /** A client of this socket, with a timeout of five seconds. */
  public SignerClient(Path socket) {
    this(builder().socket(socket));
  }

  /**
   * A client of this socket, with this timeout for calls that name none.
   *
   * @throws IllegalArgumentException if the path is too long or the timeout is not above zero
   */
  public SignerClient(Path socket, Duration timeout) {
    this(builder().socket(socket).timeout(timeout));
  }

  SignerClient(SignerOptions options) {
    this(options, connect(options));
  }

  SignerClient(SignerOptions options, Connection connection) {
    this.connection = connection;
    defaultTimeout = options.timeout;
    issues = new Route<>(connection, Rpc.ISSUE, options.retries, options.batching);
    verifications = new Route<>(connection, Rpc.VERIFY, options.retries, options.batching);
    statuses = new Route<>(connection, Rpc.STATUS, options.retries, false);
    healthChecks = new Route<>(connection, Rpc.HEALTH, options.retries, false);
  }

  /** Starts a client with other options. */
  public static SignerOptions builder() {
    return new SignerOptions();
  }

  /** {@code PASSKEY_SIGNER_SOCKET}, or else where a plain {@code passkey-signer serve} listens. */
  public static Path defaultSocket() {
    return SocketPath.fromEnvironment(System.getenv()).path();
  }

  @Override
  public Duration timeout() {
    return defaultTimeout;
  }

  @Override
  public IssuedChallenge issueChallenge(IssueRequest request, Duration timeout) {
    return await(issues, Arguments.withinLimits(request), timeout);
  }

  @Override
  public CompletableFuture<IssuedChallenge> issueChallengeAsync(
      IssueRequest request, Duration timeout) {
    return future(issues, () -> Arguments.withinLimits(request), timeout);
  }

  @Override
  public VerifiedChallenge verifyChallenge(VerifyRequest request, Duration timeout) {
    return await(verifications, keyed(request), timeout);
  }

  @Override
  public CompletableFuture<VerifiedChallenge> verifyChallengeAsync(
      VerifyRequest request, Duration timeout) {
    return future(verifications, () -> keyed(request), timeout);
  }

  @Override
  public SignerStatus getStatus(Duration timeout) {
    return await(statuses, GetStatusRequest.getDefaultInstance(), timeout);
  }

  @Override
  public CompletableFuture<SignerStatus> getStatusAsync(Duration timeout) {
    return future(statuses, GetStatusRequest::getDefaultInstance, timeout);
  }

  @Override
  public boolean isServing(Duration timeout) {
    return await(healthChecks, Empty.getDefaultInstance(), timeout);
  }

  @Override
  public CompletableFuture<Boolean> isServingAsync(Duration timeout) {
    return future(healthChecks, Empty::getDefaultInstance, timeout);
  }

  /** Frees the connection and its thread. Calls in flight and later ones fail as an outage. */
  @Override
  public void close() {
    connection.close();
  }

  private static Connection connect(SignerOptions options) {
    SocketPath given =
        options.socket == null ? SocketPath.fromEnvironment(System.getenv()) : options.socket;
    SocketPath socket = given.checked();
    PickFirst.registerIfMissing();
    WarmUp.once(socket);
    return Connection.to(socket, options.interceptors);
  }

  /** The key is drawn for the call and not for the request, which an app may pass twice. */
  private VerifyChallengeRequest keyed(VerifyRequest request) {
    VerifyChallengeRequest message = Arguments.withinLimits(request);
    if (!verifications.retries) {
      return message;
    }
    byte[] key = new byte[RETRY_KEY_BYTES];
    random.nextBytes(key);
    return message.toBuilder().setRetryKey(ByteString.copyFrom(key)).build();
  }

  private static <Q extends MessageLite, R> CompletableFuture<R> future(
      Route<Q, R> route, Supplier<Q> request, Duration timeout) {
    try {
      return new Call<>(route, request.get(), timeout, CALLBACKS).start();
    } catch (InvalidArgumentException invalid) {
      return CompletableFuture.failedFuture(invalid);
    }
  }

  private static <Q extends MessageLite, R> R await(
      Route<Q, R> route, Q request, Duration timeout) {
    if (Thread.currentThread().isInterrupted()) {
      throw interrupted();
    }
    CompletableFuture<R> result = new Call<>(route, request, timeout, Runnable::run).start();
    try {
      return result.get();
    } catch (InterruptedException interrupt) {
      result.cancel(false);
      Thread.currentThread().interrupt();
      throw interrupted();
    } catch (ExecutionException failed) {
      // It was made on the client's thread, whose stack would tell the caller nothing.
      throw (SignerException) failed.getCause().fillInStackTrace();
    }
  }

  private static UnavailableException interrupted() {
    return new UnavailableException("the calling thread was interrupted", "");
  }
}
