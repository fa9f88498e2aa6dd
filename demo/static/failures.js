// Says in words why something failed.

const REFUSALS = {
  NAME_EMPTY: "Type a name first.",
  NAME_TOO_LONG: "A name can have at most 64 characters.",
  NAME_INVALID: "The name has a control character or broken text. Type it again.",
  NAME_TAKEN: "That name is taken. Sign in, or choose another name.",
  UNKNOWN_USER: "Nobody has that name. Register it first.",
  REPLAYED: "The very same request was sent again. A token is good once.",
  PURPOSE_MISMATCH: "The passkey is real, but the token was issued for registering.",
  EXPIRED: "The token's time ran out before the answer came.",
  NO_TOKEN: "This browser holds no token for that challenge, or its cookie has expired.",
  SIGNED_OUT: "The session has ended. Sign in again.",
  USER_CHANGED: "Another user has signed in, so no passkey was added.",
  USER_MISMATCH: "Another user has signed in, so no passkey was added.",
  INVALID_SIGNATURE: "The token's key was rotated out, or is from an earlier run of the demo.",
  WEBAUTHN: "The passkey is someone else's, or from an earlier run of the demo.",
  BAD_REQUEST: "The site cannot read that request.",
  TOO_LARGE: "The request is too large. Try a shorter name.",
  NOT_ROTATED: "The activity list says why.",
  UNAVAILABLE: "The sidecar gave no answer, so nobody gets in. Start the demo again.",
};

const BROWSER_ERRORS = {
  NotAllowedError: "The prompt was closed, or there is no passkey yet.",
  InvalidStateError: "This device has a passkey for the account already. Use another.",
};

/** Gives a headline and an explanation. */
export function describe({ reason, name, message }) {
  if (reason) return [`Refused: ${reason}`, REFUSALS[reason] ?? ""];
  if (name in BROWSER_ERRORS) return ["No passkey was used", BROWSER_ERRORS[name]];
  return [name === "TimeoutError" ? "That took too long" : "That did not work", message];
}
