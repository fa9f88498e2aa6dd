import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmdirSync, rmSync, symlinkSync } from "node:fs";
import { test } from "node:test";
import { resolveSocket } from "../dist/address.js";

// What follows each variable's value in the socket's path.
const ENDINGS = {
  PASSKEY_SIGNER_SOCKET: "",
  XDG_RUNTIME_DIR: "/passkey-signer/signer.sock",
  PASSKEY_SIGNER_STATE_DIR: "/signer.sock",
  XDG_STATE_HOME: "/passkey-signer/signer.sock",
};

function resolveWith(variables) {
  for (const name of Object.keys(ENDINGS)) delete process.env[name];
  Object.assign(process.env, { HOME: "/h" }, variables);
  return resolveSocket();
}

test("every variable is read in its clean form", () => {
  const unset = { path: "/h/.local/state/passkey-signer/signer.sock", isDefault: true };
  for (const form of ['"%"', "'%'", "%\n", "%\r", " % ", "\ufeff%", ` "'%'"\r\n`]) {
    assert.deepEqual(resolveWith({ HOME: form.replace("%", "/h") }), unset);
    for (const [name, ending] of Object.entries(ENDINGS)) {
      const expected = { path: `/h/x${ending}`, isDefault: ending !== "" };
      assert.deepEqual(resolveWith({ [name]: form.replace("%", "/h/x") }), expected);
      assert.deepEqual(resolveWith({ [name]: form.replace("%", "~/x") }), expected);
      assert.deepEqual(resolveWith({ [name]: form.replace("%", "") }), unset);
    }
  }
});

test("what exists under the literal name is used, unless it links to the clean name", (t) => {
  const folder = mkdtempSync("/tmp/pks-");
  t.after(() => rmSync(folder, { recursive: true }));
  const [clean, literal] = [`${folder}/x`, `${folder}/x\n`];
  mkdirSync(literal);
  assert.equal(resolveWith({ PASSKEY_SIGNER_STATE_DIR: literal }).path, `${literal}/signer.sock`);
  mkdirSync(clean);
  assert.equal(resolveWith({ PASSKEY_SIGNER_SOCKET: literal }).path, literal);
  rmdirSync(literal);
  symlinkSync(clean, literal);
  assert.equal(resolveWith({ PASSKEY_SIGNER_SOCKET: literal }).path, clean);
});

test("each source of the socket outranks the one before", () => {
  resolveWith({});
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
