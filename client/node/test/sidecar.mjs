import { mkdtempSync, rmSync } from "node:fs";
import { SignerClient } from "passkey-signer-client";

/** It has a variable of its own, so that the tests cannot reach a developer's real sidecar. */
export const socket = process.env.TEST_SIGNER_SOCKET;
if (!socket) throw new Error("needs TEST_SIGNER_SOCKET, which tests/clients/test_node.py sets");

/** A socket path, on which nothing listens yet, for the length of the test. */
export function unusedSocket(t) {
  const folder = mkdtempSync("/tmp/pks-");
  t.after(() => rmSync(folder, { recursive: true }));
  return `${folder}/unused.sock`;
}

export function open(t, options) {
  const client = new SignerClient(options);
  t.after(() => client.close());
  return client;
}
