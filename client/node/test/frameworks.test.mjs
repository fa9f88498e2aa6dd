// The cookie helper on the real objects of Node, Express and Fetch. next.mjs has those of Next.js.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, IncomingMessage, ServerResponse } from "node:http";
import { test } from "node:test";
import express from "express";
import { ChallengeCookies } from "passkey-signer-client";
import { clientData, logInManyTimes } from "./browser.mjs";
import { open, socket } from "./sidecar.mjs";

const helper = (t) => new ChallengeCookies(open(t, { socket }));
const invalid = (message) => ({ name: "InvalidArgumentError", message });

/** Logs in over HTTP. The handler answers `/NUMBER` with the ceremony's challenge as JSON. */
async function logInAt(t, cookies, handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  await logInManyTimes(cookies, async (headers, number) => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}/${number}`, {
      headers,
    });
    return { begun: await response.json(), sent: response.headers.getSetCookie() };
  });
}

test("many logins on Node's server", async (t) => {
  const cookies = helper(t);
  await logInAt(t, cookies, async (request, response) => {
    const number = request.url.slice(1);
    const begun = await cookies.begin(number % 2 ? request.headers : request.headersDistinct);
    response.setHeader("Set-Cookie", `before=${number}`);
    begun.setCookiesOn(response);
    response.appendHeader("Set-Cookie", `after=${number}`);
    response.end(JSON.stringify({ challenge: begun.challenge }));
  });
});

test("many logins on Express", async (t) => {
  const cookies = helper(t);
  const app = express().get("/:number", async (request, response) => {
    const begun = await cookies.begin(request.headers);
    response.cookie("before", request.params.number);
    begun.setCookiesOn(response);
    response.cookie("after", request.params.number).json({ challenge: begun.challenge });
  });
  await logInAt(t, cookies, app);
});

test("many logins on a Fetch Response and on its Headers", async (t) => {
  const cookies = helper(t);
  await logInManyTimes(cookies, async (headers, number) => {
    const begun = await cookies.begin(new Request("https://example.com", { headers }).headers);
    const response = Response.json({}, { headers: { "Set-Cookie": `before=${number}` } });
    begun.setCookiesOn(number % 2 ? response : response.headers);
    response.headers.append("Set-Cookie", `after=${number}`);
    return { begun, sent: response.headers.getSetCookie() };
  });
});

test("headers that cannot change are refused with the cause", async (t) => {
  const { setCookiesOn } = await helper(t).begin("");
  const redirect = Response.redirect("https://example.com");
  const sent = new ServerResponse(new IncomingMessage()).writeHead(200);
  for (const target of [redirect, redirect.headers, sent]) {
    assert.throws(() => setCookiesOn(target), invalid(/immutable or already sent/));
  }
});

test("cookies are set on nothing but a response", async (t) => {
  const { setCookiesOn } = await helper(t).begin("");
  const requests = [new Request("https://example.com"), new IncomingMessage()];
  const lookalikes = [new Map(), new FormData(), new URLSearchParams(), { headers: {} }];
  const others = [undefined, null, "", {}, [], Promise.resolve(new Headers())];
  for (const target of [...requests, ...lookalikes, ...others]) {
    assert.throws(() => setCookiesOn(target), invalid(/setCookiesOn takes/));
  }
});

test("what only looks like headers is refused with the cause", async (t) => {
  const cookies = helper(t);
  const begun = await cookies.begin("");
  const cookie = begun.setCookies.at(-1).split(";")[0];
  const parsed = new Map([cookie.split("=")]);
  const headers = new Headers({ cookie });
  for (const [wrong, cause] of [
    [parsed, /parsed cookies.*__Host-/],
    [Object.fromEntries(parsed), /parsed cookies.*__Host-/],
    [new Request("https://example.com", { headers }), /must be request\.headers/],
    [new IncomingMessage(), /must be request\.headers/],
    [Promise.resolve(headers), /needs await/],
    [Buffer.from(cookie), /must be request\.headers/],
  ]) {
    await assert.rejects(cookies.begin(wrong), invalid(cause));
    await assert.rejects(cookies.finish(wrong, clientData(begun)), invalid(cause));
  }
  // A request may have headers with the names that give away the wrong objects.
  const odd = Object.fromEntries(["then", "headers", "purpose"].map((name) => [name, "x"]));
  const done = await cookies.finish({ ...odd, Cookie: ["a=b", cookie] }, clientData(begun));
  assert.equal(done.challenge, begun.challenge);
});

test("a begun ceremony can still be copied as data", async (t) => {
  const begun = await helper(t).begin("");
  assert.deepEqual(structuredClone(begun), begun);
});
