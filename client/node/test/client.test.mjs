import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { createRequire } from "node:module";
import { test } from "node:test";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import * as esm from "passkey-signer-client";
import { BatchVerifyChallengesResponse } from "../dist/generated/signer/v1/signer.js";
import { open, socket, unusedSocket } from "./sidecar.mjs";

const { InvalidArgumentError, SignerClient, UnavailableError } = esm;

test("ESM and CommonJS export the very same things", () => {
  assert.deepEqual({ ...esm }, { ...createRequire(import.meta.url)("passkey-signer-client") });
});

test("bad arguments are refused, and harm no call beside them", async (t) => {
  const client = open(t, { socket });
  const bad = [
    ...[undefined, null, 7, ["alice"], "\ud800"].map((userId) => ({ userId })),
    ...[0, Number.NaN, Infinity, 1e300, 2 ** 53 - 1, 1 - 2 ** 53, "60000", null].map((ttlMs) => ({
      ttlMs,
    })),
    { purpose: null },
    "alice",
    null,
  ];
  const badOptions = [
    ...[null, Number.NaN, -1, "5"].map((timeoutMs) => ({ timeoutMs })),
    { signal: new AbortController() },
    null,
  ];
  const [good] = await Promise.all([
    client.issueChallenge(),
    ...bad.map((request) => assert.rejects(client.issueChallenge(request), InvalidArgumentError)),
    client.issueChallenge({}, { timeoutMs: Infinity }),
    ...badOptions.map((options) =>
      assert.rejects(client.issueChallenge({}, options), InvalidArgumentError),
    ),
  ]);
  const { challenge, token } = good;
  for (const change of [{ userId: undefined }, { token: undefined }, { challenge: {} }]) {
    const verifying = client.verifyChallenge({ challenge, token, ...change });
    await assert.rejects(verifying, InvalidArgumentError);
  }
  const { challengeBytes } = await client.verifyChallenge({ challenge, token });
  assert.deepEqual(Buffer.from(challengeBytes.buffer), Buffer.from(challenge, "base64url"));
  for (const options of [socket, null, { socket, interceptors: [{}] }]) {
    assert.throws(() => new SignerClient(options), InvalidArgumentError);
  }
});

test("a verification aborted before it is sent uses nothing up", async (t) => {
  const client = open(t, { socket });
  const issued = await client.issueChallenge();
  const controller = new AbortController();
  const aborted = client.verifyChallenge(issued, { signal: controller.signal });
  controller.abort();
  await assert.rejects(aborted, { name: "AbortError" });
  await assert.rejects(client.verifyChallenge(issued, controller), { name: "AbortError" });
  const { signal } = new AbortController();
  assert.equal((await client.verifyChallenge(issued, { signal })).keyId, issued.keyId);
  assert.deepEqual(getEventListeners(signal, "abort"), []);
});

test("the status names the key that signs", async (t) => {
  const client = open(t, { socket });
  const { keys, replayStore, nextRotationTime, ...shared } = await client.getStatus();
  assert.equal(keys[0].id, (await client.issueChallenge()).keyId);
  assert.equal(keys[0].state, "current");
  assert.equal(keys[0].expireTime, undefined);
  assert.equal(replayStore, "sqlite");
  assert.ok(nextRotationTime > new Date());
  assert.deepEqual([shared.keysReadTime, shared.unopenedKeyEntries], [undefined, 0]);
});

for (const batching of [true, false]) {
  test(`a deadline or close ends a call in an outage (batching: ${batching})`, async (t) => {
    const client = open(t, { socket: unusedSocket(t), timeoutMs: 50, batching });
    const waiting = client.issueChallenge({}, { timeoutMs: 3_600_000 });
    await assert.rejects(client.issueChallenge(), { name: "UnavailableError", message: /ENOENT/ });
    client.close();
    const closed = { name: "UnavailableError", message: "the client is closed" };
    await assert.rejects(waiting, closed);
    await assert.rejects(client.getStatus(), closed);
  });
}

test("only a present response is a yes", async (t) => {
  const path = unusedSocket(t);
  const withoutResponses = [{}, { error: { code: 0, reason: "", message: "" } }];
  const tooShort = [{ response: { challengeBytes: new Uint8Array(), keyId: "" } }];
  const replies = [withoutResponses, tooShort];
  const server = new grpc.Server();
  t.after(() => server.forceShutdown());
  server.register(
    "/signer.v1.Signer/BatchVerifyChallenges",
    (_, reply) => reply(null, { results: replies.shift() }),
    (message) => Buffer.from(BatchVerifyChallengesResponse.encode(message).finish()),
    (bytes) => bytes,
    "unary",
  );
  const bind = promisify(server.bindAsync.bind(server));
  await bind(`unix:${path}`, grpc.ServerCredentials.createInsecure());
  const client = open(t, { socket: path });
  const refused = () =>
    assert.rejects(client.verifyChallenge({ challenge: "c", token: "t" }), UnavailableError);
  await Promise.all([refused(), refused()]);
  await Promise.all([refused(), refused()]);
  assert.deepEqual(replies, []);
});
