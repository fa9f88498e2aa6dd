package passkeysigner;

import java.time.Instant;
import java.util.Optional;
import passkeysigner.v1.Key;

/** A key, without its secret. */
public final class KeyInfo {
  /** What a key does now. */
  public enum State {
    /** Verifies, but does not sign yet. */
    STAGED,
    /** Signs and verifies. */
    CURRENT,
    /** Verifies. */
    PREVIOUS,
    /** Does nothing. */
    EXPIRED,
    /** A state that is newer than this client. */
    UNSPECIFIED
  }

  private final Key key;

  KeyInfo(Key key) {
    this.key = key;
  }

  /** A short fingerprint of the secret, the same on every host. */
  public String id() {
    return key.getId();
  }

  /** What the key does now. */
  public State state() {
    return switch (key.getState()) {
      case KEY_STATE_STAGED -> State.STAGED;
      case KEY_STATE_CURRENT -> State.CURRENT;
      case KEY_STATE_PREVIOUS -> State.PREVIOUS;
      case KEY_STATE_EXPIRED -> State.EXPIRED;
      default -> State.UNSPECIFIED;
    };
  }

  /** The key's {@code rotatedAt}, if that reads as a time. */
  public Optional<Instant> rotateTime() {
    return Timestamps.ifPresent(key.hasRotateTime(), key.getRotateTime());
  }

  /** The key's {@code activatesAt}. */
  public Optional<Instant> activateTime() {
    return Timestamps.ifPresent(key.hasActivateTime(), key.getActivateTime());
  }

  /** The key's {@code expiresAt}. */
  public Optional<Instant> expireTime() {
    return Timestamps.ifPresent(key.hasExpireTime(), key.getExpireTime());
  }

  @Override
  public String toString() {
    return "KeyInfo[id=" + id() + ", state=" + state() + "]";
  }
}
