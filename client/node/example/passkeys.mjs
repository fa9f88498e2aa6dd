import {
  generateAuthenticationOptions,
  generateRegistrationOptions,
  verifyAuthenticationResponse,
  verifyRegistrationResponse,
} from "@simplewebauthn/server";
import { decodeClientDataJSON, isoBase64URL } from "@simplewebauthn/server/helpers";
import { SignerClient } from "passkey-signer-client";

export const port = Number(process.env.PORT || 8080);
const rpID = "localhost";
const signer = new SignerClient();
/** Each user's passkey, by name. */
const passkeys = new Map();

export class Refusal extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
    this.reason = reason;
  }
}

export async function beginRegistration({ user }) {
  if (passkeys.has(user)) throw new Refusal(409, "NAME_TAKEN");
  const { challengeBytes, token } = await signer.issueChallenge({
    userId: user,
    purpose: "register",
  });
  const options = await generateRegistrationOptions({
    rpID,
    rpName: "passkey-signer example",
    userName: user,
    challenge: challengeBytes, // The bytes: SimpleWebAuthn would encode the string a second time.
  });
  return { options, token };
}

export async function finishRegistration(body) {
  const expected = await verifyToken(body, "register");
  const { registrationInfo } = await accepted(verifyRegistrationResponse(expected));
  if (passkeys.has(body.user)) throw new Refusal(409, "NAME_TAKEN");
  passkeys.set(body.user, registrationInfo.credential);
  return { user: body.user };
}

export async function beginLogin({ user }) {
  const passkey = passkeys.get(user);
  if (!passkey) throw new Refusal(400, "UNKNOWN_USER");
  const { challengeBytes, token } = await signer.issueChallenge({ userId: user, purpose: "login" });
  const options = await generateAuthenticationOptions({
    rpID,
    allowCredentials: [{ id: passkey.id, transports: passkey.transports }],
    challenge: challengeBytes,
  });
  return { options, token };
}

export async function finishLogin(body) {
  const expected = await verifyToken(body, "login");
  const credential = passkeys.get(body.user);
  // SimpleWebAuthn leaves it to us to see that the passkey is this user's.
  if (!credential || credential.id !== body.credential.id) throw new Refusal(401, "WEBAUTHN");
  const result = await accepted(verifyAuthenticationResponse({ ...expected, credential }));
  credential.counter = result.authenticationInfo.newCounter;
  return { user: body.user };
}

/** Asks the sidecar about the challenge that was answered, and gives what the library must expect. */
async function verifyToken({ user, token, credential }, purpose) {
  let challenge;
  try {
    ({ challenge } = decodeClientDataJSON(credential.response.clientDataJSON));
  } catch {
    throw new Refusal(400, "BAD_INPUT");
  }
  const verified = await signer.verifyChallenge({ userId: user, challenge, token, purpose });
  return {
    response: credential,
    expectedChallenge: isoBase64URL.fromBuffer(verified.challengeBytes),
    expectedOrigin: `http://localhost:${port}`,
    expectedRPID: rpID,
    requireUserVerification: false, // The options only prefer it.
  };
}

/** SimpleWebAuthn refuses in two ways: it throws, or it gives `verified: false`. */
async function accepted(verification) {
  const result = await verification.catch(() => undefined);
  if (!result?.verified) throw new Refusal(401, "WEBAUTHN");
  return result;
}
