/** How an attempt can fail, and the error that a caller gets for it. */

import { status } from "@grpc/grpc-js";
import type { Address } from "./address.js";
import {
  InvalidArgumentError,
  RejectedError,
  type SignerError,
  UnavailableError,
} from "./errors.js";

/** grpc-js reports a broken connection as any of these, by how far the call had come. */
const BROKEN = new Set([status.UNAVAILABLE, status.CANCELLED, status.INTERNAL]);
const TEMPORARY = new Set([status.UNAVAILABLE, status.RESOURCE_EXHAUSTED]);

/** Not yet an error: a whole batch may share it, and most are followed by another attempt. */
export class Failure {
  /** Only what the sidecar itself refused has a reason. */
  constructor(
    readonly code: status,
    readonly message: string,
    readonly reason?: string,
    readonly cause?: unknown,
  ) {}

  get broken(): boolean {
    return !this.reason && BROKEN.has(this.code);
  }

  /** The sidecar could not give a verdict, but soon may. */
  get temporary(): boolean {
    return Boolean(this.reason) && TEMPORARY.has(this.code);
  }
}

export type Outcome<Response> = Response | Failure;

export const NOT_SENT = new Failure(status.UNAVAILABLE, "the connection was lost");
export const DENIED = new Failure(status.UNAVAILABLE, "permission denied");
export const TIMED_OUT = new Failure(status.DEADLINE_EXCEEDED, "DEADLINE_EXCEEDED");

export function refusal({ code, reason, message }: Failure): SignerError {
  if (code === status.UNAUTHENTICATED) return new RejectedError(message, reason);
  if (code === status.INVALID_ARGUMENT) return new InvalidArgumentError(message, reason);
  return new UnavailableError(message, reason);
}

/**
 * The error of a call that ends without a verdict. `last` is the sidecar's latest refusal of the
 * call, and `connectError` is why the socket takes no connection.
 */
export function outage(
  { path, isDefault }: Address,
  { message, cause }: Failure,
  last: Failure | undefined,
  connectError: NodeJS.ErrnoException | undefined,
): UnavailableError {
  let text = `no answer from the sidecar on ${path} (${message})`;
  if (connectError) text += `: ${advice(connectError)}`;
  if (connectError && isDefault) {
    text += " (PASSKEY_SIGNER_SOCKET is unset, so the client tried the default path)";
  }
  if (last) text = connectError ? `${last.message}; then ${text}` : last.message;
  return new UnavailableError(text, last?.reason, cause === undefined ? undefined : { cause });
}

export function isDenial(connectError: NodeJS.ErrnoException | undefined): boolean {
  return connectError?.code === "EACCES" || connectError?.code === "EPERM";
}

function advice(connectError: NodeJS.ErrnoException): string {
  if (isDenial(connectError)) {
    return (
      "this process has no permission to open the socket; " +
      "run it as the sidecar's user or as a member of its --socket-group"
    );
  }
  if (connectError.code === "ECONNREFUSED") {
    return (
      "the socket file is stale; either the sidecar died, " +
      "or the file is bind-mounted where its directory should be"
    );
  }
  return `${connectError.message}; is \`passkey-signer serve\` running?`;
}
