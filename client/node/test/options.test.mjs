import assert from "node:assert/strict";
import { test } from "node:test";
import { ChallengeCookies } from "passkey-signer-client";
import { clientData } from "./browser.mjs";
import { open, socket } from "./sidecar.mjs";

/** Gives a function that returns the warnings since its last call. */
function watchWarnings(t) {
  const { mock } = t.mock.method(process, "emitWarning", () => {});
  return () => {
    const messages = mock.calls.map((call) => call.arguments[0]);
    mock.resetCalls();
    return messages;
  };
}

const answerTo = (begun) => [begun.setCookies.at(-1).split(";")[0], clientData(begun)];

test("every valid key passes without a warning", async (t) => {
  const warnings = watchWarnings(t);
  const signer = open(t, {
    socket,
    timeoutMs: 60_000,
    batching: true,
    retries: true,
    interceptors: [],
  });
  const cookies = new ChallengeCookies(signer, { secure: true });
  const subject = { userId: "alice", purpose: "login" };
  const options = { timeoutMs: 60_000, signal: new AbortController().signal };
  const begun = await cookies.begin("", { ...subject, ttlMs: 60_000 }, options);
  await cookies.finish(...answerTo(begun), subject, options);
  await signer.verifyChallenge({ ...(await signer.issueChallenge(subject)), ...subject });
  assert.deepEqual(warnings(), []);
});

test("an unknown key gets one warning that names the valid keys, and the call works", async (t) => {
  const warnings = watchWarnings(t);
  const signer = open(t, { socket });
  const cookies = new ChallengeCookies(signer);
  const finish = async (...rest) => cookies.finish(...answerTo(await cookies.begin("")), ...rest);
  const verify = async (more) =>
    signer.verifyChallenge({ ...(await signer.issueChallenge()), ...more });
  for (const [key, valid, call] of [
    ["expectedUser", "purpose, userId", finish],
    ["userID", "userId, purpose, ttlMs", (wrong) => cookies.begin("", wrong)],
    ["ttl", "userId, purpose, ttlMs", (wrong) => signer.issueChallenge(wrong)],
    ["user", "userId, purpose, challenge, token", verify],
    ["userId", "timeoutMs, signal", (wrong) => finish({}, wrong)],
    ["timeout", "timeoutMs, signal", (wrong) => signer.isServing(wrong)],
    ["insecure", "secure", (wrong) => new ChallengeCookies(signer, wrong)],
    [
      "path",
      "socket, timeoutMs, batching, retries, interceptors",
      (wrong) => open(t, { socket, ...wrong }),
    ],
  ]) {
    await call({ [key]: "private" });
    await call({ [key]: "private" });
    const [warning, ...others] = warnings();
    assert.match(warning, new RegExp(`unknown key "${key}" in .*; the valid keys are ${valid}$`));
    assert.doesNotMatch(warning, /private/);
    assert.deepEqual(others, []);
  }
});

// This test is the last, because it uses up the process's warnings.
test("the keys of a request's body cannot flood or forge the log", async (t) => {
  const warnings = watchWarnings(t);
  const keys = Array.from({ length: 500 }, (_, number) => `${number}\n${"x".repeat(1000)}`);
  await open(t, { socket }).issueChallenge(Object.fromEntries(keys.map((key) => [key, ""])));
  const messages = warnings();
  assert.ok(messages.length > 0 && messages.length <= 100);
  for (const message of messages) assert.match(message, /^.{1,200}$/);
});
