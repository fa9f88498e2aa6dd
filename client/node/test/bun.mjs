// The client in Bun. tests/clients/test_node_tools.py installs Bun, and runs this file in it.

import assert from "node:assert/strict";
import { ChallengeCookies, SignerClient } from "passkey-signer-client";
import { answerOf, clientData, logInManyTimes, logInOverHttp } from "./browser.mjs";
import { socket } from "./sidecar.mjs";

await logInManyTimes(async (cookies, headers, number) => {
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const begun = await cookies.begin(request.headers);
      const response = Response.json(begun, { headers: { "Set-Cookie": `before=${number}` } });
      begun.setCookiesOn(response);
      response.headers.append("Set-Cookie", `after=${number}`);
      return response;
    },
  });
  return fetch(server.url, { headers })
    .then(answerOf)
    .finally(() => server.stop(true));
});

await logInOverHttp((cookies) => async (request, response) => {
  const number = request.url.slice(1);
  const begun = await cookies.begin(request.headers);
  begun.setCookiesOn(response);
  response.setHeader("Set-Cookie", [`before=${number}`, `after=${number}`]);
  response.end(JSON.stringify(begun));
});

// A batch, with rejections. This client stays open, and must not keep Bun alive.
const cookies = new ChallengeCookies(new SignerClient({ socket, timeoutMs: 60_000 }));
await Promise.all(
  ["alice", "bob"].map(async (userId) => {
    const begun = await cookies.begin("", { userId });
    const answer = [begun.setCookies[0].split(";")[0], clientData(begun)];
    assert.equal((await cookies.finish(...answer)).userId, userId);
    await assert.rejects(cookies.finish(...answer), { reason: "REPLAYED" });
  }),
);

const lost = new SignerClient({ socket: `${socket}.none`, timeoutMs: 50 });
await assert.rejects(lost.issueChallenge(), { name: "UnavailableError", message: /ENOENT/ });
console.log(`passed in Bun ${Bun.version}`);
