// What only JavaScript can get wrong. tests/clients/test_cookies.py checks the format.

import assert from "node:assert/strict";
import { test } from "node:test";
import { ChallengeCookies, InvalidArgumentError } from "passkey-signer-client";
import { open, socket } from "./sidecar.mjs";

const base64url = (data) => Buffer.from(data).toString("base64url");

/** The Cookie header and the clientDataJSON that a browser would send back. */
function answerTo({ setCookies, challengeBytes }) {
  const clientData = JSON.stringify({ challenge: base64url(challengeBytes) });
  return [setCookies.at(-1).split(";")[0], base64url(clientData)];
}

test("the defaults are a secure cookie and a usernameless login", async (t) => {
  const cookies = new ChallengeCookies(open(t, { socket }));
  for (const noHeader of [undefined, null, "", []]) {
    const begun = await cookies.begin(noHeader);
    const { challengeBytes } = begun;
    assert.match(begun.setCookies.join(), /^__Host-passkey-.*; Secure$/);
    const expected = { userId: "", challenge: base64url(challengeBytes), challengeBytes };
    assert.deepEqual(await cookies.finish(...answerTo(begun)), expected);
  }
});

test("bad arguments are refused, and use no token up", async (t) => {
  const signer = open(t, { socket });
  for (const bad of [[], [{ secure: false }], [signer, false], [signer, { secure: "" }]]) {
    assert.throws(() => new ChallengeCookies(...bad), InvalidArgumentError);
  }
  const cookies = new ChallengeCookies(signer);
  for (const bad of [
    [{ userId: "alice" }],
    [{ purpose: "login" }],
    [[7]],
    ["", "alice"],
    ["", { userId: undefined }],
  ]) {
    await assert.rejects(cookies.begin(...bad), InvalidArgumentError);
  }
  const [header, clientData] = answerTo(await cookies.begin("", { userId: "alice" }));
  for (const bad of [
    [header, [clientData]],
    [header, undefined],
    [header, clientData, "login"],
    [header, clientData, { userID: "bob" }],
    [header, clientData, { user_id: "bob" }],
    ...[undefined, null, "", 0, 7, ["alice"]].map((userId) => [header, clientData, { userId }]),
  ]) {
    await assert.rejects(cookies.finish(...bad), InvalidArgumentError);
  }
  assert.equal((await cookies.finish(header, clientData)).userId, "alice");
});

test("a signal ends either call", async (t) => {
  const cookies = new ChallengeCookies(open(t, { socket }));
  const options = { signal: AbortSignal.abort() };
  const answer = answerTo(await cookies.begin(""));
  await assert.rejects(cookies.begin("", {}, options), { name: "AbortError" });
  await assert.rejects(cookies.finish(...answer, {}, options), { name: "AbortError" });
});
