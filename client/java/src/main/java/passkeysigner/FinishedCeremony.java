package passkeysigner;

import java.util.Base64;

/** The token was good, and is now used up. The WebAuthn library must still verify the passkey. */
public final class FinishedCeremony {
  private final String userId;
  private final VerifiedChallenge verified;

  FinishedCeremony(String userId, VerifiedChallenge verified) {
    this.userId = userId;
    this.verified = verified;
  }

  /** The user id that the ceremony began with, or empty. */
  public String userId() {
    return userId;
  }

  /** A copy of the challenge that the WebAuthn library must expect. */
  public byte[] challengeBytes() {
    return verified.challengeBytes();
  }

  /** The same challenge in base64url. */
  public String challenge() {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(challengeBytes());
  }

  @Override
  public String toString() {
    return "FinishedCeremony[userId=" + userId + "]";
  }
}
