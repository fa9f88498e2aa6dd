import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { InterceptingCall, Metadata, status } from "@grpc/grpc-js";
import { open, socket } from "./sidecar.mjs";

const timeoutMs = 60_000;

test("a lone call runs in its caller's context, and a batch in none's", async (t) => {
  const trace = new AsyncLocalStorage();
  const seen = [];
  let meanwhile = () => {};
  const watch = (options, nextCall) => {
    seen.push([options.method_definition.path.split("/")[2], trace.getStore()]);
    meanwhile();
    return new InterceptingCall(nextCall(options));
  };
  const client = open(t, { socket, timeoutMs, interceptors: [watch] });
  const issue = (user) => trace.run(user, () => client.issueChallenge());
  await Promise.all([issue("a"), issue("b")]);
  let queued;
  meanwhile = () => {
    queued ??= issue("d"); // It is sent from the reply to c.
  };
  await issue("c");
  await queued;
  assert.deepEqual(seen, [
    ["BatchIssueChallenges", undefined],
    ["IssueChallenge", "c"],
    ["IssueChallenge", "d"],
  ]);
});

test("each item of a batch has its own key, and is repeated by itself", async (t) => {
  const sent = [];
  const spoilFirstItem = (options, nextCall) =>
    new InterceptingCall(nextCall(options), {
      start: (metadata, _, next) =>
        next(metadata, {
          onReceiveMessage(reply, pass) {
            const error = { code: status.UNAVAILABLE, reason: "STORE_UNAVAILABLE", message: "" };
            if (reply?.results) reply.results[0] = { error };
            pass(reply);
          },
        }),
      sendMessage(message, next) {
        sent.push(...(message.requests ?? [message]));
        next(message);
      },
    });
  const issuer = open(t, { socket, timeoutMs });
  const issued = await Promise.all([issuer.issueChallenge(), issuer.issueChallenge()]);
  const client = open(t, { socket, timeoutMs, interceptors: [spoilFirstItem] });
  await Promise.all(issued.map((one) => client.verifyChallenge(one)));
  const [first, other, ...retries] = sent;
  assert.deepEqual([first.isRetry, other.isRetry, first.retryKey.length], [false, false, 16]);
  assert.notDeepEqual(first.retryKey, other.retryKey);
  assert.deepEqual(retries, [{ ...first, isRetry: true }]);
});

test("an interceptor that throws or answers at once fails its own call only", async (t) => {
  const cause = new Error("a bug");
  const refusal = { code: status.PERMISSION_DENIED, details: "no", metadata: new Metadata() };
  const unsent = { sendMessageWithContext() {}, halfClose() {} };
  const faults = [
    () => assert.fail(cause),
    () =>
      new InterceptingCall(unsent, { start: (_, listener) => listener.onReceiveStatus(refusal) }),
  ];
  const faulty = (options, nextCall) =>
    faults.shift()?.() ?? new InterceptingCall(nextCall(options));
  const client = open(t, { socket, timeoutMs, interceptors: [faulty] });
  await assert.rejects(client.issueChallenge(), { name: "UnavailableError", cause });
  await assert.rejects(client.issueChallenge(), { name: "UnavailableError", message: /DENIED/ });
  assert.equal((await client.issueChallenge()).challengeBytes.length, 32);
});
