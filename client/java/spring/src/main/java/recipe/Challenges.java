package recipe;

import java.time.Duration;
import java.util.Collections;
import java.util.List;
import org.springframework.http.HttpHeaders;
import org.springframework.security.web.webauthn.api.AuthenticatorResponse;
import org.springframework.security.web.webauthn.api.Bytes;
import org.springframework.web.context.request.RequestContextHolder;
import org.springframework.web.context.request.ServletRequestAttributes;
import passkeysigner.BegunCeremony;
import passkeysigner.ChallengeCookies;
import passkeysigner.FinishedCeremony;
import passkeysigner.IssueRequest;
import passkeysigner.RejectedException;

/** Connects {@link ChallengeCookies} to the current request and response. */
record Challenges(ChallengeCookies cookies) {
  // WebAuthn recommends 5 to 10 minutes. A user with a phone and a QR code can need that long.
  private static final Duration CHALLENGE_TTL = Duration.ofMinutes(10);

  BegunCeremony begin(String purpose, String userId) {
    IssueRequest request =
        IssueRequest.builder().purpose(purpose).userId(userId).ttl(CHALLENGE_TTL).build();
    BegunCeremony begun = cookies.begin(cookieHeaders(), request);
    begun.setCookiesOn(current().getResponse()::addHeader);
    return begun;
  }

  /** Uses up the token of the challenge that the browser answered, and returns that challenge. */
  Bytes finish(String purpose, AuthenticatorResponse answer) {
    FinishedCeremony done = cookies.finish(cookieHeaders(), clientData(answer), purpose);
    // Another service may begin a login for one user, and Spring would let any user finish it.
    if (!done.userId().isEmpty()) {
      throw new RejectedException("USER_MISMATCH: the token names a user", "USER_MISMATCH");
    }
    return new Bytes(done.challengeBytes());
  }

  /** {@link #finish} for a signed-in user. Another user's token is rejected. */
  Bytes finishForUser(String purpose, String userId, AuthenticatorResponse answer) {
    var done = cookies.finishForUser(cookieHeaders(), clientData(answer), purpose, userId);
    return new Bytes(done.challengeBytes());
  }

  private static String clientData(AuthenticatorResponse answer) {
    return answer.getClientDataJSON().toBase64UrlString();
  }

  private static List<String> cookieHeaders() {
    return Collections.list(current().getRequest().getHeaders(HttpHeaders.COOKIE));
  }

  private static ServletRequestAttributes current() {
    return (ServletRequestAttributes) RequestContextHolder.currentRequestAttributes();
  }
}
