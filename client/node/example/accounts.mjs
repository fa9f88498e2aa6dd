// Stands in for your database and your framework's sessions.

import { randomBytes } from "node:crypto";

export class Refusal extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
    this.reason = reason;
  }
}

export const sessionSeconds = Number(process.env.SESSION_SECONDS || 3600);
export const randomId = () => randomBytes(32).toString("base64url");

/** `{ handle, name }` by name: in a database, a unique index. A handle is random and permanent. */
export const users = new Map();
/** `{ id, owner, publicKey, counter }` by id, which is unique among all users. */
export const passkeys = new Map();
const sessions = new Map();

export function addUser(first) {
  // Two people can begin with the same name.
  if (users.has(first.owner.name)) throw new Refusal(409, "NAME_TAKEN");
  addPasskey(first);
  users.set(first.owner.name, first.owner);
}

export function addPasskey(passkey) {
  // The sender chooses the id, and may choose a victim's.
  if (passkeys.has(passkey.id)) throw new Refusal(409, "PASSKEY_TAKEN");
  passkeys.set(passkey.id, passkey);
}

export function passkeysOf(user) {
  return [...passkeys.values()].filter(({ owner }) => owner.handle === user?.handle);
}

export function openSession(user) {
  const session = randomId();
  sessions.set(session, { user, end: Date.now() + sessionSeconds * 1000 });
  return session;
}

export function closeSession(session) {
  sessions.delete(session);
}

export function signedIn(session) {
  const found = sessions.get(session);
  if (!found || Date.now() > found.end) throw new Refusal(401, "SIGNED_OUT");
  return found.user;
}
