// Runs before a page's own scripts, and lists what happens in `window.seen`.
const seen = { errors: [], buttons: [], autofills: [] };
window.seen = seen;

addEventListener("error", (event) => seen.errors.push(event.message));
addEventListener("unhandledrejection", (event) => seen.errors.push(String(event.reason)));

HTMLButtonElement.prototype.addEventListener = function (...listener) {
  seen.buttons.push(this.textContent);
  EventTarget.prototype.addEventListener.apply(this, listener);
};

// The virtual authenticator would answer autofill at once. A user answers later, with `pick()`,
// and only if a field offers the passkeys.
let offered;
window.pick = () => {
  if (!offered || !document.querySelector("input[autocomplete$=webauthn]")) return false;
  offered();
  offered = undefined;
  return true;
};

const get = navigator.credentials.get.bind(navigator.credentials);
navigator.credentials.get = async (options) => {
  if (options.mediation) {
    seen.autofills.push(options.signal);
    await new Promise((resolve) => {
      offered = resolve;
    });
  }
  return get(options);
};
