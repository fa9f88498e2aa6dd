import { randomBytes } from "node:crypto";
import type * as grpc from "@grpc/grpc-js";
import { resolveSocket } from "./address.js";
import { Batcher, type Send } from "./batcher.js";
import { Caller, checkedTimeout, type Step } from "./caller.js";
import { Connection, type Method } from "./connection.js";
import { invalid, UnavailableError } from "./errors.js";
import type { Outcome } from "./failures.js";
import type * as pb from "./generated/signer/v1/signer.js";
import * as messages from "./messages.js";
import { HEALTH, ISSUE, STATUS, sender, VERIFY } from "./methods.js";
import { checkObject, warnOfUnknownKeys } from "./options.js";
import {
  type Attempt,
  never,
  type Repeat,
  whenBroken,
  withoutVerdict,
  withRetries,
} from "./retries.js";
import type {
  CallOptions,
  ClientOptions,
  IssuedChallenge,
  IssueRequest,
  Signer,
  Status,
  VerifiedChallenge,
  VerifyRequest,
} from "./types.js";

const DEFAULT_TIMEOUT_MS = 5000;
const RETRY_KEY_BYTES = 16;
const CLOSED = "the client is closed";
const CLIENT_KEYS = ["socket", "timeoutMs", "batching", "retries", "interceptors"];
const CALL_KEYS = ["timeoutMs", "signal"];

type Route<Request, Response> = (
  request: messages.Sized<Request>,
  deadline: number,
) => Step<Outcome<Response>>;

/** Make one and share it. It connects on first use, and keeps no process alive while idle. */
export class SignerClient implements Signer {
  readonly #connection: Connection;
  readonly #timeoutMs: number;
  readonly #retries: boolean;
  readonly #issue: Route<pb.IssueChallengeRequest, pb.IssueChallengeResponse>;
  readonly #verify: Route<pb.VerifyChallengeRequest, pb.VerifyChallengeResponse>;
  readonly #callers = new Set<Caller>();
  #closed = false;

  constructor(options: ClientOptions = {}) {
    checkObject(options, "the options must be an object: { socket }");
    warnOfUnknownKeys("the options of SignerClient", options, CLIENT_KEYS);
    const { timeoutMs = DEFAULT_TIMEOUT_MS, batching = true, retries = true } = options;
    const { socket, interceptors = [] } = options;
    if (!Array.isArray(interceptors) || interceptors.some((one) => typeof one !== "function")) {
      throw invalid("interceptors must be an array of @grpc/grpc-js interceptors");
    }
    this.#timeoutMs = checkedTimeout(timeoutMs);
    this.#retries = retries;
    const chain = [...interceptors] as grpc.Interceptor[];
    this.#connection = new Connection(resolveSocket(socket), retries, chain);
    this.#issue = route(sender(this.#connection, ISSUE), batching);
    this.#verify = route(sender(this.#connection, VERIFY), batching);
  }

  async issueChallenge(
    request: IssueRequest = {},
    options?: CallOptions,
  ): Promise<IssuedChallenge> {
    const sized = messages.issueRequest(request);
    const response = this.#call((deadline) => this.#issue(sized, deadline), whenBroken, options);
    return messages.issued(await response);
  }

  async verifyChallenge(request: VerifyRequest, options?: CallOptions): Promise<VerifiedChallenge> {
    // The key lets this call, and no other, hear its yes again after a lost reply.
    const retryKey = this.#retries ? randomBytes(RETRY_KEY_BYTES) : new Uint8Array();
    const { message, size } = messages.verifyRequest(request, retryKey);
    const attempt = (deadline: number, isRetry: boolean) =>
      this.#verify({ message: { ...message, isRetry }, size }, deadline);
    return messages.verified(await this.#call(attempt, never, options));
  }

  async getStatus(options?: CallOptions): Promise<Status> {
    return messages.status(await this.#ask(STATUS, options));
  }

  async isServing(options?: CallOptions): Promise<boolean> {
    return (await this.#ask(HEALTH, options)).serving;
  }

  /** Ends the connection. Calls in flight, and later ones, reject with `UnavailableError`. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const caller of this.#callers) caller.leave(new UnavailableError(CLOSED));
    this.#connection.close();
  }

  #ask<Response>(method: Method<object, Response>, options?: CallOptions): Promise<Response> {
    const attempt = (deadline: number) => this.#connection.attempt(method, {}, deadline);
    return this.#call(attempt, whenBroken, options);
  }

  async #call<Response>(
    attempt: Attempt<Response>,
    withRetriesOff: Repeat,
    options: CallOptions = {},
  ): Promise<Response> {
    if (options === null) throw invalid("the options must be an object: { timeoutMs, signal }");
    warnOfUnknownKeys("the options of a call", options, CALL_KEYS);
    const { signal, timeoutMs = this.#timeoutMs } = options;
    const caller = new Caller(timeoutMs, signal);
    this.#callers.add(caller);
    try {
      if (this.#closed) throw new UnavailableError(CLOSED);
      const repeat = this.#retries ? withoutVerdict : withRetriesOff;
      return await withRetries(this.#connection, caller, attempt, repeat);
    } finally {
      this.#callers.delete(caller);
      caller.release();
    }
  }
}

function route<Request, Response>(
  send: Send<Request, Outcome<Response>>,
  batching: boolean,
): Route<Request, Response> {
  if (!batching) {
    return (request, deadline) => (done) =>
      send([request.message], deadline, (outcomes) => outcomes.forEach(done));
  }
  const batcher = new Batcher(send);
  return (request, deadline) => (done) => batcher.add(request, deadline, done);
}
