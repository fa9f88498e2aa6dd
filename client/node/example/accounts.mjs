// Replace this file with your database. It only stores: the checks are in the other files.

/** `{ handle, name }` by name. A handle is random and permanent. */
export const users = new Map();
/** `{ id, owner, publicKey, counter }` by id. */
export const passkeys = new Map();
/** `{ user, end }` by session id. */
export const sessions = new Map();

export function passkeysOf(user) {
  return [...passkeys.values()].filter(({ owner }) => owner.handle === user.handle);
}
