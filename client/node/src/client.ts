import { resolveSocket } from "./address.js";
import { Batcher, type Cancel, type Send } from "./batcher.js";
import { Connection, type Outcome } from "./connection.js";
import { invalid, SignerError, UnavailableError } from "./errors.js";
import type * as pb from "./generated/signer/v1/signer.js";
import * as messages from "./messages.js";
import type {
  CallOptions,
  ClientOptions,
  IssuedChallenge,
  IssueRequest,
  Status,
  VerifiedChallenge,
  VerifyRequest,
} from "./types.js";

const DEFAULT_TIMEOUT_MS = 5000;
/** Node fires a longer timer at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;
const CLOSED = "the client is closed";

type Start<Response> = (deadline: number, done: (outcome: Outcome<Response>) => void) => Cancel;
type Route<Request, Response> = (request: messages.Sized<Request>) => Start<Response>;

/** Make one and share it. It connects on first use, and keeps no process alive while idle. */
export class SignerClient {
  readonly #connection: Connection;
  readonly #timeoutMs: number;
  readonly #issue: Route<pb.IssueChallengeRequest, pb.IssueChallengeResponse>;
  readonly #verify: Route<pb.VerifyChallengeRequest, pb.VerifyChallengeResponse>;
  readonly #pending = new Set<(reason: unknown) => void>();
  #closed = false;

  constructor(options: ClientOptions = {}) {
    // A bare path would otherwise be ignored, and the default socket used.
    if (typeof options !== "object") throw invalid("the options must be an object: { socket }");
    const { socket, timeoutMs = DEFAULT_TIMEOUT_MS, batching = true } = options;
    this.#timeoutMs = checkedTimeout(timeoutMs);
    this.#connection = new Connection(resolveSocket(socket));
    this.#issue = this.#route(this.#connection.issue, batching);
    this.#verify = this.#route(this.#connection.verify, batching);
  }

  /** Starts a login. It is sent again if the connection breaks. */
  async issueChallenge(
    request: IssueRequest = {},
    options?: CallOptions,
  ): Promise<IssuedChallenge> {
    return messages.issued(await this.#call(this.#issue(messages.issueRequest(request)), options));
  }

  /**
   * Checks a token and uses it up. Rejects with `RejectedError` for a no and `UnavailableError`
   * for an outage. It is never sent twice, because the first attempt may have used the token up.
   */
  async verifyChallenge(request: VerifyRequest, options?: CallOptions): Promise<VerifiedChallenge> {
    const start = this.#verify(messages.verifyRequest(request));
    return messages.verified(await this.#call(start, options));
  }

  /** Describes the sidecar's keys and replay store. */
  async getStatus(options?: CallOptions): Promise<Status> {
    const start: Start<pb.GetStatusResponse> = (deadline, done) =>
      this.#connection.status(deadline, done);
    return messages.status(await this.#call(start, options));
  }

  /** Ends the connection. Calls in flight, and later ones, reject with `UnavailableError`. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const giveUp of this.#pending) giveUp(new UnavailableError(CLOSED));
    this.#connection.close();
  }

  #route<Request, Response>(
    send: Send<Request, Outcome<Response>>,
    batching: boolean,
  ): Route<Request, Response> {
    if (!batching) {
      return (request) => (deadline, done) =>
        send([request.message], deadline, (outcomes) => outcomes.forEach(done));
    }
    const batcher = new Batcher(send, this.#connection.whenReady);
    return (request) => (deadline, done) => batcher.add(request, deadline, done);
  }

  #call<Response>(start: Start<Response>, options: CallOptions = {}): Promise<Response> {
    return new Promise((resolve, reject) => {
      const { signal, timeoutMs = this.#timeoutMs } = options;
      signal?.throwIfAborted();
      if (this.#closed) throw new UnavailableError(CLOSED);
      const deadline = Date.now() + checkedTimeout(timeoutMs);

      const release = () => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", abort);
        this.#pending.delete(giveUp);
      };
      const giveUp = (reason: unknown) => {
        release();
        cancel();
        reject(reason);
      };
      const abort = () => giveUp(signal?.reason);
      const cancel = start(deadline, (outcome) => {
        release();
        if (outcome instanceof SignerError) reject(outcome);
        else resolve(outcome);
      });
      const expire = () => giveUp(this.#connection.noAnswer("DEADLINE_EXCEEDED"));
      const timer = setTimeout(expire, timeoutMs);
      signal?.addEventListener("abort", abort);
      this.#pending.add(giveUp);
    });
  }
}

function checkedTimeout(timeoutMs: number): number {
  if (typeof timeoutMs === "number" && timeoutMs >= 0 && timeoutMs <= MAX_TIMEOUT_MS) {
    return timeoutMs;
  }
  throw invalid(`timeoutMs must be a number from 0 to ${MAX_TIMEOUT_MS}`);
}
