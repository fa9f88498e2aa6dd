package passkeysigner;

import com.google.protobuf.ByteString;
import java.time.Instant;
import java.util.Base64;
import passkeysigner.v1.IssueChallengeResponse;

/** A new challenge and its token. Both stay out of {@code toString}, and so out of logs. */
public final class IssuedChallenge {
  private final IssueChallengeResponse response;

  IssuedChallenge(IssueChallengeResponse response) {
    this.response = response;
  }

  /** A result for a fake to return. */
  public static IssuedChallenge of(
      byte[] challengeBytes, String token, Instant expireTime, String keyId) {
    return new IssuedChallenge(
        IssueChallengeResponse.newBuilder()
            .setChallenge(Base64.getUrlEncoder().withoutPadding().encodeToString(challengeBytes))
            .setRawChallenge(ByteString.copyFrom(challengeBytes))
            .setToken(token)
            .setExpireTime(Timestamps.timestamp(expireTime))
            .setKeyId(keyId)
            .build());
  }

  /** The challenge in unpadded base64url, as the browser will report it. */
  public String challenge() {
    return response.getChallenge();
  }

  /** A copy of the raw challenge. Give this to the WebAuthn library, which encodes it itself. */
  public byte[] challengeBytes() {
    return response.getRawChallenge().toByteArray();
  }

  /** Keep this in an HttpOnly cookie, never in the page. {@link ChallengeCookies} does that. */
  public String token() {
    return response.getToken();
  }

  /** The last instant at which the token verifies. */
  public Instant expireTime() {
    return Timestamps.instant(response.getExpireTime());
  }

  /** The id of the key that signed. */
  public String keyId() {
    return response.getKeyId();
  }

  @Override
  public String toString() {
    return "IssuedChallenge[expireTime=" + expireTime() + ", keyId=" + keyId() + "]";
  }
}
