// Registering, adding a passkey and signing in. Nothing is kept between begin and finish.

import {
  generateAuthenticationOptions,
  generateRegistrationOptions,
  verifyAuthenticationResponse,
  verifyRegistrationResponse,
} from "@simplewebauthn/server";
import { decodeClientDataJSON, isoBase64URL } from "@simplewebauthn/server/helpers";
import { SignerClient } from "passkey-signer-client";
import * as accounts from "./accounts.mjs";
import { Refusal } from "./accounts.mjs";

export const port = Number(process.env.PORT || 8080);
export const origin = process.env.ORIGIN || `http://localhost:${port}`;
const rpID = new URL(origin).hostname;
const signer = new SignerClient();

export function beginRegistration(body, cookies) {
  const user = { handle: accounts.randomId(), name: nameIn(body) };
  if (accounts.users.has(user.name)) throw new Refusal(409, "NAME_TAKEN");
  // With the name in the purpose, the token cannot finish under another.
  return creationOptions(cookies, user, `register ${user.name}`);
}

export async function finishRegistration(body, cookies) {
  const name = nameIn(body);
  const { handle, expected } = await spendToken(body, cookies, `register ${name}`);
  const user = { handle, name };
  accounts.addUser(await newPasskey(expected, user));
  return signIn(cookies, user);
}

export function beginAdding(_, cookies) {
  return creationOptions(cookies, accounts.signedIn(cookies.session()), "add");
}

export async function finishAdding(body, cookies) {
  const user = accounts.signedIn(cookies.session());
  const { handle, expected } = await spendToken(body, cookies, "add");
  if (handle !== user.handle) throw new Refusal(401, "USER_MISMATCH");
  accounts.addPasskey(await newPasskey(expected, user));
  return { user: user.name };
}

/** Without a name, the browser offers every passkey that it has for the site. */
export async function beginLogin(body, cookies) {
  const named = (body.user ?? "") !== "";
  const user = named ? accounts.users.get(nameIn(body)) : undefined;
  if (named && !user) throw new Refusal(401, "UNKNOWN_USER");
  return generateAuthenticationOptions({
    ...(await issue(cookies, user?.handle ?? "", "login")),
    rpID,
    allowCredentials: descriptors(user),
    userVerification: "required",
  });
}

export async function finishLogin(body, cookies) {
  const { handle, expected } = await spendToken(body, cookies, "login");
  const passkey = accounts.passkeys.get(body.credential.id);
  // WebAuthn 7.2, step 6: the token or the answer names a user, and only the owner.
  const named = [handle, body.credential.response.userHandle].filter(Boolean);
  if (!passkey || !named.length || named.some((each) => each !== passkey.owner.handle)) {
    throw new Refusal(401, "WEBAUTHN");
  }
  const result = await accepted(verifyAuthenticationResponse({ ...expected, credential: passkey }));
  // Another login may have ended during the wait.
  passkey.counter = Math.max(passkey.counter, result.authenticationInfo.newCounter);
  return signIn(cookies, passkey.owner);
}

export function logOut(_, cookies) {
  accounts.closeSession(cookies.session());
  cookies.keepSession("", 0);
  return {};
}

export function whoAmI(_, cookies) {
  return { user: accounts.signedIn(cookies.session()).name };
}

function signIn(cookies, user) {
  accounts.closeSession(cookies.session());
  cookies.keepSession(accounts.openSession(user), accounts.sessionSeconds);
  return { user: user.name };
}

/** A challenge, and the milliseconds that the browser has to answer it. */
async function issue(cookies, handle, purpose) {
  const issued = await signer.issueChallenge({ userId: handle, purpose });
  const timeout = Math.max(1, issued.expireTime - Date.now());
  cookies.keepToken({ challenge: issued.challenge, handle, token: issued.token, timeout });
  return { challenge: issued.challengeBytes, timeout }; // The text would be encoded again.
}

/** The handle and what the library must expect, once the sidecar has vouched for them. */
async function spendToken({ credential }, cookies, purpose) {
  const challenge = challengeIn(credential);
  const { handle, token } = cookies.token(challenge);
  const verified = await signer.verifyChallenge({ userId: handle, challenge, token, purpose });
  const expected = {
    response: credential,
    expectedChallenge: isoBase64URL.fromBuffer(verified.challengeBytes),
    expectedOrigin: origin,
    expectedRPID: rpID,
    requireUserVerification: true, // The passkey is the only factor.
  };
  return { handle, expected };
}

async function creationOptions(cookies, user, purpose) {
  return generateRegistrationOptions({
    ...(await issue(cookies, user.handle, purpose)),
    rpID,
    rpName: "passkey-signer example",
    userID: isoBase64URL.toBuffer(user.handle),
    userName: user.name,
    excludeCredentials: descriptors(user),
    authenticatorSelection: { residentKey: "required", userVerification: "required" },
  });
}

async function newPasskey(expected, owner) {
  const { registrationInfo } = await accepted(verifyRegistrationResponse(expected));
  // WebAuthn 7.1. The library takes an id of any length.
  const { length } = isoBase64URL.toBuffer(registrationInfo.credential.id);
  if (length === 0 || length > 1023) throw new Refusal(401, "WEBAUTHN");
  return { ...registrationInfo.credential, owner };
}

/** SimpleWebAuthn refuses in two ways: it throws, or it gives `verified: false`. */
async function accepted(verification) {
  const result = await verification.catch(() => undefined);
  if (!result?.verified) throw new Refusal(401, "WEBAUTHN");
  return result;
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

function challengeIn(credential) {
  try {
    const { challenge } = decodeClientDataJSON(credential.response.clientDataJSON);
    if (typeof challenge === "string") return challenge;
  } catch {
    // What cannot be read is refused like an answer without a challenge.
  }
  throw new Refusal(400, "BAD_REQUEST");
}
