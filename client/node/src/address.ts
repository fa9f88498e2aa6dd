import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { invalid } from "./errors.js";

const MAX_PATH_BYTES = process.platform === "linux" ? 107 : 103;

export interface Address {
  path: string;
  /** Neither the application nor PASSKEY_SIGNER_SOCKET named a socket. */
  isDefault: boolean;
}

/** Follows the sidecar's own rules, so that both sides have the same default. */
export function resolveSocket(given: string | undefined): Address {
  const named = given || process.env.PASSKEY_SIGNER_SOCKET;
  const path = resolve(named?.replace(/^unix:(\/\/)?/, "") || join(defaultFolder(), "signer.sock"));
  const length = Buffer.byteLength(path);
  if (length > MAX_PATH_BYTES) {
    throw invalid(
      `the socket path ${path} is too long: ${length} bytes, where the system allows ${MAX_PATH_BYTES}`,
    );
  }
  return { path, isDefault: !named };
}

function defaultFolder(): string {
  return (
    xdgFolder("XDG_RUNTIME_DIR") ||
    process.env.PASSKEY_SIGNER_STATE_DIR ||
    xdgFolder("XDG_STATE_HOME") ||
    join(homedir(), ".local/state/passkey-signer")
  );
}

function xdgFolder(name: string): string | undefined {
  const base = process.env[name] ?? "";
  // The specification ignores relative ones.
  return isAbsolute(base) ? join(base, "passkey-signer") : undefined;
}
