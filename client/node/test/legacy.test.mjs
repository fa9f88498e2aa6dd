import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { issueChallenge, SignerClient, verifyChallengeToken } from "passkey-signer-client";
import { socket } from "./sidecar.mjs";

process.env.PASSKEY_SIGNER_SOCKET = socket;

function rejects(login, reason, message) {
  return assert.rejects(verifyChallengeToken(...login), { name: "RejectedError", reason, message });
}

test("a token verifies once", async () => {
  const issued = await issueChallenge("alice");
  assert.deepEqual(Object.keys(issued), ["challenge", "challengeToken"]);
  const login = ["alice", issued.challenge, issued.challengeToken];
  assert.equal(await verifyChallengeToken(...login), true);
  await rejects(login, "REPLAYED", "Challenge already used");
});

test("a token lives for the ttl that was asked for", async () => {
  const { challenge, challengeToken } = await issueChallenge("alice", 1);
  await sleep(20);
  await rejects(["alice", challenge, challengeToken], "EXPIRED", "Challenge expired");
});

test("a token with a purpose is refused", async () => {
  const client = new SignerClient({ socket });
  const { challenge, token } = await client.issueChallenge({ userId: "a", purpose: "register" });
  await rejects(["a", challenge, token], "PURPOSE_MISMATCH", "Purpose mismatch");
});

test("no user is a usernameless login, never a wildcard", async () => {
  for (const none of [undefined, null]) {
    const named = await issueChallenge("alice");
    await rejects([none, named.challenge, named.challengeToken], "USER_MISMATCH", "User mismatch");
    const { challenge, challengeToken } = await issueChallenge(none);
    await rejects(["", challenge, none], "MALFORMED_TOKEN", "Malformed challenge token");
    assert.equal(await verifyChallengeToken(none, challenge, challengeToken), true);
  }
});

test("what is not text matches nothing, not even what it would be coerced to", async () => {
  for (const [user, other] of [
    ["", 0],
    ["", false],
    ["7", 7],
    ["alice", ["alice"]],
    ["\ufffd", "\ud800"],
  ]) {
    const { challenge, challengeToken: token } = await issueChallenge(user);
    await rejects([other, challenge, token], "USER_MISMATCH", "User mismatch");
    await rejects([user, other, token], "CHALLENGE_MISMATCH", "Challenge mismatch");
    await rejects([user, challenge, other], "MALFORMED_TOKEN", "Malformed challenge token");
    await assert.rejects(issueChallenge(other), { name: "InvalidArgumentError" });
    assert.equal(await verifyChallengeToken(user, challenge, token), true);
  }
});
