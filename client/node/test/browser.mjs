// Stands in for a browser's cookies, and logs in many times, so that lost deletions add up.

import assert from "node:assert/strict";

const LOGINS = 80;

export function clientData({ challenge }) {
  return Buffer.from(JSON.stringify({ challenge })).toString("base64url");
}

/**
 * `respond(headers, number)` answers a request with the new ceremony and the Set-Cookie headers.
 * The app must set the cookies `before` and `after` to that number.
 */
export async function logInManyTimes(cookies, respond) {
  const jar = new Map([["analytics", `analytics=${"x".repeat(4500)}`]]);
  const headers = () => new Headers([...jar.values()].map((pair) => ["Cookie", pair]));
  for (let number = 0; number < LOGINS; number++) {
    const { begun, sent } = await respond(headers(), number);
    for (const line of sent) {
      const [pair, ...attributes] = line.split("; ");
      const name = pair.split("=")[0];
      if (name.startsWith("__Host-")) assertProtected(attributes);
      if (attributes.includes("Expires=Thu, 01 Jan 1970 00:00:00 GMT")) jar.delete(name);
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
}

function assertProtected(attributes) {
  const isLifetime = (attribute) => /^(Max-Age=\d+$|Expires=)/.test(attribute);
  const others = attributes.filter((each) => !isLifetime(each)).map((each) => each.toLowerCase());
  assert.deepEqual(others.sort(), ["httponly", "path=/", "samesite=strict", "secure"]);
  assert.ok(attributes.some(isLifetime));
}
