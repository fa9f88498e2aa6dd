package passkeysigner;

import java.time.Duration;
import java.util.List;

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

  /** A copy of the challenge for the WebAuthn library's options. */
  public byte[] challengeBytes() {
    return challengeBytes.clone();
  }

  /** The timeout for those options: how long the token lives from now. */
  public Duration timeout() {
    return timeout;
  }

  /**
   * The values of Set-Cookie headers. Send each in a separate header. The last is the new cookie,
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
