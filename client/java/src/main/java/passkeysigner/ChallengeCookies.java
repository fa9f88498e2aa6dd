package passkeysigner;

import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/**
 * Keeps each token in a cookie, so that only the browser that began a ceremony can finish it. A
 * ceremony is one WebAuthn registration or login.
 *
 * <p>It keeps no state, so threads can share one. It works on header text, so it fits any web
 * framework. {@code cookieHeaders} has the value of each Cookie header of the request, since HTTP/2
 * can send several. It may be empty or null.
 */
public final class ChallengeCookies {
  private final Signer signer;
  private final boolean secure;

  /** Makes cookies for a site on HTTPS. */
  public ChallengeCookies(Signer signer) {
    this(signer, true);
  }

  /** Pass false only for development over plain HTTP: a subdomain can then set the cookies. */
  public ChallengeCookies(Signer signer, boolean secure) {
    this.signer = Objects.requireNonNull(signer, "signer");
    this.secure = secure;
  }

  /**
   * Issues a challenge and its cookie. Throws what {@link Signer#issueChallenge} throws.
   *
   * @throws InvalidArgumentException if the user id is so long that a browser would drop the cookie
   */
  public BegunCeremony begin(List<String> cookieHeaders, IssueRequest request, Duration timeout) {
    CookieJar jar = new CookieJar(cookieHeaders, secure);
    return jar.add(signer.issueChallenge(request, timeout), Instant.now());
  }

  /** {@link #begin} within the signer's timeout. */
  public BegunCeremony begin(List<String> cookieHeaders, IssueRequest request) {
    return begin(cookieHeaders, request, signer.timeout());
  }

  /**
   * Uses up the token of the challenge in {@code clientDataJson}, which is in base64url, as
   * browsers send it. Throws what {@link Signer#verifyChallenge} throws.
   *
   * @throws RejectedException with the reason {@code NO_TOKEN} if the cookie is missing
   * @throws InvalidArgumentException if {@code clientDataJson} is unreadable
   */
  public FinishedCeremony finish(
      List<String> cookieHeaders, String clientDataJson, String purpose, Duration timeout) {
    VerifyRequest request = new CookieJar(cookieHeaders, secure).find(clientDataJson, purpose);
    return new FinishedCeremony(request.userId(), signer.verifyChallenge(request, timeout));
  }

  /** {@link #finish} within the signer's timeout. */
  public FinishedCeremony finish(
      List<String> cookieHeaders, String clientDataJson, String purpose) {
    return finish(cookieHeaders, clientDataJson, purpose, signer.timeout());
  }

  /** {@link #begin} as a future, which carries every failure. */
  public CompletableFuture<BegunCeremony> beginAsync(
      List<String> cookieHeaders, IssueRequest request, Duration timeout) {
    CookieJar jar = new CookieJar(cookieHeaders, secure);
    return map(
        signer.issueChallengeAsync(request, timeout), issued -> jar.add(issued, Instant.now()));
  }

  /** {@link #begin} as a future, within the signer's timeout. */
  public CompletableFuture<BegunCeremony> beginAsync(
      List<String> cookieHeaders, IssueRequest request) {
    return beginAsync(cookieHeaders, request, signer.timeout());
  }

  /** {@link #finish} as a future, which carries every failure. */
  public CompletableFuture<FinishedCeremony> finishAsync(
      List<String> cookieHeaders, String clientDataJson, String purpose, Duration timeout) {
    try {
      VerifyRequest request = new CookieJar(cookieHeaders, secure).find(clientDataJson, purpose);
      return map(
          signer.verifyChallengeAsync(request, timeout),
          verified -> new FinishedCeremony(request.userId(), verified));
    } catch (SignerException refused) {
      return CompletableFuture.failedFuture(refused);
    }
  }

  /** {@link #finish} as a future, within the signer's timeout. */
  public CompletableFuture<FinishedCeremony> finishAsync(
      List<String> cookieHeaders, String clientDataJson, String purpose) {
    return finishAsync(cookieHeaders, clientDataJson, purpose, signer.timeout());
  }

  /** Like {@code thenApply}, but cancelling the result also cancels the call. */
  private static <T, R> CompletableFuture<R> map(CompletableFuture<T> call, Function<T, R> then) {
    CompletableFuture<R> result = call.thenApply(then);
    result.whenComplete((value, failure) -> call.cancel(false));
    return result;
  }
}
