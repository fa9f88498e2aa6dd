// Whole logins from 64 callers through the Node client: `node logins.mjs SOCKET COUNT WARMUP`.
import assert from "node:assert";
import { SignerClient } from "../../client/node/dist/index.mjs";

const client = new SignerClient({ socket: process.argv[2] });
const [count, warmup] = process.argv.slice(3).map(Number);
const userId = "alice@example.com";

async function seconds(left) {
  const caller = async () => {
    while (left-- > 0) {
      const { challenge, challengeBytes, token } = await client.issueChallenge({ userId });
      const verified = await client.verifyChallenge({ userId, challenge, token });
      assert.equal(Buffer.compare(verified.challengeBytes, challengeBytes), 0);
    }
  };
  const started = performance.now();
  await Promise.all(Array.from({ length: 64 }, caller));
  return (performance.now() - started) / 1000;
}

await seconds(warmup);
console.log(JSON.stringify({ rate: count / (await seconds(count)) }));
client.close();
