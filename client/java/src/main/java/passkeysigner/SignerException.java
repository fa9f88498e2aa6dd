package passkeysigner;

/** The base of every failure of a call. No message holds a token or a challenge. */
public abstract class SignerException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final String reason;

  SignerException(String message, String reason, Throwable cause) {
    super(message, cause);
    this.reason = reason;
  }

  /**
   * The sidecar's reason, such as {@code EXPIRED}, or empty if the sidecar gave no answer. Later
   * releases may add reasons, so decide by the exception's type first.
   */
  public final String reason() {
    return reason;
  }
}
