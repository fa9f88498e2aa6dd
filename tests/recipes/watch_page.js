// Runs before a page's own scripts, and lists what happens in `window.seen`.
const seen = { errors: [], failures: [], autofills: [] };
window.seen = seen;

addEventListener("error", (event) => seen.errors.push(event.message));
addEventListener("unhandledrejection", (event) => seen.errors.push(String(event.reason)));

// A failure may show only for a moment, until the next page replaces it.
new MutationObserver(() => {
  const text = document.getElementById("passkey-status")?.textContent;
  if (text) seen.failures.push(text);
}).observe(document, { subtree: true, childList: true, characterData: true });

const get = navigator.credentials.get.bind(navigator.credentials);
navigator.credentials.get = (options) => {
  if (options.mediation) seen.autofills.push(options.signal);
  return get(options);
};
