package passkeysigner;

/** The token is not good: refuse the login. */
public final class RejectedException extends SignerException {
  private static final long serialVersionUID = 1L;

  RejectedException(String message, String reason) {
    super(message, reason, null);
  }
}
