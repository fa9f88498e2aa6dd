// The cookie helper on the real objects of Next.js. tests/clients/test_node_tools.py installs
// Next.js in the working directory, and runs this file.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { test } from "node:test";
import { ChallengeCookies } from "passkey-signer-client";
import { clientData, logInManyTimes } from "./browser.mjs";
import { open, socket } from "./sidecar.mjs";

const require = createRequire(`${process.cwd()}/`);
const load = (name) => require(`next/dist/server/web/spec-extension/${name}.js`);
const { NextRequest } = load("request");
const { NextResponse } = load("response");
// These make what `headers()` and `cookies()` give, and merge the latter into a route's response.
const { HeadersAdapter } = load("adapters/headers");
const { MutableRequestCookiesAdapter, RequestCookiesAdapter, appendMutableCookies } = load(
  "adapters/request-cookies",
);

const helper = (t) => new ChallengeCookies(open(t, { socket }));
const invalid = (message) => ({ name: "InvalidArgumentError", message });
const requestWith = (headers) => new NextRequest("https://example.com", { headers });

/** Each way for an app to set one cookie before ours, and one after. */
const APPS = {
  "response.cookies"(begun, response, _, number) {
    response.cookies.set("before", number);
    begun.setCookiesOn(response);
    response.cookies.set("after", number);
  },
  "response.headers"(begun, response, _, number) {
    response.headers.append("Set-Cookie", `before=${number}`);
    begun.setCookiesOn(response);
    response.headers.append("Set-Cookie", `after=${number}`);
  },
  "cookies()"(begun, _, store, number) {
    store.set("before", number);
    begun.setCookiesOn(store);
    store.set("after", number);
  },
  "cookies(), with ours on the response"(begun, response, store, number) {
    store.set("before", number);
    begun.setCookiesOn(response);
    store.set("after", number);
  },
  "cookies(), with ours on the response's headers"(begun, response, store, number) {
    store.set("before", number);
    begun.setCookiesOn(response.headers);
    store.set("after", number);
  },
};

for (const [name, app] of Object.entries(APPS)) {
  test(`many logins in an app that uses ${name}`, async () => {
    await logInManyTimes(async (cookies, headers, number) => {
      const begun = await cookies.begin(
        HeadersAdapter.seal(HeadersAdapter.from(Object.fromEntries(headers))),
      );
      const response = NextResponse.json({});
      const store = MutableRequestCookiesAdapter.wrap(requestWith(headers).cookies);
      app(begun, response, store, number);
      appendMutableCookies(response.headers, store);
      return { begun, sent: response.headers.getSetCookie() };
    });
  });
}

test("a request, parsed cookies and a read-only store are refused", async (t) => {
  const cookies = helper(t);
  const begun = await cookies.begin("");
  const request = requestWith({ cookie: begun.setCookies.at(-1).split(";")[0] });
  const readOnly = RequestCookiesAdapter.seal(request.cookies);
  assert.throws(() => begun.setCookiesOn(request), invalid(/setCookiesOn takes/));
  assert.throws(() => begun.setCookiesOn(request.cookies), invalid(/the request's cookies/));
  assert.throws(() => begun.setCookiesOn(request.headers), invalid(/the request's headers/));
  assert.throws(() => begun.setCookiesOn(readOnly), invalid(/Server Action/));
  await assert.rejects(cookies.finish(readOnly, clientData(begun)), invalid(/parsed cookies/));
  const writable = MutableRequestCookiesAdapter.wrap(request.cookies);
  await assert.rejects(cookies.finish(writable, clientData(begun)), invalid(/request\.headers/));
  assert.equal((await cookies.finish(request.headers, clientData(begun))).userId, "");
});
