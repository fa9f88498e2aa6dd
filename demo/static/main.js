// Connects the buttons to the backend, and keeps the page up to date.

import * as passkeys from "/passkey-signer-browser.js";
import { ask, login, named } from "./backend.js";
import { describe } from "./failures.js";
import { Session } from "./session.js";
import { element, enable, isEnabled, showOutcome, showSidecar } from "./view.js";

const POLL_MS = 500;

const page = {
  registration: null,
  lastSignIn: null,
  failure: null, // The error that the page shows.
  ceremonies: 0, // How many are running.
  rotating: false,
  sidecar: undefined, // Its keys and activity, or null while it gives no answer.
};

const session = new Session({
  signedIn: (result) => ceremony(async () => signedIn(result)),
  failed: showFailure,
  recovered: (error) => page.failure === error && clearFailure(),
});

function show(tone, headline, explanation) {
  page.failure = null;
  showOutcome(tone, headline, explanation);
}

function showFailure(error) {
  show("bad", ...describe(error));
  page.failure = error;
}

function clearFailure() {
  if (page.failure) showNextStep();
}

function showNextStep() {
  if (!passkeys.isSupported()) {
    show("bad", "This browser has no passkeys", "Open the page in a newer browser.");
  } else if (session.user) {
    show("idle", `You are ${session.user}`, "Sign in again, add a passkey, or sign out.");
  } else {
    show("idle", "Register or sign in", "Accounts last until the demo stops.");
  }
}

function enableButtons() {
  const ready = !page.ceremonies && passkeys.isSupported();
  for (const id of ["register", "sign-in", "sign-in-nameless"]) enable(id, ready);
  for (const id of ["add", "sign-out"]) enable(id, ready && session.user);
  enable("replay", ready && page.lastSignIn);
  enable("misuse", ready && page.registration);
  enable("rotate", !page.rotating && page.sidecar?.keys.every((key) => key.state !== "staged"));
}

async function checkSidecar() {
  const sidecar = await ask("/state", { request: {} }).catch(() => null);
  if (sidecar && page.sidecar === null) clearFailure();
  page.sidecar = sidecar;
  showSidecar(sidecar);
}

async function ceremony(action) {
  page.ceremonies++;
  session.expectChange();
  enableButtons();
  show("idle", "Waiting…", "Answer the browser's prompt, if it shows one.");
  await action(element("user").value).catch(showFailure);
  await Promise.all([session.check(), checkSidecar()]);
  page.ceremonies--;
  enableButtons();
}

async function rotate() {
  page.rotating = true;
  enableButtons();
  clearFailure();
  await ask("/rotate", { seconds: 60 }).catch(showFailure);
  await checkSidecar();
  page.rotating = false;
  enableButtons();
}

async function register(name) {
  const { begin, finish } = named("/register", name);
  let options;
  const { user } = await passkeys.register({
    async begin() {
      options = await begin();
      return options;
    },
    finish,
  });
  page.registration = { challenge: options.challenge, timeout: options.timeout };
  show("good", `Registered ${user}`, "Now sign out, and click the name field.");
}

const signIn = (name) => passkeys.signIn(login(name)).then(signedIn);

function signedIn({ user, credential }) {
  page.lastSignIn = credential;
  show("good", `Signed in as ${user}`, "The sidecar checked the token, the site the passkey.");
}

const signInOrRegister = (name) =>
  signIn(name).catch((error) => {
    if (error.reason !== "UNKNOWN_USER") throw error;
    return register(name);
  });

async function addPasskey() {
  // The backend refuses if another tab has just signed in as someone else.
  const { user } = await passkeys.register(named("/add", session.user));
  show("good", `Added a passkey for ${user}`, "Either one signs in.");
}

async function signOut() {
  await ask("/logout").catch(() => {
    throw new Error("You may still be signed in. Try again.");
  });
  element("user").value = "";
  show("idle", "Signed out", "Click the name field: the browser offers your passkeys.");
}

for (const [id, action] of Object.entries({
  register,
  "sign-in": signIn,
  "sign-in-nameless": () => signIn(),
  add: addPasskey,
  "sign-out": signOut,
  replay: () => login().finish(page.lastSignIn).then(signedIn),
  misuse: () => passkeys.signIn({ ...login(), begin: () => page.registration }).then(signedIn),
})) {
  element(id).addEventListener("click", () => isEnabled(id) && ceremony(action));
}

element("rotate").addEventListener("click", () => isEnabled("rotate") && rotate());
element("user").addEventListener("input", clearFailure);
element("account").addEventListener("submit", (event) => {
  event.preventDefault();
  if (isEnabled("sign-in")) ceremony(signInOrRegister);
});

async function poll(check) {
  await check();
  enableButtons();
  setTimeout(poll, POLL_MS, check);
}

enableButtons();
poll(checkSidecar);
// The session also changes in other tabs, and ends when the demo stops.
poll(async () => !page.ceremonies && (await session.check()) && showNextStep());
