package passkeysigner;

import passkeysigner.v1.VerifyChallengeRequest;

/** A token and what it must have been issued for. Immutable. */
public final class VerifyRequest {
  final VerifyChallengeRequest message;

  private VerifyRequest(VerifyChallengeRequest message) {
    this.message = message;
  }

  /** Starts a request, which needs at least a challenge and a token. */
  public static Builder builder() {
    return new Builder();
  }

  /** The user that the token must have been issued for, or empty. */
  public String userId() {
    return message.getUserId();
  }

  /** The purpose that the token must have been issued for, or empty. */
  public String purpose() {
    return message.getPurpose();
  }

  /** The challenge in base64url. */
  public String challenge() {
    return message.getChallenge();
  }

  /** The token to use up. */
  public String token() {
    return message.getToken();
  }

  /** Names each string, so that two cannot be swapped. */
  public static final class Builder {
    private String userId = "";
    private String purpose = "";
    private String challenge;
    private String token;

    private Builder() {}

    /** Must equal the issued user exactly. Empty, the default, matches only empty. */
    public Builder userId(String userId) {
      this.userId = userId;
      return this;
    }

    /** Must equal the issued purpose exactly. Empty, the default, matches only empty. */
    public Builder purpose(String purpose) {
      this.purpose = purpose;
      return this;
    }

    /** The challenge in base64url, as clientDataJSON has it. */
    public Builder challenge(String challenge) {
      this.challenge = challenge;
      return this;
    }

    /** The token as issued. */
    public Builder token(String token) {
      this.token = token;
      return this;
    }

    /**
     * Ends the request.
     *
     * @throws InvalidArgumentException for a null or for invalid Unicode
     */
    public VerifyRequest build() {
      return new VerifyRequest(
          VerifyChallengeRequest.newBuilder()
              .setUserId(Arguments.text("userId", userId))
              .setPurpose(Arguments.text("purpose", purpose))
              .setChallenge(Arguments.text("challenge", challenge))
              .setToken(Arguments.text("token", token))
              .build());
    }
  }
}
