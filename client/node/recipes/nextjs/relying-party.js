// WebAuthn's options and checks, with no storage.

import * as webauthn from "@simplewebauthn/server";
import { decodeClientDataJSON } from "@simplewebauthn/server/helpers";

/** @import { BegunCeremony, FinishedCeremony } from "passkey-signer-client" */

/**
 * @typedef {object} Site
 * @property {string} rpId The domain that the passkeys belong to.
 * @property {string[]} origins The origins that serve the site's pages.
 * @property {string[]} [topOrigins] The origins that may show those pages in a frame.
 */

/**
 * `handle` is WebAuthn's `user.id` for the owner, in base64url.
 * @typedef {webauthn.WebAuthnCredential & { handle: string }} Passkey
 */

/** WebAuthn's limit of 1,023 bytes, in base64url. SimpleWebAuthn does not check it. */
const MAX_ID_LENGTH = 1364;

export class Refusal extends Error {
  /**
   * @param {string} reason For the page.
   * @param {number} status
   * @param {string} detail For the log.
   */
  constructor(reason, status = 401, detail = "") {
    super(detail ? `${reason}: ${detail}` : reason);
    this.reason = reason;
    this.status = status;
  }
}

export class RelyingParty {
  #rpId;
  #origins;
  #topOrigins;

  /** @param {Site} site */
  constructor({ rpId, origins, topOrigins = [] }) {
    this.#rpId = String(rpId).toLowerCase();
    this.#origins = cleanOrigins(origins);
    this.#topOrigins = cleanOrigins(topOrigins);
    if (this.#origins.length === 0) {
      throw new TypeError('passkeys need at least one origin, such as "https://example.com"');
    }
    for (const origin of this.#origins) {
      if (!`.${new URL(origin).hostname}`.endsWith(`.${this.#rpId}`)) {
        throw new TypeError(`the RP ID "${rpId}" must be the domain of ${origin}, or a parent`);
      }
    }
    this.isSecure = this.#origins.some((origin) => origin.startsWith("https:"));
  }

  /**
   * Stops the requests of other sites. It does not trust Host, which a proxy may change.
   * @param {Headers} headers
   */
  checkSender(headers) {
    const origin = headers.get("Origin") ?? "";
    if (!this.#origins.includes(origin)) {
      throw new Refusal("FOREIGN_ORIGIN", 403, `"${origin}" is not listed`);
    }
    if (headers.get("Content-Type")?.split(";")[0]?.trim().toLowerCase() !== "application/json") {
      throw new Refusal("NOT_JSON", 415);
    }
  }

  /** @param {BegunCeremony} begun */
  loginOptions(begun) {
    return webauthn.generateAuthenticationOptions({
      challenge: new Uint8Array(begun.challengeBytes),
      timeout: begun.timeoutMs,
      rpID: this.#rpId,
      userVerification: "required", // The passkey is the only factor.
    });
  }

  /**
   * Returns the passkey's new counter.
   * @param {webauthn.AuthenticationResponseJSON} credential
   * @param {FinishedCeremony} done
   * @param {Passkey} passkey
   */
  verifyLogin(credential, done, passkey) {
    return refusing(async () => {
      const named = [done.userId, credential.response.userHandle].filter(Boolean);
      if (named.length === 0 || named.some((handle) => handle !== passkey.handle)) {
        throw new Error("the login does not name the passkey's owner");
      }
      this.#checkFrame(credential.response.clientDataJSON);
      const { verified, authenticationInfo } = await webauthn.verifyAuthenticationResponse({
        response: credential,
        credential: passkey,
        ...this.#expected(done),
      });
      if (!verified) throw new Error("the signature is wrong");
      return authenticationInfo.newCounter;
    });
  }

  /**
   * @param {BegunCeremony} begun
   * @param {{ handle: string, name: string, knownIds: string[] }} user
   */
  creationOptions(begun, { handle, name, knownIds }) {
    return webauthn.generateRegistrationOptions({
      challenge: new Uint8Array(begun.challengeBytes),
      timeout: begun.timeoutMs,
      rpID: this.#rpId,
      rpName: this.#rpId,
      userID: Buffer.from(handle, "base64url"),
      userName: name,
      excludeCredentials: knownIds.map((id) => ({ id })),
      authenticatorSelection: { residentKey: "required", userVerification: "required" },
    });
  }

  /**
   * @param {webauthn.RegistrationResponseJSON} credential
   * @param {FinishedCeremony} done
   * @returns {Promise<Passkey>}
   */
  verifyCreation(credential, done) {
    return refusing(async () => {
      this.#checkFrame(credential.response.clientDataJSON);
      const { verified, registrationInfo } = await webauthn.verifyRegistrationResponse({
        response: credential,
        ...this.#expected(done),
      });
      if (!verified) throw new Error("the attestation is wrong");
      const { id } = registrationInfo.credential;
      if (!id || id.length > MAX_ID_LENGTH) throw new Error("the credential id's length is wrong");
      return { ...registrationInfo.credential, handle: done.userId };
    });
  }

  /** @param {FinishedCeremony} done */
  #expected(done) {
    return {
      expectedChallenge: done.challenge,
      expectedOrigin: this.#origins,
      expectedRPID: this.#rpId,
      requireUserVerification: true,
    };
  }

  /**
   * SimpleWebAuthn accepts an answer from a frame in any other site's page.
   * @param {string} clientDataJSON
   */
  #checkFrame(clientDataJSON) {
    /** @type {{ crossOrigin?: boolean, topOrigin?: string }} */
    const { crossOrigin, topOrigin } = decodeClientDataJSON(clientDataJSON);
    const isFramed = crossOrigin || topOrigin !== undefined;
    if (isFramed && !this.#topOrigins.some((listed) => listed === topOrigin)) {
      throw new Error(`the page is in a frame, and ${topOrigin} is not a listed top origin`);
    }
  }
}

/**
 * The origins as a browser spells them.
 * @param {string[]} origins
 */
function cleanOrigins(origins) {
  if (!Array.isArray(origins)) {
    throw new TypeError('origins must be a list, such as ["https://example.com"]');
  }
  return origins.map((text) => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    const isLocal = url?.protocol === "http:" && `.${url.hostname}`.endsWith(".localhost");
    const isBare = url?.pathname === "/" && !url.hostname.includes("*");
    if (isBare && (url.protocol === "https:" || isLocal)) return url.origin;
    throw new TypeError(
      `"${text}" must be an origin like "https://example.com" or "http://localhost:3000", ` +
        "with no path or wildcard",
    );
  });
}

/**
 * @template Result
 * @param {() => Promise<Result>} verify
 */
function refusing(verify) {
  return verify().catch((error) => {
    throw new Refusal("WEBAUTHN", 401, error.message);
  });
}
