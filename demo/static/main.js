// Connects the buttons to the backend, and keeps the page up to date.

import * as passkeys from "/passkey-signer-browser.js";
import { element, showActivity, showKeys, showLink, showOutcome, showUser } from "./view.js";

const POLL_MS = 500;
const EXPLANATIONS = {
  REPLAYED: "The very same request was sent again. A token is good once.",
  PURPOSE_MISMATCH: "The passkey is real, but the token was issued for registering.",
  EXPIRED: "The token's time ran out before the answer came.",
  NO_TOKEN: "This browser holds no token for that challenge, or its cookie has expired.",
  UNKNOWN_USER: "Nobody has that name. Register it first.",
  SIGNED_OUT: "The session has ended. Sign in again.",
  INVALID_SIGNATURE: "No live key signed this token. Its key has been rotated out.",
  WEBAUTHN: "The passkey is someone else's, or from an earlier run of the demo.",
  NAME_TAKEN: "That name has a passkey already. Sign in, or choose another name.",
  BAD_REQUEST: "The site cannot use that name or request.",
  NOT_ROTATED: "The activity list says why.",
  UNAVAILABLE: "The sidecar gave no answer, so nobody gets in. Start the demo again.",
};

const BROWSER_ERRORS = {
  NotAllowedError: "The prompt was closed, or there is no passkey yet.",
  TimeoutError: "The challenge expired while the prompt was open.",
  InvalidStateError: "This device has a passkey for the account already. Use another.",
};

const page = {
  user: undefined,
  registration: null,
  lastSignIn: null,
  busy: false,
  rotating: false,
  keys: [],
};

async function post(path, body = {}) {
  const response = await fetch(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  if (response.ok) return response.json();
  const { reason } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(reason ?? `HTTP ${response.status}`), { reason });
}

/** With no name, the browser offers every passkey that it has for the site. */
const login = (user) => ({ begin: () => post("/login/begin", { user }), finish: finishLogin });

async function finishLogin(credential) {
  return { ...(await post("/login/finish", { credential })), credential };
}

function enableButtons() {
  const blocked = page.busy || !passkeys.isSupported();
  for (const id of ["register", "sign-in", "sign-in-nameless"]) element(id).disabled = blocked;
  for (const id of ["add", "sign-out"]) element(id).disabled = blocked || !page.user;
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
  if (error.reason) {
    showOutcome("bad", `Refused: ${error.reason}`, EXPLANATIONS[error.reason] ?? "");
  } else if (error.name in BROWSER_ERRORS) {
    showOutcome("bad", "No passkey was used", BROWSER_ERRORS[error.name]);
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
  return attempt("busy", () => action().finally(followSession));
}

/** Shows who is signed in. While nobody is, the name field offers passkeys. */
async function followSession() {
  page.user = (await post("/whoami").catch(() => ({}))).user;
  showUser(page.user);
  if (page.user) return;
  passkeys
    .autofill({ ...login(), onError: showFailure })
    .then((picked) => picked && ceremony(async () => signedIn(picked)));
}

async function register(user) {
  let options;
  await passkeys.register({
    async begin() {
      options = await post("/register/begin", { user });
      return options;
    },
    finish: (credential) => post("/register/finish", { user, credential }),
  });
  page.registration = { challenge: options.challenge, timeout: options.timeout };
  showOutcome("good", `Registered ${user}`, "Now sign out, and click the name field.");
}

async function addPasskey() {
  const { user } = await passkeys.register({
    begin: () => post("/add/begin"),
    finish: (credential) => post("/add/finish", { credential }),
  });
  showOutcome("good", `Added a passkey for ${user}`, "Either one signs in.");
}

async function signOut() {
  await post("/logout");
  element("user").value = "";
  showOutcome("idle", "Signed out", "Click the name field: the browser offers your passkeys.");
}

function signedIn({ user, credential }) {
  page.lastSignIn = credential;
  showOutcome(
    "good",
    `Signed in as ${user}`,
    "The sidecar checked the token, the site the passkey.",
  );
}

element("account").addEventListener("submit", (event) => {
  event.preventDefault();
  const user = element("user").value;
  ceremony(() =>
    event.submitter.id === "register"
      ? register(user)
      : passkeys.signIn(login(user)).then(signedIn),
  );
});

for (const [id, signIn] of Object.entries({
  "sign-in-nameless": () => passkeys.signIn(login()),
  replay: () => finishLogin(page.lastSignIn),
  misuse: () => passkeys.signIn({ begin: () => page.registration, finish: finishLogin }),
})) {
  element(id).addEventListener("click", () => ceremony(() => signIn().then(signedIn)));
}

element("add").addEventListener("click", () => ceremony(addPasskey));
element("sign-out").addEventListener("click", () => ceremony(signOut));
element("rotate").addEventListener("click", () => attempt("rotating", () => post("/rotate")));

if (!passkeys.isSupported()) {
  showOutcome("bad", "This browser has no passkeys", "Open the page in a newer browser.");
}

async function poll() {
  await refresh();
  setTimeout(poll, POLL_MS);
}

followSession().then(poll);
