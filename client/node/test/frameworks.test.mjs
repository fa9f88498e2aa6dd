// The cookie helper on the real objects of Node, Express and Fetch. next.mjs has those of Next.js.

import assert from "node:assert/strict";
import { once } from "node:events";
import { IncomingMessage, ServerResponse } from "node:http";
import http2 from "node:http2";
import { test } from "node:test";
import express from "express";
import { ChallengeCookies } from "passkey-signer-client";
import { clientData, logInManyTimes, logInOverHttp } from "./browser.mjs";
import { open, socket } from "./sidecar.mjs";

const helper = (t) => new ChallengeCookies(open(t, { socket }));
const invalid = (message) => ({ name: "InvalidArgumentError", message });

/** Each way for an app on Node's server to send two cookies of its own beside ours. */
const NODE_APPS = {
  "setHeader and appendHeader"(response, ours, [before, after]) {
    response.setHeader("Set-Cookie", before);
    ours();
    response.appendHeader("Set-Cookie", after);
  },
  "a later setHeader"(response, ours, own) {
    ours();
    response.setHeader("set-cookie", own);
  },
  "writeHead with an object"(response, ours, own) {
    ours();
    response.writeHead(200, Object.freeze({ "set-cookie": Object.freeze(own) }));
  },
  "writeHead with a message and a list"(response, ours, [before, after]) {
    ours();
    response.writeHead(200, "Fine", [
      "Set-Cookie",
      before,
      "Vary",
      "set-cookie",
      "set-cookie",
      after,
    ]);
  },
  "writeHead with other headers"(response, ours, own) {
    response.setHeader("Set-Cookie", own);
    ours();
    response.writeHead(200, ["Vary", "Cookie"]);
  },
};

for (const [name, app] of Object.entries(NODE_APPS)) {
  test(`many logins on Node's server, with ${name}`, () =>
    logInOverHttp((cookies) => async (request, response) => {
      const number = request.url.slice(1);
      const begun = await cookies.begin(number % 2 ? request.headers : request.headersDistinct);
      app(response, () => begun.setCookiesOn(response), [`before=${number}`, `after=${number}`]);
      response.end(JSON.stringify({ challenge: begun.challenge }));
    }));
}

test("writeHead keeps its status, its message and the app's other headers", async (t) => {
  const begun = await helper(t).begin("");
  for (const headers of [
    { Vary: "set-cookie", "Set-Cookie": "a=b" },
    ["Vary", "set-cookie", "Set-Cookie", "a=b"],
    Object.entries({ Vary: "set-cookie", "Set-Cookie": "a=b" }),
  ]) {
    const response = new ServerResponse(new IncomingMessage());
    begun.setCookiesOn(response);
    assert.equal(response.writeHead(201, "Made", headers), response);
    assert.deepEqual(
      [response.statusCode, response.statusMessage, { ...response.getHeaders() }],
      [201, "Made", { vary: "set-cookie", "set-cookie": ["a=b", ...begun.setCookies] }],
    );
  }
});

test("HTTP/2 sends our cookie beside the app's", async (t) => {
  const begun = await helper(t).begin("");
  const server = http2.createServer((request, response) => {
    begun.setCookiesOn(response);
    if (request.url === "/writeHead") response.writeHead(200, { "set-cookie": "a=b" });
    else response.setHeader("set-cookie", "a=b");
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`);
  t.after(() => session.close(() => server.close()));
  for (const path of ["/writeHead", "/setHeader"]) {
    const [headers] = await once(session.request({ ":path": path }).resume(), "response");
    assert.deepEqual(headers["set-cookie"], ["a=b", ...begun.setCookies]);
  }
});

test("a test's stand-in needs no writeHead, and a spy stays a spy", async (t) => {
  const begun = await helper(t).begin("");
  const response = { getHeader: () => undefined, setHeader: t.mock.fn() };
  begun.setCookiesOn(response);
  assert.deepEqual(response.setHeader.mock.calls[0].arguments, ["Set-Cookie", begun.setCookies]);
  response.writeHead = t.mock.fn();
  begun.setCookiesOn(response);
  response.writeHead(204);
  assert.deepEqual(response.writeHead.mock.calls[0].arguments, [204]);
});

test("many logins on Express", () =>
  logInOverHttp((cookies) =>
    express().get("/:number", async (request, response) => {
      const begun = await cookies.begin(request.headers);
      response.cookie("before", request.params.number);
      begun.setCookiesOn(response);
      response.cookie("after", request.params.number).json({ challenge: begun.challenge });
    }),
  ));

test("many logins on a Fetch Response and on its Headers", () =>
  logInManyTimes(async (cookies, headers, number) => {
    const begun = await cookies.begin(new Request("https://example.com", { headers }).headers);
    const response = Response.json({}, { headers: { "Set-Cookie": `before=${number}` } });
    begun.setCookiesOn(number % 2 ? response : response.headers);
    response.headers.append("Set-Cookie", `after=${number}`);
    return { begun, sent: response.headers.getSetCookie() };
  }));

for (const secure of [true, false]) {
  test(`a cookie store gets every attribute (secure: ${secure})`, async (t) => {
    const cookies = new ChallengeCookies(open(t, { socket }), { secure });
    const old = (await cookies.begin("")).setCookies[0].split(";")[0];
    const begun = await cookies.begin([old, `big=${"x".repeat(7000)}`]);
    const stored = [];
    begun.setCookiesOn({ getAll: () => [], set: (...cookie) => stored.push(cookie) });
    const always = { path: "/", httpOnly: true, sameSite: "strict", secure };
    const maxAge = Math.floor(begun.timeoutMs / 1000) + 60;
    assert.deepEqual(stored, [
      [old.split("=")[0], "", { ...always, maxAge: 0, expires: new Date(0) }],
      [...begun.setCookies[1].split(";")[0].split("="), { ...always, maxAge }],
    ]);
  });
}

test("a request's headers take no cookies", async (t) => {
  const { setCookiesOn } = await helper(t).begin("");
  for (const name of ["host", "cookie", "user-agent"]) {
    const headers = new Headers({ [name]: "x" });
    assert.throws(() => setCookiesOn(headers), invalid(/request's headers.*pass the response/));
  }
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
