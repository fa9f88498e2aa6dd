/** The two functions of the in-process scheme, now async, on the default socket. */

import { SignerClient } from "./client.js";
import { RejectedError } from "./errors.js";
import { isText } from "./messages.js";

const MESSAGES: Record<string, string> = {
  MALFORMED_TOKEN: "Malformed challenge token",
  INVALID_SIGNATURE: "Invalid challenge signature",
  BAD_PAYLOAD: "Bad challenge payload",
  USER_MISMATCH: "User mismatch",
  CHALLENGE_MISMATCH: "Challenge mismatch",
  EXPIRED: "Challenge expired",
  // The in-process scheme has no such failures. These follow its manner.
  PURPOSE_MISMATCH: "Purpose mismatch",
  REPLAYED: "Challenge already used",
};

let shared: SignerClient | undefined;

/** Made on first use, so that the application can load its environment after its imports. */
function client(): SignerClient {
  shared ??= new SignerClient();
  return shared;
}

/** Starts a login. The token has no purpose, so the in-process scheme accepts it too. */
export async function issueChallenge(
  userId?: string | null,
  ttlMs?: number,
): Promise<{ challenge: string; challengeToken: string }> {
  const { challenge, token } = await client().issueChallenge({ userId: userId ?? "", ttlMs });
  return { challenge, challengeToken: token };
}

/**
 * Gives true, or rejects: with a `RejectedError` that has the in-process scheme's message, or with
 * the client's other errors as they are. Await it: a promise is truthy whatever the verdict.
 */
export async function verifyChallengeToken(
  userId: string | null | undefined,
  challenge: string,
  token: string,
): Promise<true> {
  // These often come straight from a request's body, and what is not text matches no token.
  if (!isText(token)) throw rejection("MALFORMED_TOKEN");
  userId ??= ""; // No user is a usernameless login, which matches no user's token.
  if (!isText(userId)) throw rejection("USER_MISMATCH");
  if (!isText(challenge)) throw rejection("CHALLENGE_MISMATCH");
  try {
    await client().verifyChallenge({ userId, challenge, token });
  } catch (error) {
    throw error instanceof RejectedError && error.reason ? rejection(error.reason, error) : error;
  }
  return true;
}

function rejection(reason: string, cause?: RejectedError): RejectedError {
  return new RejectedError(MESSAGES[reason] ?? "Challenge rejected", reason, cause && { cause });
}
