// The table in schema.sql.

import { createHash } from "node:crypto";
import { Refusal } from "./relying-party.js";

/** @import { Passkey } from "./relying-party.js" */

/**
 * A template tag that runs a statement with its values as parameters, and gives the rows.
 * @typedef {(text: TemplateStringsArray, ...values: any[]) => PromiseLike<any>} Sql
 */

export class Store {
  #sql;

  /** @param {Sql} sql */
  constructor(sql) {
    this.#sql = sql;
  }

  /**
   * @param {string} credentialId
   * @returns {Promise<Passkey & { accountId: string } | undefined>}
   */
  async find(credentialId) {
    const [row] = await this.#sql`SELECT * FROM passkeys WHERE id = ${rowId(credentialId)}`;
    if (!row) return undefined;
    return {
      id: row.credential_id,
      accountId: row.account_id,
      handle: row.handle,
      publicKey: Buffer.from(row.public_key, "base64url"),
      counter: Number(row.counter), // Some drivers give a BIGINT as a string or a bigint.
    };
  }

  /** @param {string} accountId */
  async credentialIds(accountId) {
    /** @type {{ account_id: string, credential_id: string }[]} */
    const rows = await this.#sql`SELECT * FROM passkeys WHERE account_id = ${accountId}`;
    // MySQL also finds the ids that differ in letter case.
    return rows.filter((row) => row.account_id === accountId).map((row) => row.credential_id);
  }

  /**
   * Never overwrites: the sender chooses the credential id, and may choose a victim's.
   * @param {string} accountId
   * @param {Passkey} passkey
   */
  async add(accountId, { id, handle, publicKey, counter }) {
    const key = Buffer.from(publicKey).toString("base64url");
    try {
      await this.#sql`
        INSERT INTO passkeys (id, credential_id, account_id, handle, public_key, counter)
        VALUES (${rowId(id)}, ${id}, ${accountId}, ${handle}, ${key}, ${counter})`;
    } catch (error) {
      // Each driver has its own error for a duplicate key.
      throw (await this.find(id)) ? new Refusal("PASSKEY_TAKEN", 409) : error;
    }
  }

  /**
   * @param {string} credentialId
   * @param {number} counter
   */
  async raiseCounter(credentialId, counter) {
    await this.#sql`
      UPDATE passkeys SET counter = ${counter}
      WHERE id = ${rowId(credentialId)} AND counter < ${counter}`;
  }
}

/**
 * A passkey's primary key. MySQL cannot index a whole credential id, and ignores its case.
 * @param {string} credentialId
 */
function rowId(credentialId) {
  return createHash("sha256").update(credentialId).digest("hex");
}
