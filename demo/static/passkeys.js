// The browser's half, for the demo and for the example in every language.
// It never sees a token: the browser keeps that in a cookie that scripts cannot read.
//
// A password manager's extension may replace `navigator.credentials`. So this file relies neither
// on a credential's `toJSON`, nor on a request ending when its signal is aborted.

const RENEW_AFTER = 0.8; // Of the challenge's life.
const RETRY_MS = 3000;
const CLOCK_CHECK_MS = 250;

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
    body: JSON.stringify(body, bytesToBase64url),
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

export async function signInWith(options, stopped = takeOver()) {
  const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options);
  return finishSignIn(await showPrompt("get", publicKey, stopped));
}

export async function finishSignIn(credential) {
  return { ...(await post("/login/finish", { credential: fieldsOf(credential) })), credential };
}

async function create(path, body) {
  const options = await post(`${path}/begin`, body);
  const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(options);
  const credential = fieldsOf(await showPrompt("create", publicKey, takeOver()));
  return { ...(await post(`${path}/finish`, { ...body, credential })), options };
}

/** Rejects with a TimeoutError when the token expires. To a browser, `timeout` is only a hint. */
async function showPrompt(method, publicKey, stopped) {
  stopped.throwIfAborted();
  const deadline = Date.now() + publicKey.timeout;
  const signal = withDeadline(stopped, deadline);
  try {
    const request = navigator.credentials[method]({ publicKey, signal });
    const credential = await Promise.race([request, whenAborted(signal)]);
    if (credential) return credential;
    throw signal.reason ?? new DOMException("No passkey was chosen.", "NotAllowedError");
  } catch (error) {
    // The browser's own timeout may come first, and it looks as if the user closed the prompt.
    throw Date.now() > deadline - CLOCK_CHECK_MS ? timeoutError() : error;
  }
}

/**
 * Offers passkeys in the input with autocomplete="username webauthn", until one signs in. Resolves
 * like `signIn`, or to undefined if a prompt takes over or the browser has no autofill.
 */
export async function autofill(onFailure) {
  const stopped = takeOver();
  if (!supported || !(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
  while (!stopped.aborted) {
    const credential = await waitForPick(stopped);
    try {
      if (credential) return await finishPick(credential, stopped);
    } catch (error) {
      if (!stopped.aborted) onFailure(error);
      await pause();
    }
  }
}

/** Every autofill request reports here, because an extension may answer one that was aborted. */
let onPick;

/** Resolves to the passkey that the user picks, or to undefined if a prompt takes over. */
async function waitForPick(stopped) {
  const picked = new AbortController();
  const ended = AbortSignal.any([stopped, picked.signal]);
  let credential;
  onPick = (answer) => {
    credential = answer;
    picked.abort();
  };
  // Failures are not reported: before a pick, the user is waiting for nothing.
  while (!ended.aborted) await offerChallenge(ended).catch(pause);
  return credential;
}

/** A browser would offer a challenge past its timeout, so the request is aborted in time. */
async function offerChallenge(stopped) {
  const asked = Date.now();
  const options = await post("/login/begin");
  const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options);
  const signal = withDeadline(stopped, asked + options.timeout * RENEW_AFTER);
  while (!signal.aborted) {
    const request = navigator.credentials
      .get({ mediation: "conditional", publicKey, signal })
      .then((credential) => credential && onPick(credential));
    await Promise.race([request.then(pause, pause), whenAborted(signal)]);
  }
}

/** If the pick answers a challenge that is too old, a prompt asks again with a new challenge. */
async function finishPick(credential, stopped) {
  try {
    return await finishSignIn(credential);
  } catch (error) {
    if (error.reason !== "EXPIRED" && error.reason !== "NO_TOKEN") throw error;
    return signInWith(await post("/login/begin"), stopped);
  }
}

let current = new AbortController();

/** A page can have one WebAuthn request open, so each request aborts the one before. */
function takeOver() {
  current.abort();
  current = new AbortController();
  return current.signal;
}

/** Checks the clock, because one long timer would stand still while the device sleeps. */
function withDeadline(stopped, deadline) {
  const expiry = new AbortController();
  const signal = AbortSignal.any([stopped, expiry.signal]);
  const check = () => Date.now() > deadline && expiry.abort(timeoutError());
  const timer = setInterval(check, CLOCK_CHECK_MS);
  whenAborted(signal).then(() => clearInterval(timer));
  return signal;
}

function whenAborted(signal) {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    signal.addEventListener("abort", () => resolve());
  });
}

const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));
const timeoutError = () => new DOMException("The challenge has expired.", "TimeoutError");

/** What WebAuthn libraries read from a credential. */
function fieldsOf(credential) {
  const { id, rawId, type, response } = credential;
  return {
    id,
    rawId,
    type,
    authenticatorAttachment: optional(() => credential.authenticatorAttachment),
    clientExtensionResults: optional(() => credential.getClientExtensionResults()) ?? {},
    response: {
      clientDataJSON: response.clientDataJSON,
      attestationObject: response.attestationObject,
      transports: optional(() => response.getTransports()),
      authenticatorData: response.authenticatorData,
      signature: response.signature,
      userHandle: optional(() => response.userHandle),
    },
  };
}

/** On an extension's credential, an optional member may be missing or may throw. */
function optional(read) {
  try {
    return read() ?? undefined;
  } catch {
    return undefined;
  }
}

function bytesToBase64url(_, value) {
  // An extension may give a Uint8Array, or a buffer that fails `instanceof ArrayBuffer`.
  if (typeof value?.byteLength !== "number") return value;
  const base64 = btoa(String.fromCharCode(...new Uint8Array(value)));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}
