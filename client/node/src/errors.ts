/** The base of every error. No message holds a token or a challenge. */
export class SignerError extends Error {
  override name = "SignerError";
  /** The sidecar's last reason, such as "EXPIRED". Undefined if the sidecar gave no answer. */
  readonly reason: string | undefined;

  constructor(message: string, reason?: string, options?: { cause?: unknown }) {
    super(message, options);
    this.reason = reason;
  }
}

/** The token is not good: refuse the login. */
export class RejectedError extends SignerError {
  override name = "RejectedError";
}

/**
 * There is no verdict: the sidecar or its store is down or overloaded, or no key may sign.
 * After a verification the token may be used up, so start the login again.
 */
export class UnavailableError extends SignerError {
  override name = "UnavailableError";
}

/** An argument has the wrong type or breaks a limit. The same call will fail again. */
export class InvalidArgumentError extends SignerError {
  override name = "InvalidArgumentError";
}

export function invalid(detail: string, options?: { cause?: unknown }): InvalidArgumentError {
  return new InvalidArgumentError(`INVALID_ARGUMENT: ${detail}`, "INVALID_ARGUMENT", options);
}
