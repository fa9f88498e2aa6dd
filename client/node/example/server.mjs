// Starts the app of app.mjs, and serves its page. Replace this file with your own start-up code.
// It reads PORT, ORIGIN, RP_ID, TOP_ORIGINS, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET.

import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import { SignerClient } from "passkey-signer-client";
import { createApp } from "./app.mjs";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const file = (path) => (_req, res) => res.sendFile(path, { root });
const setting = (name, fallback) => process.env[name]?.trim() || fallback;

function number(name, fallback, most) {
  const text = setting(name, fallback);
  if (/^\d{1,9}$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  throw new Error(`${name} must be a whole number from 1 to ${most}. It is: ${text}`);
}

function fail(error) {
  console.error(error.message);
  process.exit(1);
}

try {
  const port = number("PORT", "8080", 65535);
  const app = createApp({
    signer: new SignerClient(),
    origin: setting("ORIGIN", `http://localhost:${port}`),
    rpID: setting("RP_ID", ""),
    topOrigins: setting("TOP_ORIGINS", ""),
    // The accounts end with this process, so the secret can too. A real site stores its secret.
    sessionSecret: randomBytes(32).toString("base64url"),
    sessionSeconds: number("SESSION_SECONDS", "3600", 999_999_999),
  });
  app.get("/", file("demo/static/example.html"));
  app.get("/passkey-signer-browser.js", file("client/browser/passkey-signer-browser.js"));
  app.use((_req, res) => res.status(404).json({ reason: "NOT_FOUND" }));
  app.listen(port, "127.0.0.1", (error) =>
    error ? fail(error) : console.log(`Open ${app.locals.origins.own[0]}`),
  );
} catch (error) {
  fail(error);
}
