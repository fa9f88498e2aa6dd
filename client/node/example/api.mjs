// Copy this file. It decides who may post, who is signed in, and which status each failure gets.

import { InvalidArgumentError, RejectedError, UnavailableError } from "passkey-signer-client";
import { sessions } from "./accounts.mjs";
import * as passkeys from "./passkeys.mjs";
import { origin, Refusal, randomId, secure } from "./passkeys.mjs";

// The prefix keeps a sibling subdomain from planting a cookie. It needs HTTPS.
const SESSION = secure ? "__Host-passkey-session" : "passkey-session";
const SESSION_SECONDS = Number(process.env.SESSION_SECONDS || 3600);

const routes = new Map([
  ["/register/begin", passkeys.beginRegistration],
  ["/register/finish", passkeys.finishRegistration],
  ["/add/begin", passkeys.beginAdding],
  ["/add/finish", passkeys.finishAdding],
  ["/login/begin", passkeys.beginLogin],
  ["/login/finish", passkeys.finishLogin],
  ["/logout", (_, visitor) => visitor.signOut()],
  ["/whoami", (_, visitor) => ({ user: visitor.user().name })],
]);
export const paths = [...routes.keys()];

/** Answers a POST, and never rejects. `body` is bytes, or JSON that a framework has parsed. */
export async function handle(path, headers, body) {
  try {
    if (!routes.has(path)) throw new Refusal(404, "NOT_FOUND");
    // Another site's page can post here, but can forge neither of these headers.
    if (headers.origin !== origin) throw new Refusal(403, "FOREIGN_ORIGIN");
    const type = headers["content-type"]?.split(";")[0];
    if (type !== "application/json") throw new Refusal(415, "NOT_JSON");
    const visitor = new Visitor(headers.cookie);
    const json = await routes.get(path)(objectIn(body), visitor);
    return { status: 200, json, setCookies: visitor.setCookies };
  } catch (error) {
    const { status, reason } = refusalFor(error);
    return { status, json: { reason }, setCookies: [] };
  }
}

/** The cookies and the session of one request. */
class Visitor {
  setCookies = [];

  constructor(cookieHeader = "") {
    this.cookieHeader = cookieHeader;
    this.session = new RegExp(`(?:^|;) *${SESSION}=([\\w-]+)(?:;|$)`).exec(cookieHeader)?.[1];
  }

  user() {
    const session = sessions.get(this.session);
    if (session && Date.now() <= session.end) return session.user;
    throw new Refusal(401, "SIGNED_OUT");
  }

  signIn(user) {
    const session = randomId();
    sessions.set(session, { user, end: Date.now() + SESSION_SECONDS * 1000 });
    this.#replaceSession(session, SESSION_SECONDS);
    return { user: user.name };
  }

  signOut() {
    this.#replaceSession("", 0);
    return {};
  }

  #replaceSession(session, seconds) {
    sessions.delete(this.session);
    const attributes = `Path=/; HttpOnly; SameSite=Strict${secure ? "; Secure" : ""}`;
    this.setCookies.push(`${SESSION}=${session}; Max-Age=${seconds}; ${attributes}`);
  }
}

function objectIn(body) {
  try {
    const utf8 = new TextDecoder("utf-8", { fatal: true });
    const json = body instanceof Uint8Array ? JSON.parse(utf8.decode(body)) : body;
    if (json && typeof json === "object" && !Array.isArray(json)) return json;
  } catch {
    // A body that is not JSON gets the same refusal as JSON that is not an object.
  }
  throw new Refusal(400, "BAD_REQUEST");
}

function refusalFor(error) {
  if (error instanceof Refusal) return error;
  if (error instanceof RejectedError) return new Refusal(401, error.reason);
  if (error instanceof InvalidArgumentError) return new Refusal(400, "BAD_REQUEST");
  console.error(error);
  // An outage is not the user's fault, but it lets nobody in.
  if (error instanceof UnavailableError) return new Refusal(503, "UNAVAILABLE");
  return new Refusal(500, "INTERNAL");
}
