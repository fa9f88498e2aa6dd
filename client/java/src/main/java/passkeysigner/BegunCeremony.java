package passkeysigner;

import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.function.BiConsumer;

/** What the first response of a ceremony needs. {@code toString} shows no challenge or cookie. */
public final class BegunCeremony {
  private final byte[] challengeBytes;
  private final Duration timeout;
  private final List<String> setCookies;

  BegunCeremony(byte[] challengeBytes, Duration timeout, List<String> setCookies) {
    this.challengeBytes = challengeBytes;
    this.timeout = timeout;
    this.setCookies = List.copyOf(setCookies);
  }

  /** The challenge in base64url, for options that you write as JSON yourself. */
  public String challenge() {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(challengeBytes);
  }

  /** A copy of the challenge for the WebAuthn library's options. */
  public byte[] challengeBytes() {
    return challengeBytes.clone();
  }

  /** The timeout for the options: how long the token lives from now. */
  public Duration timeout() {
    return timeout;
  }

  /**
   * Adds the new cookie and the deletions of old cookies to a response. Pass the method that adds a
   * header, such as a servlet's {@code response::addHeader} or Spring's {@code headers::add}. A
   * method that replaces a header, such as {@code setHeader}, would lose cookies.
   */
  public void setCookiesOn(BiConsumer<String, String> addHeader) {
    Arguments.present("addHeader", addHeader);
    setCookies.forEach(line -> addHeader.accept("Set-Cookie", line));
  }

  /**
   * What {@link #setCookiesOn} sends, as values of Set-Cookie headers. The last is the new cookie,
   * and the others delete old cookies.
   */
  public List<String> setCookies() {
    return setCookies;
  }

  @Override
  public String toString() {
    return "BegunCeremony[timeout=" + timeout + "]";
  }
}
