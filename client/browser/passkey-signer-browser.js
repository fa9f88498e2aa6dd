// The browser's half of a passkey login. The .d.ts file documents the exports.
//
// A password manager's extension may replace `navigator.credentials`. So this file relies neither
// on a credential's `toJSON`, nor on a request ending when its signal is aborted.

/** @import * as api from "./passkey-signer-browser.js" */
/** @typedef {"create" | "get"} Method */
/** @typedef {{ publicKey: any, askedAt: number, life: number }} Challenge */

const DEFAULT_LIFE_MS = 120_000;
const RENEW_AFTER = 0.95; // Of a challenge's life. A renewal cancels a pick that is under way.
const DOUBLE_CLICK_MS = 1000;
const CLOCK_CHECK_MS = 250;
const ANSWER_TIMEOUT_MS = 20_000;
const MIN_PAUSE_MS = 1000;
const MAX_PAUSE_MS = 30_000;

/** Refusals that mean only that the user picked too late. */
const TOO_LATE = ["EXPIRED", "NO_TOKEN"];
/** The user cancelled a pick, the page lost the focus, or another request was in the way. */
const INTERRUPTIONS = ["NotAllowedError", "AbortError", "OperationError"];
/** The paths of the options that hold bytes. */
const BYTE_OPTIONS = [
  /^\.(challenge|user\.id|(allow|exclude)Credentials\.\d+\.id)$/,
  /^\.extensions\.(prf\..+\.(first|second)|largeBlob\.write|credBlob)$/,
];
/** The options that `routes` passes on to `fetch`, beside `body`, `headers` and `signal`. */
const FETCH_OPTION =
  /^(cache|credentials|integrity|keepalive|mode|priority|redirect|referrer(Policy)?)$/;

// A page can have only one WebAuthn request open, so all calls share this state.

/** @type {{ method: Method, at: number, stop: AbortController, result: Promise<any> } | undefined} */
let lastPrompt;
/** @type {AbortController | undefined} Ends autofill. */
let wholeAutofill;
/** @type {AbortController | undefined} Ends only what autofill is doing now. */
let autofillRound;
/** @type {Credential | undefined} An extension may answer a request that was aborted long ago. */
let picked;
/** Autofill's pace is kept here, so that restarting autofill does not make it faster. */
const pace = { triedAt: 0, failedAt: 0, pause: 0 };

/** @type {typeof api.isSupported} */
export const isSupported = () => Boolean(globalThis.PublicKeyCredential && navigator.credentials);

/** @type {typeof api.register} */
export const register = (ceremony) => startPrompt("create", ceremony);

/** @type {typeof api.signIn} */
export const signIn = (ceremony) => startPrompt("get", ceremony);

/** @type {typeof api.routes} */
export function routes(path, options) {
  const base = `${path}`.replace(/\/$/, "");
  return {
    begin: () => post(`${base}/begin`, options),
    finish: (credential) => post(`${base}/finish`, options, { credential }),
  };
}

/** @type {(url: string, options: Parameters<typeof api.routes>[1], own?: object) => Promise<any>} */
async function post(url, options, own) {
  const given = typeof options === "function" ? await options() : options;
  const { body = {}, headers: extra, signal, ...rest } = given ?? {};
  const unknown = Object.keys(rest).find((key) => !FETCH_OPTION.test(key));
  // A string or a FormData would lose its fields in silence.
  if (unknown || `${body}` !== "[object Object]") {
    throw new TypeError(`routes() cannot send this ${unknown ?? "body"}. Use { body: { field } }.`);
  }
  const headers = new Headers(extra);
  headers.set("Content-Type", "application/json");
  const request = { ...rest, method: "POST", headers, body: JSON.stringify({ ...body, ...own }) };
  const askedAt = Date.now();
  const late = () => since(askedAt) > ANSWER_TIMEOUT_MS;
  const answer = await wait(signal ?? new AbortController().signal, late, async (signal) =>
    readAnswer(await fetch(url, { ...request, signal })),
  );
  if (answer === undefined) throw noAnswer(url);
  return answer;
}

/** @type {(response: Response) => Promise<any>} */
async function readAnswer(response) {
  if (!response.ok) {
    const refusal = await response.json().catch(() => {});
    const reason =
      (typeof refusal?.reason === "string" && refusal.reason) || `HTTP_${response.status}`;
    throw Object.assign(new Error(reason), { reason });
  }
  const text = await response.text();
  try {
    return JSON.parse(text || "{}") ?? {};
  } catch {
    // A redirect to a sign-in page ends in HTML with the status 200, which is no success.
    throw new TypeError(`${response.url} gave no JSON.`);
  }
}

/** @type {(method: Method, ceremony: api.Ceremony<any, any>) => Promise<any>} */
async function startPrompt(method, ceremony) {
  if (ceremony.signal?.aborted) throw new DOMException("The call was aborted.", "AbortError");
  if (!isSupported()) throw new DOMException("Passkeys are not available.", "NotSupportedError");
  if (promptIsOpen() && lastPrompt?.method === method && since(lastPrompt.at) < DOUBLE_CLICK_MS) {
    follow(ceremony.signal, lastPrompt.stop);
  } else {
    lastPrompt?.stop.abort();
    autofillRound?.abort();
    const stop = follow(ceremony.signal);
    const result = runPrompt(method, ceremony, stop.signal).finally(() => stop.abort());
    lastPrompt = { method, at: Date.now(), stop, result };
  }
  return lastPrompt.result;
}

/** @type {(method: Method, ceremony: api.Ceremony<any, any>, signal: AbortSignal) => Promise<any>} */
async function runPrompt(method, { begin, finish }, signal) {
  const credential = await showPrompt(method, await getChallenge(begin, signal), signal);
  const result = await send(finish, credential, signal);
  wholeAutofill?.abort();
  pace.pause = 0;
  return result;
}

/**
 * Closes the prompt when its token expires, because to a browser `timeout` is only a hint.
 * @type {(method: Method, challenge: Challenge, signal: AbortSignal) => Promise<Credential>}
 */
async function showPrompt(method, { publicKey, askedAt, life }, signal) {
  // The margin covers the browser's own timeout, which looks as if the user closed the prompt.
  const expired = () => since(askedAt) > life - CLOCK_CHECK_MS;
  const credential = await wait(signal, expired, (signal) =>
    navigator.credentials[method]({ publicKey, signal }),
  ).catch((error) => {
    if (signal.aborted || !expired()) throw error;
  });
  if (credential) return credential;
  if (expired()) throw expiry();
  throw new DOMException("No passkey was chosen.", "NotAllowedError");
}

/** @type {typeof api.autofill} */
export async function autofill({ begin, finish, signal, onError = console.error }) {
  if (signal?.aborted || !isSupported()) return;
  wholeAutofill?.abort();
  const stop = follow(signal);
  wholeAutofill = stop;
  picked = undefined;
  /** @param {any} error In a promise of its own, an `onError` that throws cannot end autofill. */
  const report = (error) => void (stop.signal.aborted || Promise.resolve(error).then(onError));
  const hasAutofill = () => PublicKeyCredential.isConditionalMediationAvailable?.();
  if (!(await wait(stop.signal, () => false, hasAutofill).catch(report))) stop.abort();
  while (!stop.signal.aborted) {
    const round = follow(stop.signal);
    autofillRound = round;
    let pick;
    try {
      pick = await waitForPick(begin, round.signal);
      const result = await finishPick(pick, { begin, finish }, round.signal);
      stop.abort();
      return result;
    } catch (error) {
      if (round.signal.aborted && error === round.signal.reason) continue;
      round.abort();
      if (!pick) slowDown(); // A user whose pick was refused may want to try another passkey.
      report(error);
    }
  }
  return undefined;
}

/**
 * Offers one challenge after another, because a browser would offer a challenge past its timeout.
 * @type {(begin: api.Begin, signal: AbortSignal) => Promise<Credential>}
 */
async function waitForPick(begin, signal) {
  let challenge;
  for (;;) {
    await wait(signal, () => (picked ? !promptIsOpen() : mayTry()));
    if (picked) break;
    if (!challenge || isOld(challenge)) challenge = await renew(begin, signal);
    await offer(challenge, signal);
  }
  const credential = picked;
  picked = undefined;
  return credential;
}

/** @type {(challenge: Challenge, signal: AbortSignal) => Promise<void>} */
async function offer(challenge, signal) {
  const { publicKey } = challenge;
  const isOver = () => Boolean(picked) || isOld(challenge);
  await wait(signal, isOver, async (signal) => {
    const answer = await navigator.credentials.get({ mediation: "conditional", publicKey, signal });
    picked = answer ?? picked;
  }).catch((error) => {
    if (signal.aborted || !INTERRUPTIONS.includes(error?.name)) throw error;
  });
  if (!isOver()) pace.triedAt = Date.now(); // The same challenge is offered again after a pause.
}

/**
 * If the pick answers a challenge that is too old, a prompt asks again with a new challenge.
 * @type {(pick: Credential, ceremony: api.Ceremony<any, any>, signal: AbortSignal) => Promise<any>}
 */
async function finishPick(pick, { begin, finish }, signal) {
  try {
    return await send(finish, pick, signal);
  } catch (error) {
    if (!TOO_LATE.includes(/** @type {any} */ (error)?.reason)) throw error;
    await wait(signal, mayTry);
    return send(finish, await showPrompt("get", await renew(begin, signal), signal), signal);
  }
}

/** @type {(begin: api.Begin, signal: AbortSignal) => Promise<Challenge>} */
async function renew(begin, signal) {
  pace.triedAt = Date.now();
  const challenge = await getChallenge(begin, signal, ANSWER_TIMEOUT_MS);
  if (isOld(challenge)) throw expiry();
  return challenge;
}

/** Doubles the pause while failures that need no user follow each other. */
function slowDown() {
  if (since(pace.failedAt) > 2 * MAX_PAUSE_MS) pace.pause = 0;
  pace.pause = Math.min(2 * (pace.pause || MIN_PAUSE_MS), MAX_PAUSE_MS);
  pace.failedAt = Date.now();
}

const expiry = () => new DOMException("The challenge has expired.", "TimeoutError");

/** @param {string} source */
const noAnswer = (source) => new DOMException(`${source} gave no answer.`, "TimeoutError");

const promptIsOpen = () => lastPrompt?.stop.signal.aborted === false;

const mayTry = () =>
  !promptIsOpen() &&
  !document.hidden &&
  since(pace.triedAt) >= MIN_PAUSE_MS &&
  since(pace.failedAt) >= pace.pause;

/** @type {(challenge: Challenge) => boolean} */
const isOld = ({ askedAt, life }) => since(askedAt) > life * RENEW_AFTER;

/** @type {(time: number) => number} A clock that is set back must not stop the renewals. */
const since = (time) => Math.abs(Date.now() - time);

/** @type {(begin: api.Begin, signal: AbortSignal, patience?: number) => Promise<Challenge>} */
async function getChallenge(begin, signal, patience = Infinity) {
  const askedAt = Date.now();
  const late = () => since(askedAt) > patience;
  /** @type {any} */
  const json = await wait(signal, late, () => begin());
  if (!json && late()) throw noAnswer("begin()");
  const publicKey = decode(json?.publicKey ?? json);
  if (!publicKey?.challenge) throw new TypeError("begin() gave no options with a challenge.");
  return { publicKey, askedAt, life: publicKey.timeout > 0 ? publicKey.timeout : DEFAULT_LIFE_MS };
}

/**
 * Waits for the result of `work`, or gives undefined as soon as `isOver()`. Rejects when `signal`
 * is aborted. It polls, because one long timer would stand still while the device sleeps.
 * @template T
 * @param {AbortSignal} signal
 * @param {() => boolean} isOver
 * @param {(signal: AbortSignal) => T | PromiseLike<T>} [work] Its signal is aborted at the end.
 * @returns {Promise<T | undefined>}
 */
async function wait(signal, isOver, work) {
  signal.throwIfAborted();
  if (isOver()) return;
  const end = follow(signal);
  const timer = setInterval(() => isOver() && end.abort(), CLOCK_CHECK_MS);
  const ended = new Promise((resolve) =>
    end.signal.addEventListener("abort", () => resolve(void 0)),
  );
  try {
    return await Promise.race(work ? [ended, work(end.signal)] : [ended]);
  } finally {
    clearInterval(timer);
    end.abort();
    signal.throwIfAborted();
  }
}

/**
 * Aborts `controller` when `signal` is aborted. Older browsers have no `AbortSignal.any`.
 * @param {AbortSignal | undefined} signal
 */
function follow(signal, controller = new AbortController()) {
  signal?.addEventListener("abort", () => controller.abort(), { signal: controller.signal });
  return controller;
}

/**
 * Turns JSON into options. Older browsers have no `parseRequestOptionsFromJSON`.
 * @type {(value: any, path?: string) => any}
 */
function decode(value, path = "") {
  if (value === null || value === undefined) return undefined; // Browsers refuse a null.
  if (BYTE_OPTIONS.some((pattern) => pattern.test(path))) {
    try {
      const text = atob(value.replaceAll("-", "+").replaceAll("_", "/"));
      return Uint8Array.from(text, (character) => character.charCodeAt(0)).buffer;
    } catch {
      throw new TypeError(`begin() gave options whose ${path.slice(1)} is not base64url.`);
    }
  }
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((item, index) => decode(item, `${path}.${index}`));
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, decode(item, `${path}.${key}`)]),
  );
}

/**
 * Calls `finish` with the credential as plain JSON.
 * @type {(finish: (json: any) => unknown, credential: any, signal: AbortSignal) => unknown}
 */
function send(finish, credential, signal) {
  signal.throwIfAborted();
  const { id, rawId, type, response } = credential;
  const fields = {
    id,
    rawId,
    type,
    authenticatorAttachment: optional(() => credential.authenticatorAttachment),
    clientExtensionResults: optional(() => credential.getClientExtensionResults()) ?? {},
    response: {
      clientDataJSON: response.clientDataJSON,
      authenticatorData:
        response.authenticatorData ?? optional(() => response.getAuthenticatorData()),
      attestationObject: response.attestationObject,
      transports: optional(() => response.getTransports()),
      publicKey: optional(() => response.getPublicKey()),
      publicKeyAlgorithm: optional(() => response.getPublicKeyAlgorithm()),
      signature: response.signature,
      userHandle: optional(() => response.userHandle),
    },
  };
  return finish(JSON.parse(JSON.stringify(fields, encodeBytes)));
}

/**
 * On an extension's credential, an optional member may be missing or may throw.
 * @param {() => unknown} read
 */
function optional(read) {
  try {
    return read() ?? undefined;
  } catch {
    return undefined;
  }
}

/**
 * An extension may give bytes as a view, as a plain Array, or as a buffer that fails `instanceof`.
 * @type {(key: string, value: any) => unknown}
 */
function encodeBytes(key, value) {
  const isBytes = Array.isArray(value) ? key !== "transports" : value?.byteLength >= 0;
  if (!isBytes) return value;
  const bytes = ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value);
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}
