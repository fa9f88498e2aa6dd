// Replace this file with your database. It only stores: the checks are in app.mjs.
// Compare ids and handles exactly: MySQL and MariaDB ignore letter case by default.

import { MemoryStore } from "express-session";

/**
 * `{ handle, name }` by handle. A handle is random, permanent and never reused. A name may change or
 * pass to someone else, so no other table holds it.
 */
export const users = new Map();
/** `{ id, ownerHandle, publicKey, counter }` by id. */
export const passkeys = new Map();
/** Any store for express-session fits here. */
export const sessions = new MemoryStore();

export function userNamed(name) {
  return [...users.values()].find((user) => user.name === name);
}

export function passkeysOf(user) {
  return [...passkeys.values()].filter(({ ownerHandle }) => ownerHandle === user.handle);
}
