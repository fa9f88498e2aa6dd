/**
 * Asks your server for WebAuthn's options as JSON, bare or inside `{ publicKey }`. Their `timeout`
 * is the life of the challenge, and counts as two minutes if it is missing.
 */
export type Begin = () => object | PromiseLike<object>;

export interface Ceremony<Credential, Result> {
  begin: Begin;
  /**
   * Sends the credential to your server. To report a refusal, it must throw an error that has the
   * sidecar's `reason` as a property. Whatever it returns counts as a success.
   */
  finish: (credential: Credential) => Result | PromiseLike<Result>;
  /** Stops the call. A `finish` that is already running cannot be undone, so its result stands. */
  signal?: AbortSignal | undefined;
}

export interface Autofill<Result> extends Ceremony<SignInCredential, Result> {
  /** Hears of each failure, after which autofill goes on. The default is `console.error`. */
  onError?: ((error: Error & { reason?: string }) => void) | undefined;
}

/** A credential as plain JSON. All bytes are in base64url. */
export interface CredentialJSON<Response> {
  id: string;
  rawId: string;
  type: "public-key";
  authenticatorAttachment?: "platform" | "cross-platform";
  clientExtensionResults: {
    appid?: boolean;
    credProps?: { rk?: boolean };
    largeBlob?: { supported?: boolean; blob?: string; written?: boolean };
    prf?: { enabled?: boolean; results?: { first: string; second?: string } };
  };
  response: Response;
}

export type RegistrationCredential = CredentialJSON<{
  clientDataJSON: string;
  attestationObject: string;
  authenticatorData?: string;
  publicKey?: string;
  publicKeyAlgorithm?: number;
  transports?: ("ble" | "hybrid" | "internal" | "nfc" | "smart-card" | "usb")[];
}>;

export type SignInCredential = CredentialJSON<{
  clientDataJSON: string;
  authenticatorData: string;
  signature: string;
  userHandle?: string;
}>;

/** Options for `fetch`, such as `credentials` or a CSRF token in `headers`. */
export interface RouteOptions extends Omit<RequestInit, "body" | "method" | "window"> {
  /** More fields for the JSON of both requests, such as `{ user: "alice" }`. */
  body?: Record<string, unknown> | undefined;
}

export interface Routes<Result> {
  begin: () => Promise<object>;
  finish: (credential: RegistrationCredential | SignInCredential) => Promise<Result>;
}

/**
 * Gives a `begin` and a `finish` that POST JSON to `path` + "/begin" and "/finish". `finish` sends
 * `{ credential }`. Both resolve to the server's JSON, or to `{}` if the answer is empty.
 *
 * A refusal throws an error whose `reason` is the body's `reason`, or else `HTTP_` and the status.
 * A request that has no answer after 20 seconds throws a `TimeoutError`.
 *
 * If `options` is a function, each request calls it, because a page outlives its CSRF token.
 */
export function routes<Result = Record<string, unknown>>(
  path: string | URL,
  options?: RouteOptions | (() => RouteOptions | PromiseLike<RouteOptions>),
): Routes<Result>;

/** Whether this page can use passkeys. It is false on a server, and on a page without HTTPS. */
export function isSupported(): boolean;

/** Shows a prompt that creates a passkey. Resolves and rejects like {@link signIn}. */
export function register<Result>(
  ceremony: Ceremony<RegistrationCredential, Result>,
): Promise<Result>;

/**
 * Shows a prompt that signs in, and resolves to the result of `finish`. A second call within a
 * second shares the open prompt. A later call replaces the prompt.
 *
 * Rejects with the error of `begin`, of `finish` or of the browser. The error's name is
 * `NotAllowedError` if the user closed the prompt, `TimeoutError` if the challenge expired, and
 * `AbortError` if the prompt was replaced or its signal was aborted.
 */
export function signIn<Result>(ceremony: Ceremony<SignInCredential, Result>): Promise<Result>;

/**
 * Offers passkeys in the input with `autocomplete="username webauthn"`, and renews the challenge
 * while the page is visible. Resolves to the result of `finish`, and never rejects.
 *
 * Resolves to undefined if the browser has no autofill, the signal is aborted, a prompt succeeds,
 * or a new call replaces this call.
 */
export function autofill<Result>(ceremony: Autofill<Result>): Promise<Result | undefined>;
