// Stands in for a browser's cookies, and logs in many times, so that lost deletions add up.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { ChallengeCookies, SignerClient } from "passkey-signer-client";
import { socket } from "./sidecar.mjs";

/** The deletions begin at the 13th login with `secure`, and at the 14th without. */
const LOGINS = 20;
const EXPIRED = "expires=thu, 01 jan 1970 00:00:00 gmt";

export function clientData({ challenge }) {
  return Buffer.from(JSON.stringify({ challenge })).toString("base64url");
}

/**
 * `respond(cookies, headers, number)` answers a request with the new ceremony and the Set-Cookie
 * headers. The app must set the cookies `before` and `after` to that number.
 */
export async function logInManyTimes(respond) {
  const signer = new SignerClient({ socket, timeoutMs: 60_000 });
  try {
    for (const secure of [true, false]) {
      await browse(new ChallengeCookies(signer, { secure }), secure, respond);
    }
  } finally {
    signer.close();
  }
}

/**
 * The same over HTTP. `listenerFor(cookies)` gives a listener for Node's server, which answers
 * `/NUMBER` with JSON that has the ceremony's challenge.
 */
export async function logInOverHttp(listenerFor) {
  const listeners = new Map();
  let listener;
  const server = createServer((...args) => listener(...args)).listen(0, "127.0.0.1");
  await once(server, "listening");
  try {
    await logInManyTimes(async (cookies, headers, number) => {
      if (!listeners.has(cookies)) listeners.set(cookies, await listenerFor(cookies));
      listener = listeners.get(cookies);
      return answerOf(
        await fetch(`http://127.0.0.1:${server.address().port}/${number}`, { headers }),
      );
    });
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

export async function answerOf(response) {
  assert.equal(response.status, 200);
  return { begun: await response.json(), sent: response.headers.getSetCookie() };
}

async function browse(cookies, secure, respond) {
  const jar = new Map([["analytics", `analytics=${"x".repeat(4500)}`]]);
  const headers = () => new Headers({ Cookie: [...jar.values()].join("; ") });
  let deletions = 0;
  for (let number = 0; number < LOGINS; number++) {
    const { begun, sent } = await respond(cookies, headers(), number);
    assert.equal(new Set(sent).size, sent.length, "a cookie was sent twice");
    for (const line of sent) {
      const [pair, ...attributes] = line.split("; ");
      const [name, value] = pair.split("=");
      if (name.includes("passkey-")) assertAttributes(attributes, secure, value === "");
      if (value === "") deletions += jar.delete(name);
      else jar.set(name, pair);
    }
    assert.deepEqual(
      [jar.get("before"), jar.get("after")],
      [`before=${number}`, `after=${number}`],
    );
    assert.ok(headers().get("Cookie").length < 7200);
    const done = await cookies.finish(headers(), clientData(begun));
    assert.equal(done.challenge, begun.challenge);
  }
  assert.ok(deletions > 0);
}

function assertAttributes(attributes, secure, isDeletion) {
  const all = attributes.map((each) => each.toLowerCase());
  const lifetimes = all.filter((each) => /^(max-age|expires)=/.test(each));
  assert.deepEqual(all.filter((each) => !lifetimes.includes(each)).sort(), [
    "httponly",
    "path=/",
    "samesite=strict",
    ...(secure ? ["secure"] : []),
  ]);
  // Next.js can drop Max-Age=0, and repeats another Max-Age as a date.
  if (isDeletion) {
    assert.deepEqual(
      lifetimes.filter((each) => each !== "max-age=0"),
      [EXPIRED],
    );
  } else {
    assert.ok(
      lifetimes.some((each) => /^max-age=1[2-8]\d$/.test(each)),
      lifetimes.join(),
    );
  }
}
