// Lets the shared client tests call this client. See tests/clients/drivers.py.

import { createInterface } from "node:readline";
import {
  ChallengeCookies,
  InvalidArgumentError,
  RejectedError,
  SignerClient,
  UnavailableError,
} from "passkey-signer-client";

const KINDS = new Map([
  [RejectedError, "rejected"],
  [UnavailableError, "unavailable"],
  [InvalidArgumentError, "invalid"],
]);

const [socket, ...flags] = process.argv.slice(2);
const client = new SignerClient({
  socket,
  batching: !flags.includes("--no-batching"),
  retries: !flags.includes("--no-retries"),
});

const hex = (bytes) => Buffer.from(bytes).toString("hex");

async function perform(call) {
  const { op, user_id: userId, purpose, challenge, token, ttl_ms: ttlMs } = call;
  const options = { timeoutMs: call.timeout_ms };
  const cookies = new ChallengeCookies(client, { secure: call.secure });
  if (op === "health") return { serving: await client.isServing(options) };
  if (op === "begin") {
    const begun = await cookies.begin(call.cookie_headers, { userId, purpose, ttlMs }, options);
    return {
      challenge: begun.challenge,
      challenge_hex: hex(begun.challengeBytes),
      timeout_ms: begun.timeoutMs,
      set_cookies: begun.setCookies,
    };
  }
  if (op === "finish") {
    const done = await cookies.finish(
      call.cookie_headers,
      call.client_data_json,
      "expected_user" in call ? { purpose, userId: call.expected_user } : { purpose },
      options,
    );
    return {
      challenge: done.challenge,
      challenge_hex: hex(done.challengeBytes),
      user_id: done.userId,
    };
  }
  const request = { userId, purpose, challenge, token, ttlMs };
  const result = await client[`${op}Challenge`](request, options);
  return {
    challenge: result.challenge,
    token: result.token,
    challenge_hex: hex(result.challengeBytes),
    expire_ms: result.expireTime.getTime(),
    key_id: result.keyId,
  };
}

async function answer(call) {
  try {
    return await perform(call);
  } catch (error) {
    if (!KINDS.has(error.constructor)) throw error;
    return {
      error: KINDS.get(error.constructor),
      reason: error.reason ?? "",
      message: error.message,
    };
  }
}

console.log(JSON.stringify({ ready: true }));
createInterface({ input: process.stdin }).on("line", async (line) => {
  const call = JSON.parse(line);
  console.log(JSON.stringify({ id: call.id, ...(await answer(call)) }));
});
