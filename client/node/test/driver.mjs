// Lets the shared client tests call this client. See tests/clients/drivers.py.

import { createInterface } from "node:readline";
import {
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

async function answer({ op, user_id, purpose, challenge, token, ttl_ms, timeout_ms }) {
  try {
    if (op === "health") return { serving: await client.isServing({ timeoutMs: timeout_ms }) };
    const result = await client[`${op}Challenge`](
      { userId: user_id, purpose, challenge, token, ttlMs: ttl_ms },
      { timeoutMs: timeout_ms },
    );
    return {
      challenge: result.challenge,
      token: result.token,
      challenge_hex: Buffer.from(result.challengeBytes).toString("hex"),
      expire_ms: result.expireTime.getTime(),
      key_id: result.keyId,
    };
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
