// Whole logins from 64 callers through the Node client: `node logins.mjs SOCKET COUNT`.
import assert from "node:assert";
import { SignerClient } from "../../client/node/dist/index.mjs";

const [socket, count] = [process.argv[2], Number(process.argv[3])];
const client = new SignerClient({ socket });
const userId = "alice@example.com";
let left = count;

async function caller() {
  while (left-- > 0) {
    const { challenge, challengeBytes, token } = await client.issueChallenge({ userId });
    const verified = await client.verifyChallenge({ userId, challenge, token });
    assert.equal(Buffer.compare(verified.challengeBytes, challengeBytes), 0);
  }
}

const started = performance.now();
await Promise.all(Array.from({ length: 64 }, caller));
console.log(JSON.stringify({ rate: (count / (performance.now() - started)) * 1000 }));
client.close();
