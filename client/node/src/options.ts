/** Checks the objects in which callers name their arguments. */

import { invalid } from "./errors.js";

/** An app may pass a request's body as it came, so a sender can choose the keys. */
const MAX_WARNINGS = 100;
const MAX_KEY_LENGTH = 40;

const warned = new Set<string>();

/** A bare value in place of an object would otherwise be ignored, and the defaults used. */
export function checkObject(value: unknown, message: string): void {
  if (typeof value !== "object" || value === null) throw invalid(message);
}

/**
 * Warns once about each key that nothing reads. Throwing would break released programs. `harmless`
 * lists the keys that are not read either, but that a correct program may pass.
 */
export function warnOfUnknownKeys(
  where: string,
  value: object,
  valid: readonly string[],
  harmless: readonly string[] = [],
): void {
  for (const key of Object.keys(value)) {
    if (valid.includes(key) || harmless.includes(key)) continue;
    const message =
      `passkey-signer-client ignores the unknown key ${JSON.stringify(key.slice(0, MAX_KEY_LENGTH))} ` +
      `in ${where}; the valid keys are ${valid.join(", ")}`;
    if (warned.has(message) || warned.size === MAX_WARNINGS) continue;
    warned.add(message);
    process.emitWarning(message, { code: "PASSKEY_SIGNER_UNKNOWN_KEY" });
  }
}
