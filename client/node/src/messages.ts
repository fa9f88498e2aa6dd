/** Turns arguments into messages and back. What would fail or slow a batch never joins one. */

import { invalid } from "./errors.js";
import * as pb from "./generated/signer/v1/signer.js";
import { checkObject, warnOfUnknownKeys } from "./options.js";
import type {
  IssuedChallenge,
  IssueRequest,
  Status,
  VerifiedChallenge,
  VerifyRequest,
} from "./types.js";

export const MAX_REQUEST_BYTES = 4 * 1024 * 1024;
/** More than the tags, the lengths, and the ttl or retry fields of one item of a batch. */
const FRAMING_BYTES = 48;
export const LIMITS = { userId: 1024, purpose: 128, challenge: 16 * 1024, token: 16 * 1024 };

const ISSUE_KEYS = ["userId", "purpose", "ttlMs"];
const VERIFY_KEYS = ["userId", "purpose", "challenge", "token"];
/** The result of `issueChallenge` can be passed on to `verifyChallenge` whole. */
const OTHER_ISSUED_KEYS = ["challengeBytes", "expireTime", "keyId"];

export interface Sized<Message> {
  message: Message;
  size: number;
}

/** Encoding would turn a lone surrogate into U+FFFD, and so one user into another. */
export function isText(value: unknown): value is string {
  return typeof value === "string" && value.isWellFormed();
}

export function issueRequest(request: IssueRequest): Sized<pb.IssueChallengeRequest> {
  const texts = subject(request);
  warnOfUnknownKeys("the request of begin or issueChallenge", request, ISSUE_KEYS);
  return { size: measure(texts), message: { ...texts, ttl: duration(request.ttlMs) } };
}

export function verifyRequest(
  request: VerifyRequest,
  retryKey: Uint8Array,
): Sized<pb.VerifyChallengeRequest> {
  const texts = { ...subject(request), challenge: request.challenge, token: request.token };
  warnOfUnknownKeys("the request of verifyChallenge", request, VERIFY_KEYS, OTHER_ISSUED_KEYS);
  return { size: measure(texts), message: { ...texts, retryKey, isRetry: false } };
}

export function issued(response: pb.IssueChallengeResponse): IssuedChallenge {
  return { challenge: response.challenge, token: response.token, ...verified(response) };
}

export function verified(response: pb.VerifyChallengeResponse): VerifiedChallenge {
  return {
    // A copy: the decoded bytes are a view of a buffer that holds other callers' tokens.
    challengeBytes: new Uint8Array(response.challengeBytes),
    expireTime: response.expireTime ?? new Date(0),
    keyId: response.keyId,
  };
}

export function status(response: pb.GetStatusResponse): Status {
  const keys = response.keys.map((key) => ({
    ...key,
    state: (pb.KeyState[key.state] ?? "unspecified").replace("KEY_STATE_", "").toLowerCase(),
  }));
  return { ...response, keys };
}

function subject(request: IssueRequest | VerifyRequest): { userId: string; purpose: string } {
  checkObject(request, "the request must be an object, such as { userId }");
  // `{ userId: body.user }` with no user in the body must not become a usernameless login.
  const userId = "userId" in request ? (request.userId as string) : "";
  const { purpose = "" } = request;
  return { userId, purpose };
}

function measure(texts: { [Name in keyof typeof LIMITS]?: unknown }): number {
  let size = FRAMING_BYTES;
  for (const [name, text] of Object.entries(texts)) {
    if (!isText(text)) throw invalid(`${name} must be a string of valid Unicode`);
    const [bytes, limit] = [Buffer.byteLength(text), LIMITS[name as keyof typeof LIMITS]];
    if (bytes > limit) throw invalid(`${name} is over the limit of ${limit} bytes`);
    size += bytes;
  }
  return size;
}

function duration(ttlMs: number | undefined): pb.IssueChallengeRequest["ttl"] {
  if (ttlMs === undefined) return undefined;
  const whole = typeof ttlMs === "number" ? Math.ceil(ttlMs) : Number.NaN;
  if (!Number.isSafeInteger(whole)) throw invalid("ttlMs must be a number of milliseconds");
  return { seconds: Math.trunc(whole / 1000), nanos: (whole % 1000) * 1e6 };
}
