package recipe;

import com.webauthn4j.converter.CollectedClientDataConverter;
import com.webauthn4j.converter.util.ObjectConverter;
import jakarta.servlet.http.Cookie;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.springframework.http.HttpHeaders;
import org.springframework.http.ResponseCookie;
import org.springframework.security.web.webauthn.api.AuthenticatorResponse;
import org.springframework.security.web.webauthn.api.Bytes;
import org.springframework.web.context.request.RequestContextHolder;
import org.springframework.web.context.request.ServletRequestAttributes;
import org.springframework.web.util.WebUtils;
import passkeysigner.IssueRequest;
import passkeysigner.IssuedChallenge;
import passkeysigner.RejectedException;
import passkeysigner.Signer;
import passkeysigner.VerifyRequest;

/**
 * Issues and redeems challenges for the current request. The token waits in a cookie, so only the
 * browser that began a ceremony can end it. Each challenge has a cookie, so tabs do not clash.
 */
final class ChallengeCookies {
  record Challenge(Bytes bytes, Duration timeout) {}

  // More would bring the request's headers near the server's limit.
  private static final int MAX_COOKIES = 8;

  private final CollectedClientDataConverter clientData =
      new CollectedClientDataConverter(new ObjectConverter());
  private final Signer signer;
  private final boolean https;
  private final String prefix;

  ChallengeCookies(Signer signer, boolean https) {
    this.signer = signer;
    this.https = https;
    // Browsers let no other host, not even a subdomain, set a cookie with this prefix.
    prefix = https ? "__Host-passkey-" : "passkey-";
  }

  Challenge issue(String purpose, String userId) {
    IssuedChallenge issued =
        signer.issueChallenge(IssueRequest.builder().purpose(purpose).userId(userId).build());
    List<String> earlier = names(); // Browsers send the oldest first.
    earlier.stream().limit(Math.max(0, earlier.size() + 1 - MAX_COOKIES)).forEach(this::delete);
    Duration left = Duration.between(Instant.now(), issued.expireTime());
    set(prefix + issued.challenge(), issued.token(), left.plusSeconds(1));
    return new Challenge(new Bytes(issued.challengeBytes()), left);
  }

  /** Uses up the token of the challenge that the browser answered, and returns that challenge. */
  Bytes redeem(String purpose, String userId, AuthenticatorResponse answer) {
    byte[] claimed =
        clientData.convert(answer.getClientDataJSON().getBytes()).getChallenge().getValue();
    String challenge = new Bytes(claimed).toBase64UrlString();
    Cookie cookie = WebUtils.getCookie(current().getRequest(), prefix + challenge);
    if (cookie == null) {
      throw new RejectedException("this browser has no cookie for the challenge", "");
    }
    delete(cookie.getName());
    VerifyRequest.Builder request = VerifyRequest.builder().purpose(purpose).userId(userId);
    request.challenge(challenge).token(cookie.getValue());
    return new Bytes(signer.verifyChallenge(request.build()).challengeBytes());
  }

  private List<String> names() {
    return Stream.ofNullable(current().getRequest().getCookies())
        .flatMap(Stream::of)
        .map(Cookie::getName)
        .filter(name -> name.startsWith(prefix))
        .toList();
  }

  private void delete(String name) {
    set(name, "", Duration.ZERO);
  }

  private void set(String name, String value, Duration maxAge) {
    ResponseCookie cookie =
        ResponseCookie.from(name, value)
            .httpOnly(true)
            .sameSite("Strict")
            .secure(https)
            .path("/")
            .maxAge(maxAge)
            .build();
    current().getResponse().addHeader(HttpHeaders.SET_COOKIE, cookie.toString());
  }

  private static ServletRequestAttributes current() {
    return (ServletRequestAttributes) RequestContextHolder.currentRequestAttributes();
  }
}
