/**
 * Reads and writes the challenge cookie, which docs/integrating.md describes. Every language follows
 * these rules, and tests/vectors/cookies.json checks that they agree.
 */

import { isUtf8 } from "node:buffer";
import { invalid, RejectedError } from "./errors.js";
import { isText, LIMITS } from "./messages.js";
import type { BegunCeremony, IssuedChallenge } from "./types.js";

/** For all Cookie headers together, and for clientDataJSON. */
const MAX_INPUT_BYTES = 64 * 1024;
/** What every browser stores, attributes included (RFC 6265, 6.1). */
const MAX_COOKIE_BYTES = 4096;
/** nginx, Apache and Tomcat refuse a Cookie header over 8 KiB. */
const MAX_HEADER_BYTES = 7168;
/** Our cookies' share of the header, which leaves room for the app's. */
const MAX_TOTAL_BYTES = 4096;
/** nginx allows 4 KiB for all the headers of a response. */
const MAX_DELETIONS = 16;
/** The cookie outlives its token, so that a late answer is told EXPIRED. */
const GRACE_SECONDS = 60;
/** What timers in browsers can hold. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;
/** JSON parsers differ in how deep they go. Browsers need one or two. */
const MAX_BRACKETS = 100;
/** Next.js drops Max-Age=0 when it rewrites a response's cookies, and keeps Expires. */
const EXPIRED = "Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT";

/**
 * A looser reader lets a subdomain imitate "__Host-": with a comma inside the value of its own
 * cookie, or with a Unicode space before the name.
 */
const PAIR = /^[ \t]*((?:__Host-)?passkey-[\w-]{43})=("?)([\w.-]+)\2[ \t]*$/;

/** What a request claims. Nothing here is true until the sidecar has verified it. */
interface Claim {
  userId: string;
  challenge: string;
  token: string;
}

interface Cookie {
  name: string;
  token: string;
  userId: string;
  expiresAt: number;
}

/** The challenge cookies of one request. */
export class CookieJar {
  /** One character for each byte on the wire. */
  readonly #header: string;
  readonly #prefix: string;
  readonly #attributes: string;
  readonly #cookies: Cookie[] = [];

  constructor(lines: string[], secure: boolean) {
    const headers = lines.filter((line) => line).map(onTheWire);
    if (headers.reduce((sum, header) => sum + header.length, 0) > MAX_INPUT_BYTES) {
      throw invalid(`the Cookie headers are over the limit of ${MAX_INPUT_BYTES} bytes`);
    }
    this.#header = headers.join("; ");
    this.#prefix = secure ? "__Host-passkey-" : "passkey-";
    this.#attributes = `Path=/; HttpOnly; SameSite=Strict${secure ? "; Secure" : ""}`;
    for (const pair of this.#header.split(";")) {
      const [, name = "", , token = ""] = PAIR.exec(pair) ?? [];
      if (name.startsWith(this.#prefix) && token.length <= MAX_COOKIE_BYTES) {
        this.#cookies.push(readCookie(name, token));
      }
    }
    // Not every client sends its oldest cookie first.
    this.#cookies.sort((first, second) => first.expiresAt - second.expiresAt);
  }

  /** Makes the new cookie, and deletes old cookies to make room for it. */
  add(
    { challenge, token, expireTime }: IssuedChallenge,
    now: number,
  ): Pick<BegunCeremony, "timeoutMs" | "setCookies"> {
    const name = this.#prefix + challenge;
    // A test's clock can be years off.
    const timeoutMs = Math.min(Math.max(1, expireTime.getTime() - now), MAX_TIMEOUT_MS);
    const maxAge = Math.floor(timeoutMs / 1000) + GRACE_SECONDS;
    const added = `${name}=${token}; Max-Age=${maxAge}; ${this.#attributes}`;
    if (added.length > MAX_COOKIE_BYTES) {
      throw invalid(
        `userId is too long: its cookie would be over ${MAX_COOKIE_BYTES} bytes, ` +
          "and a browser would drop it",
      );
    }
    return { timeoutMs, setCookies: [...this.#makeRoom(size({ name, token })), added] };
  }

  /** Finds the token of the challenge that the browser answered. */
  find(clientDataJSON: string): Claim {
    const challenge = readChallenge(clientDataJSON);
    const name = this.#prefix + challenge;
    const cookie = this.#cookies.findLast((each) => each.name === name);
    if (cookie) return { userId: cookie.userId, challenge, token: cookie.token };
    throw new RejectedError(`NO_TOKEN: ${this.#whyNoToken()}`, "NO_TOKEN");
  }

  /** Deletes our oldest cookies, until the browser's next header fits both limits. */
  #makeRoom(needed: number): string[] {
    const ours = this.#cookies.reduce((sum, cookie) => sum + size(cookie), 0);
    let room = Math.min(MAX_TOTAL_BYTES - ours, MAX_HEADER_BYTES - this.#header.length);
    const deletions = [];
    for (const cookie of this.#cookies.slice(0, MAX_DELETIONS)) {
      if (room >= needed) break;
      room += size(cookie);
      deletions.push(`${cookie.name}=; ${EXPIRED}; ${this.#attributes}`);
    }
    return deletions;
  }

  #whyNoToken(): string {
    if (!this.#header) {
      return (
        "the call had no Cookie header; " +
        "the browser sent no cookie, or the app did not pass the request's headers"
      );
    }
    if (this.#cookies.length === 0) {
      return (
        "the Cookie header has no challenge cookie; " +
        "the cookie expired or was not stored, or a proxy changed it"
      );
    }
    return (
      "the Cookie header has only the cookies of other challenges; " +
      "another browser began this ceremony, or its cookie expired or was deleted to make room"
    );
  }
}

/** Node and Fetch decode a header as Latin-1. Other text was decoded as UTF-8. */
function onTheWire(header: string): string {
  if (header.length > MAX_INPUT_BYTES) return header; // It is refused unread.
  return /[\u0100-\uffff]/.test(header) ? Buffer.from(header).toString("latin1") : header;
}

function size({ name, token }: Pick<Cookie, "name" | "token">): number {
  return `${name}=${token}; `.length;
}

/** A token that cannot be read gets defaults. The sidecar then rejects it, with the reason. */
function readCookie(name: string, token: string): Cookie {
  const { u, e } = parseObject(decode(token.split(".")[0] ?? ""));
  const userId = isText(u) && Buffer.byteLength(u) <= LIMITS.userId ? u : "";
  return { name, token, userId, expiresAt: Number.isFinite(e) ? (e as number) : 0 };
}

function readChallenge(clientDataJSON: unknown): string {
  const text = typeof clientDataJSON === "string" ? clientDataJSON : "";
  if (text.length > MAX_INPUT_BYTES) {
    throw invalid(`clientDataJSON is over the limit of ${MAX_INPUT_BYTES} bytes`);
  }
  const bytes = decode(text);
  const brackets = bytes.toString("latin1").match(/[[{]/g)?.length ?? 0;
  const challenge = brackets <= MAX_BRACKETS && parseObject(bytes).challenge;
  if (typeof challenge !== "string") {
    throw invalid("clientDataJSON must be base64url of a JSON object that has a challenge");
  }
  // Some clients pad the challenge. The lookbehind keeps the search linear.
  return challenge.replace(/(?<!=)=+$/, "");
}

/**
 * Gives no bytes for anything but base64url or standard base64. `Buffer.from` alone would skip other
 * characters. Android's Base64.DEFAULT breaks its lines.
 */
function decode(text: string): Buffer {
  const digits = /^([\w-]*|[A-Za-z\d+/]*)={0,2}$/.exec(text.replace(/[\r\n]/g, ""))?.[1];
  return Buffer.from(digits && digits.length % 4 !== 1 ? digits : "", "base64url");
}

/** Gives no members for anything but a JSON object in UTF-8. */
function parseObject(bytes: Buffer): Record<string, unknown> {
  try {
    return isUtf8(bytes) ? Object(JSON.parse(bytes.toString())) : {};
  } catch {
    return {};
  }
}
