package passkeysigner;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/**
 * The sidecar's calls. {@link SignerClient} makes them; depend on this type to put a fake in its
 * place. A fake needs only the four abstract methods.
 *
 * <p>Any call may fail with an {@link UnavailableException}, if there is no answer in time, or with
 * an {@link InvalidArgumentException}, if an argument is null or breaks a limit.
 */
public interface Signer {
  /** The timeout of a call that names none, unless the client was given another. */
  Duration DEFAULT_TIMEOUT = Duration.ofSeconds(5);

  /** The timeout of a call that names none. */
  default Duration timeout() {
    return DEFAULT_TIMEOUT;
  }

  /** Starts a login. */
  IssuedChallenge issueChallenge(IssueRequest request, Duration timeout);

  /** Starts a login, within {@link #timeout()}. */
  default IssuedChallenge issueChallenge(IssueRequest request) {
    return issueChallenge(request, timeout());
  }

  /**
   * Uses the token up. It returns only if the token was good.
   *
   * @throws RejectedException if the token is not good
   */
  VerifiedChallenge verifyChallenge(VerifyRequest request, Duration timeout);

  /** Uses the token up, within {@link #timeout()}. */
  default VerifiedChallenge verifyChallenge(VerifyRequest request) {
    return verifyChallenge(request, timeout());
  }

  /** Describes the keys and the replay store. */
  SignerStatus getStatus(Duration timeout);

  /** Describes the keys and the replay store, within {@link #timeout()}. */
  default SignerStatus getStatus() {
    return getStatus(timeout());
  }

  /** False while the sidecar drains or has no key to sign with. */
  boolean isServing(Duration timeout);

  /** Asks whether the sidecar serves, within {@link #timeout()}. */
  default boolean isServing() {
    return isServing(timeout());
  }

  /** {@link #issueChallenge} as a future, which carries every failure. */
  default CompletableFuture<IssuedChallenge> issueChallengeAsync(
      IssueRequest request, Duration timeout) {
    return CompletableFuture.supplyAsync(() -> issueChallenge(request, timeout), Runnable::run);
  }

  /** {@link #issueChallenge} as a future, within {@link #timeout()}. */
  default CompletableFuture<IssuedChallenge> issueChallengeAsync(IssueRequest request) {
    return issueChallengeAsync(request, timeout());
  }

  /** {@link #verifyChallenge} as a future. It completes normally only if the token was good. */
  default CompletableFuture<VerifiedChallenge> verifyChallengeAsync(
      VerifyRequest request, Duration timeout) {
    return CompletableFuture.supplyAsync(() -> verifyChallenge(request, timeout), Runnable::run);
  }

  /** {@link #verifyChallenge} as a future, within {@link #timeout()}. */
  default CompletableFuture<VerifiedChallenge> verifyChallengeAsync(VerifyRequest request) {
    return verifyChallengeAsync(request, timeout());
  }

  /** {@link #getStatus} as a future. */
  default CompletableFuture<SignerStatus> getStatusAsync(Duration timeout) {
    return CompletableFuture.supplyAsync(() -> getStatus(timeout), Runnable::run);
  }

  /** {@link #getStatus} as a future, within {@link #timeout()}. */
  default CompletableFuture<SignerStatus> getStatusAsync() {
    return getStatusAsync(timeout());
  }

  /** {@link #isServing} as a future. */
  default CompletableFuture<Boolean> isServingAsync(Duration timeout) {
    return CompletableFuture.supplyAsync(() -> isServing(timeout), Runnable::run);
  }

  /** {@link #isServing} as a future, within {@link #timeout()}. */
  default CompletableFuture<Boolean> isServingAsync() {
    return isServingAsync(timeout());
  }
}
