package passkeysigner;

import java.time.Duration;
import java.util.Optional;
import passkeysigner.v1.IssueChallengeRequest;

/** What to seal into a new token. Immutable; every field is optional. */
public final class IssueRequest {
  final IssueChallengeRequest message;

  private IssueRequest(IssueChallengeRequest message) {
    this.message = message;
  }

  /** Starts a request. */
  public static Builder builder() {
    return new Builder();
  }

  /** Whose login this is, or empty. */
  public String userId() {
    return message.getUserId();
  }

  /** What the token is for, or empty. */
  public String purpose() {
    return message.getPurpose();
  }

  /** How long the token lives, unless that is left to the sidecar. */
  public Optional<Duration> ttl() {
    return Optional.of(message.getTtl())
        .filter(ttl -> message.hasTtl())
        .map(ttl -> Duration.ofSeconds(ttl.getSeconds(), ttl.getNanos()));
  }

  /** Names each string. Null or invalid Unicode is an {@link InvalidArgumentException}. */
  public static final class Builder {
    private final IssueChallengeRequest.Builder message = IssueChallengeRequest.newBuilder();

    private Builder() {}

    /** Whose login this is, at most 1,024 bytes. Empty, the default, is a usernameless login. */
    public Builder userId(String userId) {
      message.setUserId(Arguments.text("userId", userId));
      return this;
    }

    /** What the token is for, such as "login" or "register", at most 128 bytes. */
    public Builder purpose(String purpose) {
      message.setPurpose(Arguments.text("purpose", purpose));
      return this;
    }

    /** How long the token lives. The default is the sidecar's: 120 s unless configured. */
    public Builder ttl(Duration ttl) {
      message.setTtl(Arguments.ttl(ttl));
      return this;
    }

    /** Ends the request. */
    public IssueRequest build() {
      return new IssueRequest(message.build());
    }
  }
}
