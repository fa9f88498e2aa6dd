// Replace this file with your database. It only stores: the checks are in app.mjs.

import { MemoryStore } from "express-session";

/** `{ handle, name }` by name. A handle is random and permanent. */
export const users = new Map();
/** `{ id, owner, publicKey, counter }` by id. */
export const passkeys = new Map();
/** Any store for express-session fits here. */
export const sessions = new MemoryStore();

export function passkeysOf(user) {
  return [...passkeys.values()].filter(({ owner }) => owner.handle === user.handle);
}
