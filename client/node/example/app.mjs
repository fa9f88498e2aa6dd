// Copy this file. It checks each request, registers, adds a passkey and signs in.
// It needs Express 5, which passes an async route's error to the error handler.

import { isUtf8 } from "node:buffer";
import { createHash, randomBytes } from "node:crypto";
import { promisify } from "node:util";
import {
  generateAuthenticationOptions,
  generateRegistrationOptions,
  verifyAuthenticationResponse,
  verifyRegistrationResponse,
} from "@simplewebauthn/server";
import { decodeClientDataJSON } from "@simplewebauthn/server/helpers";
import express from "express";
import session from "express-session";
import {
  ChallengeCookies,
  InvalidArgumentError,
  RejectedError,
  UnavailableError,
} from "passkey-signer-client";
import * as accounts from "./accounts.mjs";
import * as names from "./names.mjs";
import { readOrigins } from "./origins.mjs";

// WebAuthn recommends 5 to 10 minutes. A user with a phone and a QR code can need that long.
const CHALLENGE_TTL_MS = 10 * 60 * 1000;

export function createApp({
  signer,
  origin,
  rpID,
  topOrigins,
  sessionSecret,
  sessionSeconds = 3600,
}) {
  const app = express().disable("x-powered-by");
  app.locals.origins = readOrigins({ origin, rpID, topOrigins });
  const { secure } = app.locals.origins;
  app.locals.cookies = new ChallengeCookies(signer, { secure });
  // The prefix keeps a subdomain from setting the cookie. The prefix needs HTTPS.
  app.locals.sessionCookie = secure ? "__Host-passkey-session" : "passkey-session";
  // Behind a proxy that ends TLS, express-session would otherwise set no cookie, and not say so.
  Object.defineProperty(app.request, "secure", { value: secure });

  app.use(addHeaders);
  app.use(
    session({
      name: app.locals.sessionCookie,
      secret: sessionSecret,
      store: accounts.sessions,
      cookie: { secure, sameSite: "strict", maxAge: sessionSeconds * 1000 },
      resave: false,
      saveUninitialized: false,
    }),
  );
  const checks = [checkSender, express.json({ limit: "64kb", verify: checkBytes }), checkBody];
  app.post("/register/begin", checks, beginRegistration);
  app.post("/register/finish", checks, finishRegistration);
  app.post("/add/begin", checks, beginAdding);
  app.post("/add/finish", checks, finishAdding);
  app.post("/login/begin", checks, beginLogin);
  app.post("/login/finish", checks, finishLogin);
  app.post("/logout", checks, signOut);
  app.post("/whoami", checks, (req, res) => res.json({ user: signedInUser(req).name }));
  app.use(answerFailure);
  return app;
}

class Refusal extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
    this.reason = reason;
  }
}

function addHeaders(req, res, next) {
  const ancestors = req.app.locals.origins.top.join(" ") || "'none'";
  res.set({
    "Cache-Control": "no-store",
    "Content-Security-Policy": `frame-ancestors ${ancestors}`,
  });
  next();
}

/** Another site's page can post here, but can forge neither the origin nor the JSON type. */
function checkSender(req, _res, next) {
  const { own } = req.app.locals.origins;
  if (!own.includes(req.get("Origin"))) {
    console.error(
      `FOREIGN_ORIGIN: expected ${own.join(" or ")}, not ${oneLine(req.get("Origin"))}`,
    );
    throw new Refusal(403, "FOREIGN_ORIGIN");
  }
  // For a request without a body, req.is gives null, and checkBody refuses it.
  if (req.is("application/json") === false) throw new Refusal(415, "NOT_JSON");
  next();
}

/** Express reads an empty body as {}, and broken text as U+FFFD, which makes two names equal. */
function checkBytes(_req, _res, bytes) {
  if (bytes.length === 0 || !isUtf8(bytes)) throw new Refusal(400, "BAD_REQUEST");
}

function checkBody(req, _res, next) {
  if (!req.body || Array.isArray(req.body)) throw new Refusal(400, "BAD_REQUEST");
  next();
}

// Express knows an error handler by its four parameters.
function answerFailure(error, _req, res, _next) {
  const { status, reason } = refusalFor(error);
  res.status(status).json({ reason });
}

function refusalFor(error) {
  if (error instanceof Refusal) return error;
  if (error instanceof RejectedError) return new Refusal(401, error.reason);
  if (error instanceof InvalidArgumentError) return new Refusal(400, "BAD_REQUEST");
  // express.json sets `expose` on an error that is the sender's fault.
  if (error.expose && error.status === 413) return new Refusal(413, "TOO_LARGE");
  if (error.expose) return new Refusal(400, "BAD_REQUEST");
  console.error(error);
  // An outage is not the user's fault, but it lets nobody in.
  if (error instanceof UnavailableError) return new Refusal(503, "UNAVAILABLE");
  return new Refusal(500, "INTERNAL");
}

async function beginRegistration(req, res) {
  const user = { handle: randomBytes(32).toString("base64url"), name: nameIn(req.body) };
  if (accounts.userNamed(user.name)) throw new Refusal(409, "NAME_TAKEN");
  await beginCreation(req, res, user, registering(user.name));
}

async function finishRegistration(req, res) {
  const name = nameIn(req.body);
  const { handle, expected } = await finish(req, { purpose: registering(name) });
  const passkey = await newPasskey(expected, handle);
  // Two people can begin with the same name. With a database, also make the name a unique index.
  if (accounts.userNamed(name)) throw new Refusal(409, "NAME_TAKEN");
  savePasskey(passkey);
  const user = { handle, name };
  accounts.users.set(handle, user);
  await signIn(req, res, user);
}

async function beginAdding(req, res) {
  const user = signedInUser(req);
  // The page says which user it shows, because another tab may have signed in as someone else.
  if ((req.body.user ?? user.name) !== user.name) throw new Refusal(409, "USER_CHANGED");
  await beginCreation(req, res, user, "add");
}

async function finishAdding(req, res) {
  const user = signedInUser(req);
  // Someone else may have signed in since the ceremony began, so the token must be this user's.
  const { expected } = await finish(req, { purpose: "add", userId: user.handle });
  savePasskey(await newPasskey(expected, user.handle));
  res.json({ user: user.name });
}

/** Without a name, the browser offers every passkey that it has for the site. */
async function beginLogin(req, res) {
  const named = typedName(req.body) !== "";
  const user = named ? accounts.userNamed(nameIn(req.body)) : undefined;
  if (named && !user) throw new Refusal(401, "UNKNOWN_USER");
  const options = await generateAuthenticationOptions({
    ...(await begin(req, res, user?.handle ?? "", "login")),
    allowCredentials: user ? descriptors(user) : [],
    userVerification: "required",
  });
  res.json(options);
}

async function finishLogin(req, res) {
  const { handle, expected } = await finish(req, { purpose: "login" });
  const passkey = accounts.passkeys.get(req.body.credential.id);
  const owner = accounts.users.get(passkey?.ownerHandle);
  if (!owner) refuseAnswer("the passkey is not registered, or its owner was deleted");
  // WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
  const named = [handle, req.body.credential.response.userHandle].filter(Boolean);
  if (!named.length || named.some((each) => each !== owner.handle)) {
    refuseAnswer("the login does not name the passkey's owner");
  }
  const result = await accepted(verifyAuthenticationResponse({ ...expected, credential: passkey }));
  // Another login may have ended during the wait.
  passkey.counter = Math.max(passkey.counter, result.authenticationInfo.newCounter);
  await signIn(req, res, owner);
}

async function signIn(req, res, user) {
  // A new session id, because an attacker may have planted the old one.
  await promisify(req.session.regenerate).call(req.session);
  // express-session extends a stored session at each request, so the session holds its own end.
  req.session.end = Date.now() + req.session.cookie.originalMaxAge;
  req.session.handle = user.handle;
  await promisify(req.session.save).call(req.session);
  res.json({ user: user.name });
}

async function signOut(req, res) {
  await promisify(req.session.destroy).call(req.session);
  const attributes = { httpOnly: true, sameSite: "strict", secure: req.secure };
  res.clearCookie(req.app.locals.sessionCookie, attributes).json({});
}

function signedInUser({ session: { handle, end } }) {
  const user = accounts.users.get(handle);
  if (user && Date.now() <= end) return user;
  throw new Refusal(401, "SIGNED_OUT");
}

/** With this purpose, a token cannot finish under another name. A hash keeps it short enough. */
function registering(name) {
  return `register ${createHash("sha256").update(name).digest("hex")}`;
}

/** Sets the token's cookie, and gives the options that a registration and a login share. */
async function begin(req, res, userId, purpose) {
  const { cookies, origins } = req.app.locals;
  const begun = await cookies.begin(req.headers, { userId, purpose, ttlMs: CHALLENGE_TTL_MS });
  begun.setCookiesOn(res);
  return { challenge: begun.challengeBytes, timeout: begun.timeoutMs, rpID: origins.rpID };
}

/** Uses the token up. Gives its user's handle, and what the library must expect. */
async function finish(req, options) {
  const { cookies, origins } = req.app.locals;
  const { credential } = req.body;
  const done = await cookies.finish(req.headers, credential?.response?.clientDataJSON, options);
  await checkFrame(credential, origins).catch((error) => refuseAnswer(error.message));
  const expected = {
    response: credential,
    expectedChallenge: done.challenge,
    expectedOrigin: origins.own,
    expectedRPID: origins.rpID,
    requireUserVerification: true, // The passkey is the only factor.
  };
  return { handle: done.userId, expected };
}

/** The library does not check whether the ceremony ran in a frame on another site's page. */
async function checkFrame(credential, { top }) {
  const { crossOrigin, topOrigin } = decodeClientDataJSON(credential.response.clientDataJSON);
  if ((crossOrigin || topOrigin !== undefined) && !top.includes(topOrigin)) {
    throw new Error("the frame's top origin is not in TOP_ORIGINS");
  }
}

async function beginCreation(req, res, user, purpose) {
  const options = await generateRegistrationOptions({
    ...(await begin(req, res, user.handle, purpose)),
    rpName: "passkey-signer example",
    userID: Buffer.from(user.handle, "base64url"),
    userName: user.name,
    excludeCredentials: descriptors(user),
    authenticatorSelection: { residentKey: "required", userVerification: "required" },
  });
  res.json(options);
}

async function newPasskey(expected, ownerHandle) {
  const { credential } = (await accepted(verifyRegistrationResponse(expected))).registrationInfo;
  // WebAuthn 7.1. The library takes an id of any length.
  const { length } = Buffer.from(credential.id, "base64url");
  if (length === 0 || length > 1023) refuseAnswer(`the credential id has ${length} bytes`);
  return { ...credential, ownerHandle };
}

function savePasskey(passkey) {
  // The sender chooses the id, and may choose a victim's. With a database, use a unique index too.
  if (accounts.passkeys.has(passkey.id)) throw new Refusal(409, "PASSKEY_TAKEN");
  accounts.passkeys.set(passkey.id, passkey);
}

/** SimpleWebAuthn refuses in two ways: it throws, or it gives `verified: false`. */
async function accepted(verification) {
  const result = await verification.catch((error) => refuseAnswer(error.message));
  return result.verified ? result : refuseAnswer("the signature is not valid");
}

/** The cause goes only to the log. */
function refuseAnswer(cause) {
  console.error(`WebAuthn refused: ${oneLine(cause)}`);
  throw new Refusal(401, "WEBAUTHN");
}

/** Keeps the sender's text from forging a line of the log. */
function oneLine(text = "none") {
  return text.slice(0, 500).replace(/[^ -~]/g, "?");
}

function descriptors(user) {
  return accounts.passkeysOf(user).map(({ id }) => ({ id }));
}

function typedName({ user }) {
  if (typeof (user ?? "") !== "string") throw new Refusal(400, "BAD_REQUEST");
  return names.clean(user ?? "");
}

function nameIn(body) {
  const name = typedName(body);
  const reason = names.fault(name);
  if (reason) throw new Refusal(400, reason);
  return name;
}
