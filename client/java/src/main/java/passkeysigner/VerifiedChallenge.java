package passkeysigner;

import com.google.protobuf.ByteString;
import java.time.Instant;
import passkeysigner.v1.VerifyChallengeResponse;

/** The token was good, and is now used up. The WebAuthn response is still to be verified. */
public final class VerifiedChallenge {
  private final VerifyChallengeResponse response;

  VerifiedChallenge(VerifyChallengeResponse response) {
    this.response = response;
  }

  /** A result for a fake to return. */
  public static VerifiedChallenge of(byte[] challengeBytes, Instant expireTime, String keyId) {
    return new VerifiedChallenge(
        VerifyChallengeResponse.newBuilder()
            .setRawChallenge(ByteString.copyFrom(challengeBytes))
            .setExpireTime(Timestamps.timestamp(expireTime))
            .setKeyId(keyId)
            .build());
  }

  /** A copy of the challenge that the WebAuthn library must expect. */
  public byte[] challengeBytes() {
    return response.getRawChallenge().toByteArray();
  }

  /** When the token would have expired. */
  public Instant expireTime() {
    return Timestamps.instant(response.getExpireTime());
  }

  /** The id of the key that gave the signature. */
  public String keyId() {
    return response.getKeyId();
  }

  @Override
  public String toString() {
    return "VerifiedChallenge[expireTime=" + expireTime() + ", keyId=" + keyId() + "]";
  }
}
