import { Refusal } from "./accounts.mjs";

const TOKEN = "passkey-token-";
const SESSION = "passkey-session";
const MAX_TOKENS = 8;

/** The cookies of one request. A token travels in one, so only the browser that began can finish. */
export class Cookies {
  toSet = [];
  #prefix;
  #secure;
  #received;

  constructor(header, { https }) {
    // The prefix keeps a sibling subdomain from planting a cookie. It needs HTTPS.
    [this.#prefix, this.#secure] = https ? ["__Host-", "; Secure"] : ["", ""];
    const ours = new RegExp(`(?:^|; )${this.#prefix}(passkey-[\\w-]+)=([\\w.-]+)`, "g");
    this.#received = new Map([...header.matchAll(ours)].map(([, name, value]) => [name, value]));
  }

  /** One cookie for each challenge, so that two tabs both work. */
  keepToken({ challenge, handle, token, timeout }) {
    const held = [...this.#received.keys()].filter((name) => name.startsWith(TOKEN));
    // Browsers send the oldest first.
    for (const name of held.slice(0, 1 - MAX_TOKENS)) this.#set(name, "", 0);
    // It outlives the token by a minute, so that a late answer is told EXPIRED.
    this.#set(TOKEN + challenge, `${handle}.${token}`, Math.floor(timeout / 1000) + 60);
  }

  /** Trust neither part until the sidecar has verified them. */
  token(challenge) {
    const value = this.#received.get(TOKEN + challenge);
    if (!value) throw new Refusal(401, "NO_TOKEN");
    const [handle, ...token] = value.split(".");
    return { handle, token: token.join(".") };
  }

  keepSession(session, seconds) {
    this.#set(SESSION, session, seconds);
  }

  session() {
    return this.#received.get(SESSION);
  }

  #set(name, value, seconds) {
    const attributes = `Max-Age=${seconds}; Path=/; HttpOnly; SameSite=Strict${this.#secure}`;
    this.toSet.push(`${this.#prefix}${name}=${value}; ${attributes}`);
  }
}
