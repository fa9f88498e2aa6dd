package passkeysigner;

import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;

/**
 * Keeps each token in a cookie, so that only the browser that began a ceremony can finish it. A
 * ceremony is one WebAuthn registration or login.
 *
 * <p>It keeps no state, so threads can share one. {@code cookieHeaders} has the value of each
 * Cookie header of the request, since HTTP/2 can send several. It may be empty or null. Over 64 KiB
 * of Cookie headers, or of {@code clientDataJson}, is an {@link InvalidArgumentException}.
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
   * Uses up the token of the challenge in {@code clientDataJson}, which is in base64url or
   * standard base64. Throws what {@link Signer#verifyChallenge} throws.
   *
   * @throws RejectedException with the reason {@code NO_TOKEN} if the cookie is missing
   * @throws InvalidArgumentException if {@code clientDataJson} is unreadable
   */
  public FinishedCeremony finish(
      List<String> cookieHeaders, String clientDataJson, String purpose, Duration timeout) {
    return verify(find(cookieHeaders, clientDataJson, purpose, Optional.empty()), timeout);
  }

  /** {@link #finish} within the signer's timeout. */
  public FinishedCeremony finish(
      List<String> cookieHeaders, String clientDataJson, String purpose) {
    return finish(cookieHeaders, clientDataJson, purpose, signer.timeout());
  }

  /**
   * {@link #finish} for a ceremony of the signed-in user, such as adding a passkey.
   *
   * @throws RejectedException with the reason {@code USER_MISMATCH} for another user's token, which
   *     is not used up
   * @throws InvalidArgumentException if {@code userId} is null or empty, which usually means that
   *     nobody is signed in
   */
  public FinishedCeremony finishForUser(
      List<String> cookieHeaders,
      String clientDataJson,
      String purpose,
      String userId,
      Duration timeout) {
    return verify(find(cookieHeaders, clientDataJson, purpose, expected(userId)), timeout);
  }

  /** {@link #finishForUser} within the signer's timeout. */
  public FinishedCeremony finishForUser(
      List<String> cookieHeaders, String clientDataJson, String purpose, String userId) {
    return finishForUser(cookieHeaders, clientDataJson, purpose, userId, signer.timeout());
  }

  /** {@link #begin} as a future, which carries every failure. */
  public CompletableFuture<BegunCeremony> beginAsync(
      List<String> cookieHeaders, IssueRequest request, Duration timeout) {
    try {
      CookieJar jar = new CookieJar(cookieHeaders, secure);
      return map(
          signer.issueChallengeAsync(request, timeout), issued -> jar.add(issued, Instant.now()));
    } catch (SignerException refused) {
      return CompletableFuture.failedFuture(refused);
    }
  }

  /** {@link #begin} as a future, within the signer's timeout. */
  public CompletableFuture<BegunCeremony> beginAsync(
      List<String> cookieHeaders, IssueRequest request) {
    return beginAsync(cookieHeaders, request, signer.timeout());
  }

  /** {@link #finish} as a future, which carries every failure. */
  public CompletableFuture<FinishedCeremony> finishAsync(
      List<String> cookieHeaders, String clientDataJson, String purpose, Duration timeout) {
    return verifyAsync(
        () -> find(cookieHeaders, clientDataJson, purpose, Optional.empty()), timeout);
  }

  /** {@link #finish} as a future, within the signer's timeout. */
  public CompletableFuture<FinishedCeremony> finishAsync(
      List<String> cookieHeaders, String clientDataJson, String purpose) {
    return finishAsync(cookieHeaders, clientDataJson, purpose, signer.timeout());
  }

  /** {@link #finishForUser} as a future, which carries every failure. */
  public CompletableFuture<FinishedCeremony> finishForUserAsync(
      List<String> cookieHeaders,
      String clientDataJson,
      String purpose,
      String userId,
      Duration timeout) {
    return verifyAsync(
        () -> find(cookieHeaders, clientDataJson, purpose, expected(userId)), timeout);
  }

  /** {@link #finishForUser} as a future, within the signer's timeout. */
  public CompletableFuture<FinishedCeremony> finishForUserAsync(
      List<String> cookieHeaders, String clientDataJson, String purpose, String userId) {
    return finishForUserAsync(cookieHeaders, clientDataJson, purpose, userId, signer.timeout());
  }

  private static Optional<String> expected(String userId) {
    if (userId == null || userId.isEmpty()) {
      throw Arguments.invalid("userId must not be null or empty; check that a user is signed in");
    }
    return Optional.of(userId);
  }

  private VerifyRequest find(
      List<String> cookieHeaders, String clientDataJson, String purpose, Optional<String> user) {
    return new CookieJar(cookieHeaders, secure).find(clientDataJson, purpose, user);
  }

  private FinishedCeremony verify(VerifyRequest request, Duration timeout) {
    return new FinishedCeremony(request.userId(), signer.verifyChallenge(request, timeout));
  }

  private CompletableFuture<FinishedCeremony> verifyAsync(
      Supplier<VerifyRequest> finder, Duration timeout) {
    try {
      VerifyRequest request = finder.get();
      return map(
          signer.verifyChallengeAsync(request, timeout),
          verified -> new FinishedCeremony(request.userId(), verified));
    } catch (SignerException refused) {
      return CompletableFuture.failedFuture(refused);
    }
  }

  /** Like {@code thenApply}, but cancelling the result also cancels the call. */
  private static <T, R> CompletableFuture<R> map(CompletableFuture<T> call, Function<T, R> then) {
    CompletableFuture<R> result = call.thenApply(then);
    result.whenComplete((value, failure) -> call.cancel(false));
    return result;
  }
}
