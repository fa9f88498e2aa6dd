package passkeysigner;

import io.grpc.ClientInterceptor;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** Configures a client. Get one from {@link SignerClient#builder()}. */
public final class SignerOptions {
  SocketPath socket;
  Duration timeout = Signer.DEFAULT_TIMEOUT;
  boolean retries = true;
  boolean batching = true;
  final List<ClientInterceptor> interceptors = new ArrayList<>();

  SignerOptions() {}

  /** The default is {@link SignerClient#defaultSocket()}. */
  public SignerOptions socket(Path socket) {
    this.socket = new SocketPath(Objects.requireNonNull(socket, "socket"), false);
    return this;
  }

  /**
   * The timeout of calls that name none. The default is five seconds.
   *
   * @throws IllegalArgumentException if it is not above zero
   */
  public SignerOptions timeout(Duration timeout) {
    if (timeout == null || timeout.isNegative() || timeout.isZero()) {
      throw new IllegalArgumentException("the timeout must be above zero");
    }
    this.timeout = timeout;
    return this;
  }

  /**
   * Whether a call that got no verdict is repeated until its timeout, which is the default.
   * Otherwise a call still waits for a connection and an issue is sent again if that breaks, but a
   * verification is never sent twice.
   */
  public SignerOptions retries(boolean retries) {
    this.retries = retries;
    return this;
  }

  /** Whether concurrent calls travel together, which is the default. */
  public SignerOptions batching(boolean batching) {
    this.batching = batching;
    return this;
  }

  /**
   * Adds interceptors, of which the last runs first. They see every attempt, with its tokens, and
   * must not block. With batching, issues and verifications are in no caller's trace context.
   */
  public SignerOptions interceptors(ClientInterceptor... interceptors) {
    this.interceptors.addAll(List.of(interceptors));
    return this;
  }

  /**
   * Makes the client.
   *
   * @throws IllegalArgumentException if the socket's path is too long
   */
  public SignerClient build() {
    return new SignerClient(this);
  }
}
