// A passkey site on SimpleWebAuthn. Replace this file with your web framework: it serves the page
// and passes each POST to api.mjs. The site reads PORT, ORIGIN and SESSION_SECONDS.

import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { handle } from "./api.mjs";
import { origin } from "./passkeys.mjs";

const MAX_BODY_BYTES = 64 * 1024;
const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url));
const LIBRARY = "passkey-signer-browser.js";
const files = new Map([
  ["/", { type: "text/html", path: "demo/static/example.html" }],
  ["/passkeys.js", { type: "text/javascript", path: "demo/static/passkeys.js" }],
  [`/${LIBRARY}`, { type: "text/javascript", path: `client/browser/${LIBRARY}` }],
]);

async function respond(request, response) {
  const send = (status, type, content) =>
    response.writeHead(status, { "Content-Type": type }).end(content);
  const sendJson = (status, json) => send(status, "application/json", JSON.stringify(json));
  const path = request.url.split("?")[0];
  response.setHeader("Cache-Control", "no-store");
  response.setHeader("Content-Security-Policy", "frame-ancestors 'none'");
  if (request.method !== "POST") {
    const file = request.method === "GET" && files.get(path);
    return file ? send(200, file.type, read(file.path)) : sendJson(404, { reason: "NOT_FOUND" });
  }
  const chunks = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) {
      response.setHeader("Connection", "close"); // The rest stays unread.
      return sendJson(413, { reason: "TOO_LARGE" });
    }
    chunks.push(chunk);
  }
  const { status, json, setCookies } = await handle(path, request.headers, Buffer.concat(chunks));
  response.setHeader("Set-Cookie", setCookies);
  sendJson(status, json);
}

// Reading fails if the sender hangs up.
const server = createServer((request, response) =>
  respond(request, response).catch(() => response.destroy()),
);
server.listen(Number(process.env.PORT || 8080), "127.0.0.1", () => console.log(`Open ${origin}`));
