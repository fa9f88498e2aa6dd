// Connects the buttons to the backend, and keeps the page up to date.

import * as passkeys from "./passkeys.js";
import { element, showActivity, showKeys, showLink, showOutcome } from "./view.js";

const POLL_MS = 500;
const EXPLANATIONS = {
  REPLAYED: "The very same request was sent again. A token is good once.",
  PURPOSE_MISMATCH: "The passkey is real, but the token was issued for registering.",
  EXPIRED: "The token is over two minutes old.",
  INVALID_SIGNATURE: "No live key signed this token. Its key has been rotated out.",
  WEBAUTHN: "The passkey is someone else's, or from an earlier run of the demo.",
  NAME_TAKEN: "That name has a passkey already. Sign in, or choose another name.",
  BAD_REQUEST: "The site cannot use that name or request.",
  NOT_ROTATED: "The activity list says why.",
  UNAVAILABLE: "The sidecar gave no answer, so nobody gets in. Start the demo again.",
};

const page = { registration: null, lastSignIn: null, busy: false, rotating: false, keys: [] };

function enableButtons() {
  const blocked = page.busy || !passkeys.supported;
  for (const id of ["register", "sign-in", "sign-in-nameless"]) element(id).disabled = blocked;
  element("replay").disabled = blocked || !page.lastSignIn;
  element("misuse").disabled = blocked || !page.registration;
  element("rotate").disabled =
    page.rotating || !page.keys.length || page.keys.some((key) => key.state === "staged");
}

async function refresh() {
  try {
    const response = await fetch("/state");
    if (!response.ok) throw new Error(response.statusText);
    const { keys, activity } = await response.json();
    page.keys = keys;
    showKeys(keys);
    showActivity(activity);
    showLink(true);
  } catch {
    page.keys = [];
    showLink(false);
  }
  enableButtons();
}

function showFailure(error) {
  if (error instanceof passkeys.Refusal) {
    showOutcome("bad", `Refused: ${error.reason}`, EXPLANATIONS[error.reason] ?? "");
  } else if (error.name === "NotAllowedError") {
    showOutcome("bad", "No passkey was used", "The prompt was closed, or there is no passkey yet.");
  } else {
    showOutcome("bad", "That did not work", error.message);
  }
}

async function attempt(flag, action) {
  page[flag] = true;
  enableButtons();
  await action().catch(showFailure);
  await refresh();
  page[flag] = false;
  enableButtons();
}

function ceremony(action) {
  showOutcome("idle", "Waiting…", "Answer the browser's prompt, if it shows one.");
  return attempt("busy", action);
}

async function register(user) {
  page.registration = await passkeys.register(user);
  showOutcome("good", `Registered ${user}`, "Now sign in, with the name or without it.");
}

function signedIn({ user, request }) {
  page.lastSignIn = request;
  showOutcome("good", `Signed in as ${user}`, "The sidecar checked the token, the site the passkey.");
}

element("account").addEventListener("submit", (event) => {
  event.preventDefault();
  const user = element("user").value;
  ceremony(() =>
    event.submitter.id === "register" ? register(user) : passkeys.signIn(user).then(signedIn),
  );
});

for (const [id, signIn] of Object.entries({
  "sign-in-nameless": () => passkeys.signIn(""),
  replay: () => passkeys.finishSignIn(page.lastSignIn),
  misuse: () => passkeys.signInWith(page.registration),
})) {
  element(id).addEventListener("click", () => ceremony(() => signIn().then(signedIn)));
}

element("rotate").addEventListener("click", () =>
  attempt("rotating", () => passkeys.post("/rotate")),
);

if (!passkeys.supported) {
  showOutcome("bad", "This browser is too old", "It lacks WebAuthn's JSON methods.");
}

async function poll() {
  await refresh();
  setTimeout(poll, POLL_MS);
}

poll();
