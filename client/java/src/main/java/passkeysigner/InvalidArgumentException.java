package passkeysigner;

/** An argument is missing or breaks a limit. The same call will fail again. */
public final class InvalidArgumentException extends SignerException {
  private static final long serialVersionUID = 1L;

  /** A refusal, for a fake to throw. The client's has the reason {@code INVALID_ARGUMENT}. */
  public InvalidArgumentException(String message, String reason) {
    super(message, reason, null);
  }
}
