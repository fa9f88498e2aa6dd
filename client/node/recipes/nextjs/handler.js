// The four routes: begin and finish, for signing in and for adding a passkey. They are not Server
// Actions, whose ids change with each build, and whose own origin check fails behind some proxies.

import { createHash } from "node:crypto";
import {
  ChallengeCookies,
  InvalidArgumentError,
  RejectedError,
  SignerClient,
  SignerError,
} from "passkey-signer-client";
import { Refusal, RelyingParty } from "./relying-party.js";
import { Store } from "./store.js";

/**
 * @typedef {object} Account
 * @property {string} id Owns the passkeys, so it must never change or pass to another account.
 * @property {string} name Only for display, in the user's list of passkeys.
 */

/**
 * @typedef {object} App
 * @property {import("./store.js").Sql} sql
 * @property {() => Promise<Account | null | undefined>} signedInAccount
 * @property {(accountId: string) => Promise<boolean>} startSession Gives false if the account is
 *   deleted or disabled. It must not call `redirect()`, because the page navigates by itself.
 * @property {string} [afterLogin] The page that a login leads to.
 */

/** @typedef {import("./relying-party.js").Site & App} Settings */
/** @typedef {(request: Request) => Promise<Response>} Handler */

/** A user with a screen reader, or with a phone and a QR code, can need this long. */
const TTL_MS = 600_000;
const MAX_BODY_BYTES = 128 * 1024;
const RANDOM_ID = /^[^@\s]{16,255}$/;

/**
 * @param {Settings} settings
 * @returns {Handler}
 */
export function passkeyHandler(settings) {
  /** @type {Map<string, Handler> | undefined} */
  let routes;
  return async (request) => {
    routes ??= makeRoutes(settings); // Not earlier: `next build` may run without the variables.
    const route = routes.get(new URL(request.url).pathname.match(/(\w+\/\w+)\/?$/)?.[1] ?? "");
    return route ? route(request).catch(report) : new Response(null, { status: 404 });
  };
}

/** @param {Settings} settings */
function makeRoutes({ sql, signedInAccount, startSession, afterLogin = "/", ...site }) {
  const party = new RelyingParty(site);
  const cookies = new ChallengeCookies(new SignerClient(), { secure: party.isSecure });
  const store = new Store(sql);

  /** @type {Handler} */
  async function beginLogin(request) {
    const begun = await cookies.begin(request.headers, { purpose: "login", ttlMs: TTL_MS });
    const response = Response.json(await party.loginOptions(begun));
    begun.setCookiesOn(response);
    return response;
  }

  /** @type {Handler} */
  async function finishLogin(request) {
    const { credential, clientData } = await readCredential(request);
    const done = await cookies.finish(request.headers, clientData, { purpose: "login" });
    const passkey = await store.find(credential.id);
    if (!passkey) throw new Refusal("WEBAUTHN", 401, "the passkey is unknown");
    await store.raiseCounter(passkey.id, await party.verifyLogin(credential, done, passkey));
    if (!(await startSession(passkey.accountId))) {
      throw new Refusal("INACTIVE", 401, "startSession did not return true");
    }
    return Response.json({ next: afterLogin });
  }

  /** @type {Handler} */
  async function beginAdding(request) {
    const { id, name, handle } = checkAccount(await signedInAccount());
    const knownIds = await store.credentialIds(id);
    const ceremony = { userId: handle, purpose: "add", ttlMs: TTL_MS };
    const begun = await cookies.begin(request.headers, ceremony);
    const response = Response.json(await party.creationOptions(begun, { handle, name, knownIds }));
    begun.setCookiesOn(response);
    return response;
  }

  /** @type {Handler} */
  async function finishAdding(request) {
    const { id, handle } = checkAccount(await signedInAccount());
    const { credential, clientData } = await readCredential(request);
    const ceremony = { userId: handle, purpose: "add" };
    const done = await cookies.finish(request.headers, clientData, ceremony);
    await store.add(id, await party.verifyCreation(credential, done));
    return Response.json({});
  }

  /** @type {(route: Handler) => Handler} */
  const checked = (route) => async (request) => {
    party.checkSender(request.headers);
    return route(request);
  };
  return new Map([
    ["login/begin", checked(beginLogin)],
    ["login/finish", checked(finishLogin)],
    ["add/begin", checked(beginAdding)],
    ["add/finish", checked(finishAdding)],
  ]);
}

/** @param {Account | null | undefined} account */
function checkAccount(account) {
  if (!account) throw new Refusal("SIGNED_OUT");
  const { id, name } = account;
  // This catches the usual mistakes. It cannot prove that an id is random.
  if (typeof id !== "string" || !RANDOM_ID.test(id) || id === name) {
    throw new TypeError(
      "an account's id must be a random string of 16 to 255 characters, such as " +
        "crypto.randomUUID(), that is stored with the user; a name, an email address or a row " +
        "number can pass to another user, and the passkeys would pass with it",
    );
  }
  // Authenticators store the handle, so it hides the id.
  return { id, name, handle: createHash("sha256").update(id).digest("base64url") };
}

/**
 * A Route Handler has no limit of its own on the size of a body.
 * @param {Request} request
 */
async function readCredential(request) {
  const chunks = [];
  let size = 0;
  const reader = request.body?.getReader();
  for (let read = await reader?.read(); read?.value; read = await reader?.read()) {
    size += read.value.length;
    if (size > MAX_BODY_BYTES) throw new Refusal("TOO_LARGE", 413);
    chunks.push(read.value);
  }
  try {
    const { credential } = JSON.parse(Buffer.concat(chunks).toString());
    if (typeof credential.id !== "string") throw new TypeError("the id is not a string");
    return { credential, clientData: credential.response.clientDataJSON };
  } catch {
    throw new Refusal("BAD_REQUEST", 400);
  }
}

/** @param {unknown} error */
function report(error) {
  if (!(error instanceof Refusal || error instanceof SignerError)) throw error;
  console.warn(JSON.stringify(error.message.slice(0, 300))); // It can hold the sender's text.
  return Response.json({ reason: error.reason ?? "UNAVAILABLE" }, { status: statusOf(error) });
}

/** @param {Refusal | SignerError} error */
function statusOf(error) {
  if (error instanceof Refusal) return error.status;
  if (error instanceof RejectedError) return 401;
  return error instanceof InvalidArgumentError ? 400 : 503;
}
