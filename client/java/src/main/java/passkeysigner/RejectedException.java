package passkeysigner;

/** The token is not good: refuse the login. */
public final class RejectedException extends SignerException {
  private static final long serialVersionUID = 1L;

  /** A rejection with a reason such as {@code EXPIRED}, for a fake to throw. */
  public RejectedException(String message, String reason) {
    super(message, reason, null);
  }
}
