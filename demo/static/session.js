// Knows who is signed in. While nobody is, the name field offers passkeys.

import { autofill } from "/passkey-signer-browser.js";
import { ask, login } from "./backend.js";
import { showUser } from "./view.js";

export class Session {
  /** The last name that the backend gave. It is null if nobody is signed in. */
  user = undefined;
  #lastCheck = 0;
  #offer = undefined;
  #listener;

  /** `listener` hears what autofill does: `signedIn`, `failed` and `recovered`. */
  constructor(listener) {
    this.#listener = listener;
  }

  /** Ignores a check that is under way, because its answer is about to be out of date. */
  expectChange() {
    this.#lastCheck++;
  }

  /** Asks the backend, and returns whether the user has changed. */
  async check() {
    const check = ++this.#lastCheck;
    const user = await ask("/whoami").then(
      (answer) => answer.user,
      (error) => (error.reason === "SIGNED_OUT" ? null : undefined),
    );
    if (check !== this.#lastCheck) return false;
    showUser(user);
    if (user === undefined) return false;
    const changed = user !== this.user;
    this.user = user;
    if (user) this.#offer?.abort();
    else if (!this.#offer) this.#offerPasskeys();
    return changed;
  }

  async #offerPasskeys() {
    const { begin, finish } = login();
    let beginning = false;
    let outage;
    this.#offer = new AbortController();
    const result = await autofill({
      begin: async () => {
        beginning = true;
        const options = await begin();
        beginning = false;
        if (outage) this.#listener.recovered(outage);
        return options;
      },
      finish,
      signal: this.#offer.signal,
      onError: (error) => {
        outage = beginning ? error : undefined;
        this.#listener.failed(error);
      },
    });
    this.#offer = undefined;
    if (result) this.#listener.signedIn(result);
  }
}
