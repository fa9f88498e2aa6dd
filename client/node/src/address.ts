import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { invalid } from "./errors.js";

const MAX_PATH_BYTES = process.platform === "linux" ? 107 : 103;
const BLANKS = /^[ \t\r\n\u00a0\ufeff]+|[ \t\r\n\u00a0\ufeff]+$/g;

/** Takes a setting literally, or in its clean form. */
type Reader = (text: string) => string;

export interface Address {
  path: string;
  /** Neither the application nor PASSKEY_SIGNER_SOCKET named a socket. */
  isDefault: boolean;
}

/** Follows the sidecar's own rules, so that both sides have the same default. */
export function resolveSocket(given: string | undefined): Address {
  const path = resolve(given ? withoutScheme(given) || choose(defaultSocket) : choose(socket));
  const length = Buffer.byteLength(path);
  if (length > MAX_PATH_BYTES) {
    throw invalid(
      `the socket path ${path} is too long: ${length} bytes, where the system allows ${MAX_PATH_BYTES}`,
    );
  }
  return { path, isDefault: !given && !variable("PASSKEY_SIGNER_SOCKET", clean) };
}

function socket(read: Reader): string {
  return withoutScheme(variable("PASSKEY_SIGNER_SOCKET", read)) || defaultSocket(read);
}

function defaultSocket(read: Reader): string {
  return join(xdgFolder("XDG_RUNTIME_DIR", read) || choose(stateFolder), "signer.sock");
}

function stateFolder(read: Reader): string {
  return (
    variable("PASSKEY_SIGNER_STATE_DIR", read) ||
    xdgFolder("XDG_STATE_HOME", read) ||
    join(read(homedir()), ".local/state/passkey-signer")
  );
}

function xdgFolder(name: string, read: Reader): string | undefined {
  const base = variable(name, read);
  // The XDG specification ignores a relative path.
  return isAbsolute(base) ? join(base, "passkey-signer") : undefined;
}

function variable(name: string, read: Reader): string {
  return read(process.env[name] ?? "");
}

function withoutScheme(path: string): string {
  return path.replace(/^unix:(\/\/)?/, "");
}

/** The clean path, unless another file is at the literal path: that file may be in use. */
function choose(locate: (read: Reader) => string): string {
  const [literal, cleaned] = [locate(String), locate(cleanPath)];
  if (literal === cleaned || !existsSync(literal)) return cleaned;
  try {
    return realpathSync(literal) === realpathSync(cleaned) ? cleaned : literal;
  } catch {
    return literal;
  }
}

/** Removes the whitespace, byte-order marks and pairs of quotes around the text. */
function clean(text: string): string {
  const trimmed = text.replace(BLANKS, "");
  return /^(["'`]).*\1$/s.test(trimmed) ? clean(trimmed.slice(1, -1)) : trimmed;
}

/** Like `clean`, and a ~ as the first folder is the home folder. */
function cleanPath(text: string): string {
  return clean(text).replace(/^~(?=\/|$)/, () => clean(homedir()));
}
