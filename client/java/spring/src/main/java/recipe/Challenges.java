package recipe;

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
  BegunCeremony begin(String purpose, String userId) {
    IssueRequest request = IssueRequest.builder().purpose(purpose).userId(userId).build();
    BegunCeremony begun = cookies.begin(cookieHeaders(), request);
    for (String cookie : begun.setCookies()) {
      current().getResponse().addHeader(HttpHeaders.SET_COOKIE, cookie);
    }
    return begun;
  }

  /** Uses up the token of the challenge that the browser answered, and returns that challenge. */
  Bytes finish(String purpose, String userId, AuthenticatorResponse answer) {
    String clientData = answer.getClientDataJSON().toBase64UrlString();
    FinishedCeremony done = cookies.finish(cookieHeaders(), clientData, purpose);
    if (!done.userId().equals(userId)) {
      throw new RejectedException("USER_MISMATCH: the token is another user's", "USER_MISMATCH");
    }
    return new Bytes(done.challengeBytes());
  }

  private static List<String> cookieHeaders() {
    return Collections.list(current().getRequest().getHeaders(HttpHeaders.COOKIE));
  }

  private static ServletRequestAttributes current() {
    return (ServletRequestAttributes) RequestContextHolder.currentRequestAttributes();
  }
}
