// The demo's requests. Each has a time limit, so that no button waits for ever.

import { routes } from "/passkey-signer-browser.js";

const POST = { method: "POST", headers: { "Content-Type": "application/json" }, body: "{}" };

export const named = (path, user) => routes(path, { body: { user } });

/** With no name, the browser offers every passkey that it has for the site. */
export function login(user) {
  const { begin, finish } = named("/login", user);
  // The page keeps the credential, to replay it.
  return { begin, finish: async (credential) => ({ ...(await finish(credential)), credential }) };
}

/** Calls a route that is not part of a ceremony. */
export async function ask(path, { request = POST, seconds = 10 } = {}) {
  const response = await fetch(path, { ...request, signal: AbortSignal.timeout(seconds * 1000) });
  const answer = await response.json();
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.reason), { reason: answer.reason });
}
