// The lines of docs/cookie-helpers.md, and the frameworks' other objects, in the real frameworks.
// tests/clients/test_node_tools.py installs them in the working directory, and runs this file.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { logInOverHttp } from "./browser.mjs";

// An import finds packages from the folder of the file that it stands in.
writeFileSync("load.mjs", "export default (name) => import(name);");
const { default: load } = await import(pathToFileURL("load.mjs"));
const PAGE = readFileSync(new URL("../../../docs/cookie-helpers.md", import.meta.url), "utf8");
const ROWS = [...PAGE.matchAll(/^\| (.+) \| `(.+)` \| `(.+\.setCookies.+)` \|$/gm)];

/** Runs a line of the page, with the variables that the page gives it. */
const evaluate = (code, scope) =>
  new Function(...Object.keys(scope), code)(...Object.values(scope));

/**
 * Each app sets one cookie before ours and one after, in its framework's usual way. It takes the
 * function that begins the ceremony, and gives a listener for Node's server.
 */
const APPS = {
  async Fastify(begin) {
    const app = (await load("fastify")).default();
    await app.register((await load("@fastify/cookie")).default);
    app.get("/:number", async (request, reply) => {
      reply.header("Set-Cookie", `before=${request.params.number}`);
      const body = await begin({ request, reply });
      reply.setCookie("after", request.params.number);
      return body;
    });
    await app.ready();
    return app.routing;
  },
  async Koa(begin) {
    const { default: Koa } = await load("koa");
    const app = new Koa().use(async (ctx) => {
      ctx.cookies.set("before", ctx.path.slice(1));
      ctx.body = await begin({ ctx });
      ctx.cookies.set("after", ctx.path.slice(1));
    });
    return app.callback();
  },
  async Hono(begin) {
    const [{ Hono }, { setCookie }] = [await load("hono"), await load("hono/cookie")];
    const app = new Hono().get("/:number", async (c) => {
      setCookie(c, "before", c.req.param("number"));
      const body = await begin({ c });
      setCookie(c, "after", c.req.param("number"));
      return c.json(body);
    });
    const { getRequestListener } = await load("@hono/node-server");
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
  async "h3 1"(begin) {
    const h3 = await load("h3-1");
    return h3.toNodeListener(h3.createApp().use(h3.eventHandler(h3Handler(h3, begin))));
  },
  async "h3 2"(begin) {
    const h3 = await load("h3/node");
    return h3.toNodeHandler(new h3.H3().get("/:number", h3Handler(h3, begin)));
  },
  // A whole SvelteKit app needs a build with Vite. These functions make and send its cookie store.
  async SvelteKit(begin) {
    const kit = await load("./node_modules/@sveltejs/kit/src/runtime/server/cookie.js");
    return async ({ url: path, headers }, response) => {
      const url = new URL(path, "https://example.com");
      const request = new Request(url, { headers });
      const { cookies, new_cookies, set_trailing_slash } = kit.get_cookies(request, url);
      set_trailing_slash("never");
      cookies.set("before", path.slice(1), { path: "/" });
      const body = await begin({ event: { request, cookies } });
      cookies.set("after", path.slice(1), { path: "/" });
      const sent = new Headers();
      kit.add_cookies_to_headers(sent, new_cookies.values());
      response.setHeader("Set-Cookie", sent.getSetCookie()).end(JSON.stringify(body));
    };
  },
};

function h3Handler({ setCookie }, begin) {
  return async (event) => {
    setCookie(event, "before", event.path.slice(1));
    const body = await begin({ event });
    setCookie(event, "after", event.path.slice(1));
    return body;
  };
}

/** What else `setCookiesOn` accepts in each framework. */
const ACCEPTED = {
  Fastify: ["reply.raw"],
  Koa: ["ctx.res"],
  Hono: ["c.env.outgoing", "c.res", "c.res.headers"],
  "h3 2": ["event.runtime.node.res"],
};
const REFUSED = {
  Fastify: ["reply", "request", "request.raw", "request.headers", "reply.getHeaders()"],
  Koa: ["ctx", "ctx.response", "ctx.cookies", "ctx.response.headers", "ctx.req"],
  Hono: ["c", "c.req", "c.req.raw", "c.req.raw.headers", "c.env.incoming"],
  "h3 1": ["event", "event.headers", "event.node", "event.node.req"],
  "h3 2": ["event", "event.req", "event.req.headers"],
  SvelteKit: ["event", "event.request", "event.request.headers"],
};

function logIn(framework, reading, writing) {
  return logInOverHttp((cookies) =>
    APPS[framework](async (scope) => {
      const begun = await cookies.begin(evaluate(`return ${reading}`, scope));
      for (const wrong of REFUSED[framework]) {
        const target = evaluate(`return ${wrong}`, scope);
        assert.throws(
          () => begun.setCookiesOn(target),
          /cookie-helpers\.md|event\.node\.res/,
          wrong,
        );
      }
      evaluate(writing, { ...scope, begun });
      return { challenge: begun.challenge };
    }),
  );
}

test("the page has a row for each framework", () => {
  assert.deepEqual(
    ROWS.map((row) => row[1]),
    Object.keys(APPS),
  );
});

for (const [, framework, reading, writing] of ROWS) {
  const others = (ACCEPTED[framework] ?? []).map((target) => `begun.setCookiesOn(${target})`);
  for (const line of [writing, ...others]) {
    test(`${framework}: ${line}`, () => logIn(framework, reading, line));
  }
}
