/** `Uint8Array<ArrayBuffer>`, which WebAuthn libraries ask for, spelled for any TypeScript 5. */
type Bytes = ReturnType<Uint8Array["slice"]>;

/** An interceptor of @grpc/grpc-js, spelled so that any copy of that package's types fits. */
// biome-ignore lint/suspicious/noExplicitAny: its own types would tie apps to this package's copy.
type Interceptor = (options: any, nextCall: any) => unknown;

/** What a `SignerClient` does. Have your code take this, and a test can pass a plain object. */
export interface Signer {
  /** Starts a login. */
  issueChallenge(request?: IssueRequest, options?: CallOptions): Promise<IssuedChallenge>;
  /**
   * Checks a token and uses it up. Rejects with `RejectedError` for a no and `UnavailableError`
   * for an outage.
   */
  verifyChallenge(request: VerifyRequest, options?: CallOptions): Promise<VerifiedChallenge>;
  /** Describes the sidecar's keys and replay store. */
  getStatus(options?: CallOptions): Promise<Status>;
  /**
   * The health check: false while the sidecar drains or has no key to sign with. No sidecar at all
   * is an `UnavailableError`, as in any call.
   */
  isServing(options?: CallOptions): Promise<boolean>;
}

export interface ClientOptions {
  /** Defaults to PASSKEY_SIGNER_SOCKET, then to where `passkey-signer serve` listens. */
  socket?: string | undefined;
  /** Each call's deadline, 5,000 by default. Within it a call waits for a starting sidecar. */
  timeoutMs?: number | undefined;
  /** Concurrent calls travel together, unless this is false. */
  batching?: boolean | undefined;
  /**
   * A call that got no verdict is repeated until its deadline, and a token still gets only one yes.
   * With false, an outage fails a verification at once.
   */
  retries?: boolean | undefined;
  /**
   * Interceptors see each attempt. A call that is sent alone runs in its caller's async context. A
   * batch runs outside the contexts of all its callers.
   */
  interceptors?: readonly Interceptor[] | undefined;
}

export interface CallOptions {
  /** Replaces the client's deadline for this call. */
  timeoutMs?: number | undefined;
  /** Ends this call alone, which then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface IssueRequest {
  /** Whose login this is. Leave it out, or empty, for a usernameless one; undefined is refused. */
  userId?: string;
  /** What the token is for, such as "login" or "register". */
  purpose?: string | undefined;
  /** How long the token lives. The default is the sidecar's. */
  ttlMs?: number | undefined;
}

export interface VerifyRequest {
  /** Must equal the issued value. Left out or empty, it matches only a usernameless login. */
  userId?: string;
  /** In base64url, usually from clientDataJSON. */
  challenge: string;
  token: string;
  /** Must equal the issued value. */
  purpose?: string | undefined;
}

export interface IssuedChallenge {
  /** In base64url, as the browser will report it. */
  challenge: string;
  /** Give this to the WebAuthn library, which would encode the string a second time. */
  challengeBytes: Bytes;
  /** Goes to the browser with the challenge, and comes back with the answer. */
  token: string;
  expireTime: Date;
  keyId: string;
}

export interface VerifiedChallenge {
  /** The challenge that the WebAuthn library must expect. */
  challengeBytes: Bytes;
  expireTime: Date;
  keyId: string;
}

export interface CookieOptions {
  /** True by default, which needs HTTPS. Pass false only for development over plain HTTP. */
  secure?: boolean | undefined;
}

/**
 * A request's headers, as Fetch or Node gives them. Or the text of its Cookie header, an array of
 * such texts, or nothing if the request has no Cookie header.
 */
export type CookieHeader =
  | Pick<FetchHeaders, "getSetCookie">
  | { readonly [name: string]: string | readonly string[] | undefined }
  | string
  | readonly string[]
  | null
  | undefined;

/** The part of Fetch's `Headers` that the helper uses. */
export interface FetchHeaders {
  append(name: string, value: string): void;
  getSetCookie(): string[];
}

/** The part of Fetch's `Response`, or of a `NextResponse`, that the helper uses. */
export interface FetchResponse {
  readonly status: number;
  readonly headers: FetchHeaders;
}

/** The part of Node's `ServerResponse`, or of Express' response, that the helper uses. */
export interface NodeResponse {
  getHeader(name: string): number | string | string[] | undefined;
  setHeader(name: string, value: string[]): unknown;
}

/** The part of the cookie store of Next.js or SvelteKit that the helper uses. */
export interface CookieStore {
  getAll(): unknown;
  set(
    name: string,
    value: string,
    attributes: {
      maxAge: number;
      expires?: Date;
      path: string;
      httpOnly: boolean;
      sameSite: "strict";
      secure: boolean;
    },
  ): unknown;
}

/** What `setCookiesOn` takes. */
export type CookieTarget = FetchHeaders | FetchResponse | NodeResponse | CookieStore;

export interface BegunCeremony {
  /** The challenge in base64url, for options that you write as JSON yourself. */
  challenge: string;
  /** Give this to a WebAuthn library, which would encode the string a second time. */
  challengeBytes: Bytes;
  /** The timeout for the options: how long the token lives from now. */
  timeoutMs: number;
  /** What `setCookiesOn` sends, as values of Set-Cookie headers. The last is the new cookie. */
  setCookies: string[];
  /**
   * Adds the new cookie and the deletions of old cookies, and keeps the app's own cookies. Pass a
   * `NextResponse` itself, not its headers. Throws `InvalidArgumentError` for an unknown target, for
   * the request's own headers or cookies, and for headers that are immutable or already sent.
   */
  setCookiesOn(target: CookieTarget): void;
}

export interface FinishRequest {
  /** Must equal the purpose that `begin` got. */
  purpose?: string | undefined;
  /**
   * The signed-in user, if the ceremony is for that user. Another user's token is then rejected with
   * USER_MISMATCH, and is not used up. Undefined, null and "" are invalid arguments.
   */
  userId?: string;
}

export interface FinishedCeremony {
  /** The user that `begin` got, verified by the sidecar. Empty for a usernameless login. */
  userId: string;
  /** The challenge that the WebAuthn library must expect, in base64url. */
  challenge: string;
  /** The same challenge, as bytes. */
  challengeBytes: Bytes;
}

export interface KeyInfo {
  id: string;
  /** One of "staged", "current", "previous" and "expired". */
  state: string;
  rotateTime?: Date | undefined;
  activateTime?: Date | undefined;
  expireTime?: Date | undefined;
}

export interface Status {
  version: string;
  keySource: string;
  keys: KeyInfo[];
  /** The same on hosts that agree on their keys. */
  keysDigest: string;
  nextRotationTime?: Date | undefined;
  /** One of "sqlite", "redis" and "off". */
  replayStore: string;
  /** How far single use reaches: "host", "shared" or "none". */
  replayScope: string;
  warnings: string[];
  /** When shared keys were last read from Redis. Undefined until then, and for other sources. */
  keysReadTime?: Date | undefined;
  /** How many entries of the shared keys this sidecar cannot open. The client always sets it. */
  unopenedKeyEntries?: number;
  /** What starts every Redis key, or "" without Redis. The client always sets it. */
  redisPrefix?: string;
}
