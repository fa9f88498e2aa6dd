// The browser's half, for the demo and for the example in every language.
// It never sees a token: the browser keeps that in a cookie that scripts cannot read.

const RENEW_AFTER = 0.8; // Of the challenge's life.
const RETRY_MS = 3000;

export class Refusal extends Error {
  constructor(reason) {
    super(reason);
    this.reason = reason;
  }
}

export const supported = Boolean(window.PublicKeyCredential?.parseCreationOptionsFromJSON);

export async function post(path, body = {}) {
  const response = await fetch(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.reason);
  return answer;
}

export const register = (user) => create("/register", { user });
export const addPasskey = () => create("/add", {});
export const signOut = () => post("/logout");
/** Resolves to the signed-in user's name, if there is one. */
export const whoAmI = async () => (await post("/whoami").catch(() => ({}))).user;

/** With an empty name, the browser offers every passkey that it has for the site. */
export async function signIn(user) {
  return signInWith(await post("/login/begin", { user }));
}

export async function signInWith(options) {
  const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options);
  return finishSignIn(await navigator.credentials.get({ publicKey, signal: limit(options) }));
}

export async function finishSignIn(credential) {
  return { ...(await post("/login/finish", { credential })), credential };
}

/**
 * Offers passkeys in the input with autocomplete="username webauthn", until one signs in. Resolves
 * like `signIn`, or to undefined if a prompt takes over or the browser has no autofill.
 */
export async function autofill(onFailure) {
  const stopped = takeOver();
  if (!supported || !(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
  while (!stopped.aborted) {
    let credential;
    try {
      credential = await offer(stopped);
      if (credential) return await finishSignIn(credential);
    } catch (error) {
      if (credential) onFailure(error); // Before a pick, the user is waiting for nothing.
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

/** Offers one challenge. A browser would keep it past its timeout, so it is withdrawn in time. */
async function offer(stopped) {
  const asked = Date.now();
  const options = await post("/login/begin");
  const stale = new AbortController();
  const signal = AbortSignal.any([stopped, stale.signal]);
  // By the clock, because one long timer would stand still while the device sleeps.
  const due = asked + options.timeout * RENEW_AFTER;
  const watch = setInterval(() => Date.now() > due && stale.abort(), 250);
  try {
    const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options);
    return await navigator.credentials.get({ mediation: "conditional", publicKey, signal });
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    clearInterval(watch);
  }
}

async function create(path, body) {
  const options = await post(`${path}/begin`, body);
  const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(options);
  const credential = await navigator.credentials.create({ publicKey, signal: limit(options) });
  return { ...(await post(`${path}/finish`, { ...body, credential })), options };
}

/** The options' timeout is only a hint to a browser. This closes the prompt as the token expires. */
function limit({ timeout }) {
  return AbortSignal.any([takeOver(), AbortSignal.timeout(timeout)]);
}

let current = new AbortController();

/** A page can have one WebAuthn request open, so each ends the one before. */
function takeOver() {
  current.abort();
  current = new AbortController();
  return current.signal;
}
