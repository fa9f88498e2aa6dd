/** The sidecar's methods, and how several requests travel as one call. */

import { BinaryReader } from "@bufbuild/protobuf/wire";
import { status } from "@grpc/grpc-js";
import type { Send } from "./batcher.js";
import type { Connection, Method } from "./connection.js";
import { Failure, type Outcome } from "./failures.js";
import * as pb from "./generated/signer/v1/signer.js";

interface BatchReply<Response> {
  results: { response?: Response | undefined; error?: pb.Error | undefined }[];
}

interface Batchable<Request, Response> {
  single: Method<Request, Response>;
  batch: Method<{ requests: Request[] }, BatchReply<Response>>;
}

const { methods, fullName } = pb.SignerDefinition;
const MISMATCHED = new Failure(status.UNKNOWN, "the reply does not match the batch");
const EMPTY = new Failure(status.UNKNOWN, "the result is empty");
const SERVING = 1;

export const ISSUE = {
  single: method(methods.issueChallenge),
  batch: method(methods.batchIssueChallenges),
};
export const VERIFY = {
  single: method(methods.verifyChallenge),
  batch: method(methods.batchVerifyChallenges),
};
export const STATUS = method(methods.getStatus);

/** The standard check. Its request is empty and its reply is one field, so it needs no stubs. */
export const HEALTH: Method<object, { serving: boolean }> = {
  path: "/grpc.health.v1.Health/Check",
  encode: () => Buffer.alloc(0),
  decode(bytes) {
    const reader = new BinaryReader(bytes);
    return { serving: reader.len > 0 && reader.tag()[0] === 1 && reader.int32() === SERVING };
  },
};

export function sender<Request, Response>(
  connection: Connection,
  { single, batch }: Batchable<Request, Response>,
): Send<Request, Outcome<Response>> {
  return (requests, deadline, done) => {
    if (requests.length === 1) {
      return connection.attempt(single, requests[0] as Request, deadline)((one) => done([one]));
    }
    const attempt = connection.attempt(batch, { requests }, deadline);
    return attempt((reply) => done(unpack(requests, reply)));
  };
}

/** Only a present response is a yes. */
function unpack<Response>(
  requests: unknown[],
  reply: Outcome<BatchReply<Response>>,
): Outcome<Response>[] {
  if (reply instanceof Failure) return requests.map(() => reply);
  if (reply.results.length !== requests.length) return requests.map(() => MISMATCHED);
  return reply.results.map(({ response, error }) =>
    error ? new Failure(error.code, error.message, error.reason) : (response ?? EMPTY),
  );
}

function method<Request, Response>(definition: {
  name: string;
  requestType: pb.MessageFns<Request>;
  responseType: pb.MessageFns<Response>;
}): Method<Request, Response> {
  return {
    path: `/${fullName}/${definition.name}`,
    encode: (request) => Buffer.from(definition.requestType.encode(request).finish()),
    decode: (bytes) => definition.responseType.decode(bytes),
  };
}
