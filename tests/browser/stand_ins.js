// Scripts that tests put between passkeys.js and the browser.

/** Lists each request to `get`, as the page made it. */
function watchRequests() {
  const get = navigator.credentials.get.bind(navigator.credentials);
  window.requests = [];
  navigator.credentials.get = (options) => {
    const { mediation = "prompt", publicKey, signal } = options;
    const request = { mediation, challenge: String(new Uint8Array(publicKey.challenge)) };
    signal.addEventListener("abort", () => Object.assign(request, { aborted: true }));
    requests.push(request);
    return get(options).catch((error) => {
      request.error = error.name;
      throw error;
    });
  };
}

/** The page's clock moves only when a test calls `skip`. */
function stopClock() {
  let now = Date.now();
  Date.now = () => now;
  window.skip = (ms) => {
    now += ms;
  };
}

/** Chromium's own timeout ends a prompt, at the moment when the page's clock shows `offset`. */
function timeOutFirst(offset) {
  for (const method of ["get", "create"]) {
    const real = navigator.credentials[method].bind(navigator.credentials);
    navigator.credentials[method] = (options) => {
      if (options.mediation) return real(options);
      const publicKey = { ...options.publicKey, timeout: 100 };
      return real({ ...options, publicKey }).finally(() => skip(options.publicKey.timeout + offset));
    };
  }
}

/**
 * An extension that builds its own credentials. A "plain" one has no methods. An "inherited" one
 * has the browser's prototypes, whose methods and getters throw on such an object.
 */
function copyCredentials(kind) {
  const copy = (real, names) => {
    const present = names.filter((name) => real[name]);
    const bytes = (value) =>
      kind === "plain" && value instanceof ArrayBuffer ? new Uint8Array(value) : value;
    const fields = Object.fromEntries(present.map((name) => [name, bytes(real[name])]));
    return kind === "plain" ? fields : Object.setPrototypeOf(fields, Object.getPrototypeOf(real));
  };
  for (const method of ["get", "create"]) {
    const real = navigator.credentials[method].bind(navigator.credentials);
    navigator.credentials[method] = async (options) => {
      const credential = await real(options);
      const result = copy(credential, ["id", "rawId", "type", "response"]);
      result.response = copy(credential.response, [
        "clientDataJSON",
        "attestationObject",
        "authenticatorData",
        "signature",
        "userHandle",
      ]);
      return result;
    };
  }
}

/**
 * An extension that ignores signals and keeps autofill requests open until a test calls `pick`.
 * With `onlyOne`, it refuses any request while another is open.
 */
function ignoreSignals(onlyOne) {
  const get = navigator.credentials.get.bind(navigator.credentials);
  const open = [];
  window.pick = (index) => open.splice(index, 1)[0]();
  navigator.credentials.get = async ({ mediation, publicKey }) => {
    if (onlyOne && open.length) throw new DOMException("Already pending.", "OperationError");
    if (mediation) await new Promise((resolve) => open.push(resolve));
    return get({ publicKey });
  };
}

/** An extension that never answers, or that answers with null. */
function giveNoCredential(withNull) {
  navigator.credentials.get = () => new Promise((resolve) => withNull && resolve(null));
}

Object.assign(window, {
  watchRequests,
  stopClock,
  timeOutFirst,
  copyCredentials,
  ignoreSignals,
  giveNoCredential,
});
