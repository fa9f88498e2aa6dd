/**
 * Reads and writes the challenge cookie, which docs/integrating.md describes. Every language follows
 * these rules, and tests/vectors/cookies.json checks that they agree.
 */

import { isUtf8 } from "node:buffer";
import { invalid, RejectedError } from "./errors.js";
import { isText, LIMITS } from "./messages.js";
import type { BegunCeremony, CookieHeader, IssuedChallenge } from "./types.js";

/** What every browser stores, attributes included (RFC 6265, 6.1). */
const MAX_COOKIE_BYTES = 4096;
/** Half of the 8 KiB that nginx, Apache and Tomcat allow. */
const MAX_TOTAL_BYTES = 4096;
/** nginx allows 4 KiB for all the headers of a response. */
const MAX_DELETIONS = 20;
/** The cookie outlives its token, so that a late answer is told EXPIRED. */
const GRACE_SECONDS = 60;
/** What timers in browsers can hold. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;
/** JSON parsers differ in how deep they go. Browsers need one or two. */
const MAX_BRACKETS = 100;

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
  readonly #prefix: string;
  readonly #attributes: string;
  readonly #cookies: Cookie[] = [];

  constructor(header: CookieHeader, secure: boolean) {
    this.#prefix = secure ? "__Host-passkey-" : "passkey-";
    this.#attributes = `Path=/; HttpOnly; SameSite=Strict${secure ? "; Secure" : ""}`;
    for (const pair of pairsIn(header)) {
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
    { challenge, challengeBytes, token, expireTime }: IssuedChallenge,
    now: number,
  ): BegunCeremony {
    const name = this.#prefix + challenge;
    // A test's clock can be years off.
    const timeoutMs = Math.min(Math.max(1, expireTime.getTime() - now), MAX_TIMEOUT_MS);
    const added = this.#setCookie(name, token, Math.floor(timeoutMs / 1000) + GRACE_SECONDS);
    if (added.length > MAX_COOKIE_BYTES) {
      throw invalid(
        `userId is too long: its cookie would be over ${MAX_COOKIE_BYTES} bytes, ` +
          "and a browser would drop it",
      );
    }
    let total = this.#cookies.reduce((sum, cookie) => sum + size(cookie), size({ name, token }));
    const deletions = [];
    for (const cookie of this.#cookies.slice(0, MAX_DELETIONS)) {
      if (total <= MAX_TOTAL_BYTES) break;
      total -= size(cookie);
      deletions.push(this.#setCookie(cookie.name, "", 0));
    }
    return { challengeBytes, timeoutMs, setCookies: [...deletions, added] };
  }

  /** Finds the token of the challenge that the browser answered. */
  find(clientDataJSON: string): Claim {
    const challenge = readChallenge(clientDataJSON);
    const name = this.#prefix + challenge;
    const cookie = this.#cookies.findLast((each) => each.name === name);
    if (cookie) return { userId: cookie.userId, challenge, token: cookie.token };
    throw new RejectedError(
      "NO_TOKEN: the request has no cookie for this challenge; " +
        "another browser began the ceremony, or the cookie expired or was not stored",
      "NO_TOKEN",
    );
  }

  #setCookie(name: string, value: string, seconds: number): string {
    return `${name}=${value}; Max-Age=${seconds}; ${this.#attributes}`;
  }
}

function pairsIn(header: CookieHeader): string[] {
  const lines: unknown[] = [header ?? []].flat();
  if (lines.every((line) => typeof line === "string")) return lines.join(";").split(";");
  throw invalid("cookieHeader must be the Cookie header's text, an array of them, or undefined");
}

function size({ name, token }: Pick<Cookie, "name" | "token">): number {
  return `${name}=${token}; `.length;
}

/** A token that cannot be read gets defaults. The sidecar then rejects it, with the reason. */
function readCookie(name: string, token: string): Cookie {
  const { u, e } = parseObject(decode(token.split(".")[0]));
  const userId = isText(u) && Buffer.byteLength(u) <= LIMITS.userId ? u : "";
  return { name, token, userId, expiresAt: Number.isFinite(e) ? (e as number) : 0 };
}

function readChallenge(clientDataJSON: unknown): string {
  const bytes = decode(clientDataJSON);
  const brackets = bytes.toString("latin1").match(/[[{]/g)?.length ?? 0;
  const challenge = brackets <= MAX_BRACKETS && parseObject(bytes).challenge;
  if (typeof challenge !== "string") {
    throw invalid("clientDataJSON must be base64url of a JSON object that has a challenge");
  }
  // Some clients pad the challenge. The lookbehind keeps the search linear.
  return challenge.replace(/(?<!=)=+$/, "");
}

/** Gives no bytes for anything but base64url. `Buffer.from` alone would skip other characters. */
function decode(text: unknown): Buffer {
  const digits = typeof text === "string" ? /^([\w-]*)={0,2}$/.exec(text)?.[1] : undefined;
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
