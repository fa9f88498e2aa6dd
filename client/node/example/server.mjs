// A passkey site on SimpleWebAuthn. The part to copy is passkeys.mjs, with cookies.mjs. This file
// stands in for your web framework: who may post, and which status each failure gets.
// It reads PORT, ORIGIN, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET.

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { InvalidArgumentError, RejectedError, UnavailableError } from "passkey-signer-client";
import { Refusal } from "./accounts.mjs";
import { Cookies } from "./cookies.mjs";
import * as passkeys from "./passkeys.mjs";

const MAX_BODY_BYTES = 64 * 1024;
const STATIC = new URL("../../../demo/static/", import.meta.url);

const files = new Map([
  ["GET /", { name: "example.html", type: "text/html" }],
  ["GET /passkeys.js", { name: "passkeys.js", type: "text/javascript" }],
]);
const endpoints = new Map([
  ["POST /register/begin", passkeys.beginRegistration],
  ["POST /register/finish", passkeys.finishRegistration],
  ["POST /add/begin", passkeys.beginAdding],
  ["POST /add/finish", passkeys.finishAdding],
  ["POST /login/begin", passkeys.beginLogin],
  ["POST /login/finish", passkeys.finishLogin],
  ["POST /logout", passkeys.logOut],
  ["POST /whoami", passkeys.whoAmI],
]);

async function read(request) {
  // Another site's page can post here, but can forge neither of these headers.
  if (request.headers.origin !== passkeys.origin) throw new Refusal(403, "FOREIGN_ORIGIN");
  if (request.headers["content-type"]?.split(";")[0] !== "application/json") {
    throw new Refusal(415, "NOT_JSON");
  }
  const chunks = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Refusal(413, "TOO_LARGE");
    chunks.push(chunk);
  }
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(Buffer.concat(chunks));
    const body = JSON.parse(text);
    if (body && typeof body === "object" && !Array.isArray(body)) return body;
  } catch {
    // What is not JSON is refused like what is not an object.
  }
  throw new Refusal(400, "BAD_REQUEST");
}

function refusalFor(error) {
  if (error instanceof Refusal) return error;
  if (error instanceof RejectedError) return new Refusal(401, error.reason);
  if (error instanceof InvalidArgumentError) return new Refusal(400, "BAD_REQUEST");
  console.error(error);
  // No verdict: not the user's fault, and no way in.
  if (error instanceof UnavailableError) return new Refusal(503, "UNAVAILABLE");
  return new Refusal(500, "INTERNAL");
}

createServer(async (request, response) => {
  const route = `${request.method} ${request.url.split("?")[0]}`;
  response.setHeader("Content-Type", "application/json");
  response.setHeader("Cache-Control", "no-store");
  response.setHeader("Content-Security-Policy", "frame-ancestors 'none'");
  try {
    if (files.has(route)) {
      const { name, type } = files.get(route);
      const content = await readFile(new URL(name, STATIC));
      return response.setHeader("Content-Type", type).end(content);
    }
    if (!endpoints.has(route)) throw new Refusal(404, "NOT_FOUND");
    const https = passkeys.origin.startsWith("https:");
    const cookies = new Cookies(request.headers.cookie ?? "", { https });
    const answer = await endpoints.get(route)(await read(request), cookies);
    response.setHeader("Set-Cookie", cookies.toSet).end(JSON.stringify(answer));
  } catch (error) {
    const { status, reason } = refusalFor(error);
    if (status === 413) response.setHeader("Connection", "close"); // The rest stays unread.
    response.writeHead(status).end(JSON.stringify({ reason }));
  }
}).listen(passkeys.port, "127.0.0.1", () => console.log(`Open ${passkeys.origin}`));
