import assert from "node:assert/strict";
import { test } from "node:test";
import { resolveSocket } from "../dist/address.js";

test("each source of the socket outranks the one before", () => {
  for (const name of Object.keys(process.env)) {
    if (/^(PASSKEY|XDG)_/.test(name)) delete process.env[name];
  }
  for (const [name, value, expected] of [
    ["HOME", "/h", "/h/.local/state/passkey-signer/signer.sock"],
    ["XDG_RUNTIME_DIR", "relative", "/h/.local/state/passkey-signer/signer.sock"],
    ["XDG_STATE_HOME", "/x", "/x/passkey-signer/signer.sock"],
    ["PASSKEY_SIGNER_STATE_DIR", "/s", "/s/signer.sock"],
    ["XDG_RUNTIME_DIR", "/r", "/r/passkey-signer/signer.sock"],
    ["PASSKEY_SIGNER_SOCKET", "unix:///e.sock", "/e.sock"],
  ]) {
    process.env[name] = value;
    const isDefault = name !== "PASSKEY_SIGNER_SOCKET";
    assert.deepEqual(resolveSocket(), { path: expected, isDefault });
  }
  assert.deepEqual(resolveSocket("unix:/given.sock"), { path: "/given.sock", isDefault: false });
});

test("a path that is too long is explained", () => {
  assert.throws(() => resolveSocket(`/${"x".repeat(107)}`), /too long: 108 bytes/);
});
