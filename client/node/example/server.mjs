// A passkey server on SimpleWebAuthn that keeps no state between a login's two requests.
// It reads PORT and PASSKEY_SIGNER_SOCKET. The ceremonies are in passkeys.mjs.

import { createServer } from "node:http";
import { InvalidArgumentError, RejectedError, UnavailableError } from "passkey-signer-client";
import * as passkeys from "./passkeys.mjs";

const PAGE = `<!doctype html><title>passkey-signer and SimpleWebAuthn</title>
<p>POST to /register/begin, /register/finish, /login/begin and /login/finish.`;
const MAX_BODY_BYTES = 64 * 1024;

const endpoints = new Map([
  ["POST /register/begin", passkeys.beginRegistration],
  ["POST /register/finish", passkeys.finishRegistration],
  ["POST /login/begin", passkeys.beginLogin],
  ["POST /login/finish", passkeys.finishLogin],
]);

async function read(request) {
  const chunks = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  try {
    const body = JSON.parse(
      new TextDecoder("utf-8", { fatal: true }).decode(Buffer.concat(chunks)),
    );
    if (size <= MAX_BODY_BYTES && typeof body.user === "string" && body.user !== "") return body;
  } catch {
    // What is not a JSON object is refused like one without a user.
  }
  throw new passkeys.Refusal(400, "BAD_INPUT");
}

function statusOf(error) {
  if (error instanceof passkeys.Refusal) return error.status;
  if (error instanceof RejectedError) return 401;
  if (error instanceof InvalidArgumentError) return 400;
  console.error(error);
  return error instanceof UnavailableError ? 503 : 500;
}

createServer(async (request, response) => {
  const route = `${request.method} ${request.url}`;
  if (route === "GET /") return response.setHeader("Content-Type", "text/html").end(PAGE);
  response.setHeader("Content-Type", "application/json");
  try {
    const endpoint = endpoints.get(route);
    if (!endpoint) throw new passkeys.Refusal(404, "NOT_FOUND");
    response.end(JSON.stringify(await endpoint(await read(request))));
  } catch (error) {
    response.statusCode = statusOf(error);
    response.end(JSON.stringify({ reason: error.reason ?? "UNAVAILABLE" }));
  }
}).listen(passkeys.port, "127.0.0.1");
