// Copy this file. It registers, adds a passkey and signs in, and keeps nothing between the two steps.

import { randomBytes } from "node:crypto";
import {
  generateAuthenticationOptions,
  generateRegistrationOptions,
  verifyAuthenticationResponse,
  verifyRegistrationResponse,
} from "@simplewebauthn/server";
import { ChallengeCookies, SignerClient } from "passkey-signer-client";
import * as accounts from "./accounts.mjs";

export const origin = process.env.ORIGIN || `http://localhost:${process.env.PORT || 8080}`;
export const secure = origin.startsWith("https:");
export const randomId = () => randomBytes(32).toString("base64url");
const rpID = new URL(origin).hostname;
const cookies = new ChallengeCookies(new SignerClient(), { secure });

export class Refusal extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
    this.reason = reason;
  }
}

export async function beginRegistration(body, visitor) {
  const user = { handle: randomId(), name: nameIn(body) };
  if (accounts.users.has(user.name)) throw new Refusal(409, "NAME_TAKEN");
  // With the name in the purpose, the token cannot finish under another name.
  return creationOptions(visitor, user, `register ${user.name}`);
}

export async function finishRegistration(body, visitor) {
  const name = nameIn(body);
  const { handle, expected } = await finish(body, visitor, `register ${name}`);
  const passkey = await newPasskey(expected, { handle, name });
  // Two people can begin with the same name. With a database, also make the name a unique index.
  if (accounts.users.has(name)) throw new Refusal(409, "NAME_TAKEN");
  savePasskey(passkey);
  accounts.users.set(name, passkey.owner);
  return visitor.signIn(passkey.owner);
}

export async function beginAdding(_, visitor) {
  return creationOptions(visitor, visitor.user(), "add");
}

export async function finishAdding(body, visitor) {
  const user = visitor.user();
  const { handle, expected } = await finish(body, visitor, "add");
  if (handle !== user.handle) throw new Refusal(401, "USER_MISMATCH");
  savePasskey(await newPasskey(expected, user));
  return { user: user.name };
}

/** Without a name, the browser offers every passkey that it has for the site. */
export async function beginLogin(body, visitor) {
  const named = (body.user ?? "") !== "";
  const user = named ? accounts.users.get(nameIn(body)) : undefined;
  if (named && !user) throw new Refusal(401, "UNKNOWN_USER");
  return generateAuthenticationOptions({
    ...(await begin(visitor, user?.handle ?? "", "login")),
    allowCredentials: user ? descriptors(user) : [],
    userVerification: "required",
  });
}

export async function finishLogin(body, visitor) {
  const { handle, expected } = await finish(body, visitor, "login");
  const passkey = accounts.passkeys.get(body.credential.id);
  if (!passkey) refuseAnswer("the passkey is unknown");
  // WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
  const named = [handle, body.credential.response.userHandle].filter(Boolean);
  if (!named.length || named.some((each) => each !== passkey.owner.handle)) {
    refuseAnswer("the login does not name the passkey's owner");
  }
  const result = await accepted(verifyAuthenticationResponse({ ...expected, credential: passkey }));
  // Another login may have ended during the wait.
  passkey.counter = Math.max(passkey.counter, result.authenticationInfo.newCounter);
  return visitor.signIn(passkey.owner);
}

/** The options that a registration and a login share. */
async function begin(visitor, userId, purpose) {
  const begun = await cookies.begin(visitor.cookieHeader, { userId, purpose });
  visitor.setCookies.push(...begun.setCookies);
  return { challenge: begun.challengeBytes, timeout: begun.timeoutMs, rpID };
}

/** Uses the token up. Gives its user's handle, and what the library must expect. */
async function finish({ credential }, visitor, purpose) {
  const clientDataJSON = credential?.response?.clientDataJSON;
  const done = await cookies.finish(visitor.cookieHeader, clientDataJSON, { purpose });
  const expected = {
    response: credential,
    expectedChallenge: done.challenge,
    expectedOrigin: origin,
    expectedRPID: rpID,
    requireUserVerification: true, // The passkey is the only factor.
  };
  return { handle: done.userId, expected };
}

async function creationOptions(visitor, user, purpose) {
  return generateRegistrationOptions({
    ...(await begin(visitor, user.handle, purpose)),
    rpName: "passkey-signer example",
    userID: Buffer.from(user.handle, "base64url"),
    userName: user.name,
    excludeCredentials: descriptors(user),
    authenticatorSelection: { residentKey: "required", userVerification: "required" },
  });
}

async function newPasskey(expected, owner) {
  const { credential } = (await accepted(verifyRegistrationResponse(expected))).registrationInfo;
  // WebAuthn 7.1. The library takes an id of any length.
  const { length } = Buffer.from(credential.id, "base64url");
  if (length === 0 || length > 1023) refuseAnswer(`the credential id has ${length} bytes`);
  return { ...credential, owner };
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

/** The cause goes only to the log. It can hold the sender's text, so it is kept to one line. */
function refuseAnswer(cause) {
  console.error(`WebAuthn refused: ${cause.slice(0, 500).replace(/[^ -~]/g, "?")}`);
  throw new Refusal(401, "WEBAUTHN");
}

function descriptors(user) {
  return accounts.passkeysOf(user).map(({ id }) => ({ id }));
}

function nameIn({ user }) {
  if (typeof user !== "string" || !/^\P{C}+$/u.test(user) || Buffer.byteLength(user) > 64) {
    throw new Refusal(400, "BAD_REQUEST");
  }
  return user;
}
