/** The channel to one socket. It turns gRPC's failures into this package's errors. */

import { accessSync, constants } from "node:fs";
import * as grpc from "@grpc/grpc-js";
import type { Cancel, Send } from "./batcher.js";
import {
  InvalidArgumentError,
  RejectedError,
  type SignerError,
  UnavailableError,
} from "./errors.js";
import * as pb from "./generated/signer/v1/signer.js";

export type Outcome<Response> = Response | SignerError;

interface Method<Request, Response> {
  name: string;
  requestType: pb.MessageFns<Request>;
  responseType: pb.MessageFns<Response>;
}

interface BatchReply<Response> {
  results: { response?: Response | undefined; error?: pb.Error | undefined }[];
}

/** Makes a new error for each caller of a failed batch, who may each add to theirs. */
type Failure = () => SignerError;

const { methods, fullName } = pb.SignerDefinition;
/** What may be sent again after the connection broke. A verification never may. */
const REPEATABLE = new Set<unknown>([
  methods.issueChallenge,
  methods.batchIssueChallenges,
  methods.getStatus,
]);
/** grpc-js reports a broken connection as any of these, by how far the call had come. */
const BROKEN = new Set([grpc.status.UNAVAILABLE, grpc.status.CANCELLED, grpc.status.INTERNAL]);
const RETRY_PAUSE_MS = 50;

export class Connection {
  readonly #socket: string;
  readonly #client: grpc.Client;

  constructor(socket: string) {
    this.#socket = socket;
    this.#client = new grpc.Client(`unix:${socket}`, grpc.credentials.createInsecure(), {
      "grpc.default_authority": "localhost",
      "grpc.initial_reconnect_backoff_ms": 100,
      "grpc.max_reconnect_backoff_ms": 1000,
      "grpc.max_receive_message_length": 16 * 1024 * 1024,
      "grpc.enable_http_proxy": 0,
      "grpc.enable_channelz": 0,
      // A shared pool would hand a new client another's backoff.
      "grpc.use_local_subchannel_pool": 1,
    });
  }

  readonly issue = this.#sender(methods.issueChallenge, methods.batchIssueChallenges);
  readonly verify = this.#sender(methods.verifyChallenge, methods.batchVerifyChallenges);

  status(deadline: number, done: (outcome: Outcome<pb.GetStatusResponse>) => void): Cancel {
    return this.#call(methods.getStatus, {}, deadline, done, (failure) => done(failure()));
  }

  /** Proceeds when a call would leave at once, and never once the channel is closed. */
  readonly whenReady = (proceed: () => void): void => {
    const channel = this.#client.getChannel();
    const state = channel.getConnectivityState(false);
    if (state === grpc.connectivityState.READY) {
      proceed();
    } else if (state !== grpc.connectivityState.SHUTDOWN) {
      channel.watchConnectivityState(state, Infinity, () => this.whenReady(proceed));
      channel.getConnectivityState(true);
    }
  };

  close(): void {
    this.#client.close();
  }

  noAnswer(cause: string): UnavailableError {
    let detail = cause;
    try {
      // gRPC keeps to itself why it cannot connect: most often no socket, or no permission.
      accessSync(this.#socket, constants.W_OK);
    } catch (error) {
      detail += `; ${(error as Error).message}`;
    }
    return new UnavailableError(
      `no answer from the sidecar on ${this.#socket} (${detail}); is \`passkey-signer serve\` running?`,
    );
  }

  #sender<Request, Response>(
    single: Method<Request, Response>,
    batch: Method<{ requests: Request[] }, BatchReply<Response>>,
  ): Send<Request, Outcome<Response>> {
    return (requests, deadline, done) => {
      const fail = (failure: Failure) => done(requests.map(failure));
      if (requests.length === 1) {
        return this.#call(single, requests[0] as Request, deadline, (reply) => done([reply]), fail);
      }
      const unpack = ({ results }: BatchReply<Response>) => {
        if (results.length !== requests.length) {
          return fail(() => this.noAnswer("the reply does not match the batch"));
        }
        done(
          results.map(({ response, error }) =>
            error ? refusal(error) : (response ?? this.noAnswer("the result is empty")),
          ),
        );
      };
      return this.#call(batch, { requests }, deadline, unpack, fail);
    };
  }

  #call<Request, Response>(
    method: Method<Request, Response>,
    request: Request,
    deadline: number,
    succeed: (response: Response) => void,
    fail: (failure: Failure) => void,
  ): Cancel {
    let call: grpc.ClientUnaryCall;
    let pause: NodeJS.Timeout | undefined;
    let cancelled = false;
    const attempt = () => {
      call = this.#client.makeUnaryRequest(
        `/${fullName}/${method.name}`,
        (message: Request) => Buffer.from(method.requestType.encode(message).finish()),
        (bytes) => method.responseType.decode(bytes),
        request,
        new grpc.Metadata({ waitForReady: true }),
        { deadline },
        (error, response) => {
          if (cancelled) return;
          if (!error) {
            succeed(response as Response);
          } else if (REPEATABLE.has(method) && BROKEN.has(error.code)) {
            pause = setTimeout(attempt, RETRY_PAUSE_MS);
          } else {
            fail(() => this.#explain(error));
          }
        },
      );
    };
    attempt();
    return () => {
      cancelled = true;
      clearTimeout(pause);
      call.cancel();
    };
  }

  #explain({ code, details, metadata }: grpc.ServiceError): SignerError {
    // Only the sidecar's own statuses have details, and their messages start with the reason.
    const own = metadata.get("grpc-status-details-bin").length > 0;
    const reason = own ? /^\w+(?=:)/.exec(details)?.[0] : undefined;
    return reason
      ? refusal({ code, reason, message: details })
      : this.noAnswer(`${grpc.status[code]}: ${details}`);
  }
}

function refusal({ code, reason, message }: pb.Error): SignerError {
  if (code === grpc.status.UNAUTHENTICATED) return new RejectedError(message, reason);
  if (code === grpc.status.INVALID_ARGUMENT) return new InvalidArgumentError(message, reason);
  return new UnavailableError(message, reason);
}
