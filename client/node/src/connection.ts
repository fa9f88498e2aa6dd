/** The channel to one socket: waiting for it, and making one attempt on it. */

import { connect } from "node:net";
import * as grpc from "@grpc/grpc-js";
import type { Address } from "./address.js";
import type { Step } from "./caller.js";
import { DENIED, Failure, isDenial, NOT_SENT, type Outcome } from "./failures.js";

/**
 * One denial is not final. A starting sidecar can deny its --socket-group for a moment: it creates
 * the socket's directory first and sets the permissions afterwards. Release 0.1.0 does the same with
 * the socket.
 */
const MAX_DENIALS = 3;
const DENIAL_INTERVAL_MS = 200;

export interface Method<Request, Response> {
  path: string;
  encode(request: Request): Buffer;
  decode(bytes: Buffer): Response;
}

export class Connection {
  readonly address: Address;
  readonly #client: grpc.Client;
  readonly #waitForReady: boolean;
  readonly #waiting = new Set<(denial: Failure | undefined) => void>();
  #watching = false;
  #denialTimer: NodeJS.Timeout | undefined;
  #probing: Promise<NodeJS.ErrnoException | undefined> | undefined;

  constructor(address: Address, retries: boolean, interceptors: grpc.Interceptor[]) {
    this.address = address;
    // No caller can withdraw from a batch that waits inside gRPC. So one that just misses the
    // connection waits there only if it could not be repeated.
    this.#waitForReady = !retries;
    this.#client = new grpc.Client(`unix:${address.path}`, grpc.credentials.createInsecure(), {
      interceptors,
      "grpc.enable_retries": retries ? 0 : 1,
      "grpc.default_authority": "localhost",
      "grpc.initial_reconnect_backoff_ms": 100,
      "grpc.max_reconnect_backoff_ms": 500,
      "grpc.max_receive_message_length": 16 * 1024 * 1024,
      "grpc.enable_http_proxy": 0,
      "grpc.enable_channelz": 0,
      // A shared pool would hand a new client another's backoff.
      "grpc.use_local_subchannel_pool": 1,
    });
  }

  get ready(): boolean {
    return this.#client.getChannel().getConnectivityState(false) === grpc.connectivityState.READY;
  }

  /** Ends when a call would leave at once, or with a failure if the socket stays forbidden. */
  readonly whenReady: Step<Failure | undefined> = (done) => {
    this.#waiting.add(done);
    if (!this.#denialTimer) this.#countDenials(0);
    this.#watch();
    return () => this.#waiting.delete(done);
  };

  /** The error that a new connection to the socket gets now. gRPC does not report it. */
  async probeSocket(): Promise<NodeJS.ErrnoException | undefined> {
    if (this.ready) return undefined;
    this.#probing ??= new Promise((resolve) => {
      const end = (error?: Error) => {
        probe.destroy();
        this.#probing = undefined;
        resolve(error);
      };
      const probe = connect({ path: this.address.path }, () => end()).on("error", end);
    });
    return this.#probing;
  }

  attempt<Request, Response>(
    method: Method<Request, Response>,
    request: Request,
    deadline: number,
  ): Step<Outcome<Response>> {
    return (done) => {
      let failure = NOT_SENT;
      try {
        if (this.ready) {
          const call = this.#client.makeUnaryRequest(
            method.path,
            method.encode,
            method.decode,
            request,
            new grpc.Metadata({ waitForReady: this.#waitForReady }),
            { deadline: Math.ceil(Date.now() + deadline - performance.now()) },
            (error, response) => done(error ? failureOf(error) : (response as Response)),
          );
          return () => call.cancel();
        }
      } catch (cause) {
        failure = new Failure(grpc.status.UNKNOWN, "an interceptor threw", undefined, cause);
      }
      process.nextTick(done, failure);
      return () => {};
    };
  }

  close(): void {
    this.#client.close();
  }

  #watch(): void {
    if (this.#watching || this.#waiting.size === 0) return;
    const channel = this.#client.getChannel();
    const state = channel.getConnectivityState(false);
    if (state === grpc.connectivityState.READY) {
      this.#wake(undefined);
    } else if (state !== grpc.connectivityState.SHUTDOWN) {
      this.#watching = true;
      channel.watchConnectivityState(state, Infinity, () => {
        this.#watching = false;
        this.#watch();
      });
      channel.getConnectivityState(true);
    }
  }

  #countDenials(before: number): void {
    this.#denialTimer = setTimeout(async () => {
      const denials = this.#waiting.size > 0 && isDenial(await this.probeSocket()) ? before + 1 : 0;
      if (denials === MAX_DENIALS) this.#wake(DENIED);
      this.#denialTimer = undefined;
      if (this.#waiting.size > 0) this.#countDenials(denials);
    }, DENIAL_INTERVAL_MS).unref();
  }

  #wake(denial: Failure | undefined): void {
    for (const done of this.#waiting) done(denial);
    this.#waiting.clear();
  }
}

function failureOf({ code, details, metadata }: grpc.ServiceError): Failure {
  // Only the sidecar's own statuses have details, and their messages start with the reason.
  const own = metadata?.get("grpc-status-details-bin").length > 0;
  const reason = own ? /^\w+(?=:)/.exec(details)?.[0] : undefined;
  return new Failure(code, reason ? details : `${grpc.status[code]}: ${details}`, reason);
}
