// The page's script. Each `root` is an element that holds a button and a role="status" element.

import { autofill, register, routes, signIn } from "./passkey-signer-browser.js";

/** Selectors for the page's own name field, from the surest to the least sure. */
const NAME_FIELDS = [
  "input[autocomplete~=webauthn]",
  "input[autocomplete~=username]",
  "input[name=username]",
  "input[type=email]",
];

/**
 * Signs in with the button, and with autofill in the name field.
 * @param {Element} root
 * @param {string} path The routes' path, without /begin and /finish.
 * @returns {() => void} Stops both.
 */
export function offerSignIn(root, path) {
  const stop = new AbortController();
  const { signal } = stop;
  const login = { ...routes(path), signal };
  /** @param {any} error */
  const onError = (error) => signal.aborted || fail(root, error);
  /** @param {Record<string, unknown> | undefined} signedIn */
  const enter = (signedIn) => signedIn && location.assign(requestedPage() ?? `${signedIn.next}`);
  const startAutofill = () => markNameField(root) && autofill({ ...login, onError }).then(enter);

  onPress(root, signal, () => signIn(login).then(enter, onError));
  // The Back button can restore a page whose autofill ended with a login.
  addEventListener("pageshow", (event) => event.persisted && startAutofill(), { signal });
  startAutofill();
  return () => stop.abort();
}

/**
 * Adds a passkey to the signed-in user's account, with the button.
 * @param {Element} root
 * @param {string} path The routes' path, without /begin and /finish.
 * @returns {() => void} Stops.
 */
export function offerAdding(root, path) {
  const stop = new AbortController();
  const { signal } = stop;
  onPress(root, signal, () =>
    register({ ...routes(path), signal }).then(
      () => say(root, "Added"),
      (error) => fail(root, error),
    ),
  );
  return () => stop.abort();
}

/**
 * A browser offers passkeys only in a field that asks for them. A second name field would break
 * the password form, so this marks the field that the page already has.
 * @param {Element} root
 */
function markNameField(root) {
  const scopes = [root.closest("form"), document];
  const field = scopes
    .flatMap((scope) => NAME_FIELDS.map((selector) => scope?.querySelector(selector)))
    .find(Boolean);
  if (field && !field.matches("[autocomplete~=webauthn]")) {
    field.setAttribute("autocomplete", "username webauthn");
  }
  return Boolean(field);
}

/** The page in `?next=`, unless it is on another site. Anyone can send a user such a link. */
function requestedPage() {
  const next = new URLSearchParams(location.search).get("next");
  const link = Object.assign(document.createElement("a"), { href: next });
  return next && link.href.startsWith(`${location.origin}/`) ? link.href : undefined;
}

/** @type {(root: Element, signal: AbortSignal, act: () => unknown) => void} */
function onPress(root, signal, act) {
  const button = root.querySelector("button");
  if (!button) throw new TypeError("The passkeys' element needs a button inside it.");
  const press = () => {
    say(root, "");
    act();
  };
  button.addEventListener("click", press, { signal });
}

/** @type {(root: Element, error: any) => void} */
function fail(root, error) {
  say(root, `Failed: ${error.reason ?? error.name}`);
}

/** @type {(root: Element, text: string) => void} */
function say(root, text) {
  root.querySelector("[role=status]")?.replaceChildren(text);
}

// Plain HTML gives the path in an attribute. A React component calls the functions itself.
for (const [attribute, offer] of Object.entries({
  "data-passkey-sign-in": offerSignIn,
  "data-passkey-add": offerAdding,
})) {
  for (const root of globalThis.document?.querySelectorAll(`[${attribute}]`) ?? []) {
    offer(root, root.getAttribute(attribute) ?? "");
  }
}
