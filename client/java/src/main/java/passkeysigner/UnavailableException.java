package passkeysigner;

/**
 * There is no verdict: the sidecar or its store is down or overloaded, or no key may sign. After a
 * verification the token may be used up, so start the login again.
 */
public final class UnavailableException extends SignerException {
  private static final long serialVersionUID = 1L;

  /** An outage, for a fake to throw. The reason is empty if the sidecar gave none. */
  public UnavailableException(String message, String reason) {
    this(message, reason, null);
  }

  UnavailableException(String message, String reason, Throwable cause) {
    super(message, reason, cause);
  }
}
