// Scripts that tests put between the library and the browser.

/** Lists each request, as the page made it. `others` counts the requests that were still open. */
function watchRequests() {
  window.requests = [];
  for (const method of ["get", "create"]) {
    const real = navigator.credentials[method].bind(navigator.credentials);
    navigator.credentials[method] = (options) => {
      const { mediation, publicKey, signal } = options;
      const request = {
        kind: mediation ? "autofill" : "prompt",
        challenge: String(new Uint8Array(publicKey.challenge)),
        others: requests.filter(({ open }) => open).length,
        open: !signal.aborted,
      };
      const close = () => Object.assign(request, { open: false });
      signal.addEventListener("abort", close);
      requests.push(request);
      return real(options).finally(close);
    };
  }
}

/** `Date.now` and `setInterval` move only when a test calls `sleep` or `pass`. */
function stopClock() {
  const STEP_MS = 250;
  let now = Date.now();
  let lastId = 0;
  window.timers = new Map();
  Date.now = () => now;
  window.setInterval = (tick) => {
    timers.set(++lastId, tick);
    return lastId;
  };
  window.clearInterval = (id) => timers.delete(id);
  /** As when a device wakes up: the clock has jumped, and each timer fires once. */
  window.sleep = async (ms) => {
    now += ms;
    for (const tick of [...timers.values()]) tick();
    await settle();
  };
  window.pass = async (ms) => {
    for (let passed = 0; passed < ms; passed += STEP_MS) await sleep(STEP_MS);
  };
}

const fetching = new Set();

/** `settle` waits for this promise. */
function track(promise) {
  fetching.add(promise);
  return promise.finally(() => fetching.delete(promise));
}

/** Waits until the page has its server's answers, and has reacted to them. */
async function settle() {
  do {
    await Promise.allSettled(fetching);
    await scheduler.postTask(() => {});
  } while (fetching.size);
}

/** What Safari 16, Chrome 108 or Firefox 122 lacks, of all that such a library might use. */
function beOld() {
  delete PublicKeyCredential.parseCreationOptionsFromJSON;
  delete PublicKeyCredential.parseRequestOptionsFromJSON;
  delete PublicKeyCredential.getClientCapabilities;
  delete PublicKeyCredential.prototype.toJSON;
  delete AuthenticatorAttestationResponse.prototype.getAuthenticatorData;
  delete AuthenticatorAttestationResponse.prototype.getPublicKey;
  delete AuthenticatorAttestationResponse.prototype.getPublicKeyAlgorithm;
  delete AbortSignal.any;
  delete Promise.withResolvers;
  delete Promise.try;
  delete Uint8Array.fromBase64;
  delete Uint8Array.prototype.toBase64;
}

/** Chromium's own timeout ends a prompt, at `offset` from the token's expiry on the page's clock. */
function timeOutFirst(offset) {
  const get = navigator.credentials.get.bind(navigator.credentials);
  navigator.credentials.get = (options) =>
    get({ ...options, publicKey: { ...options.publicKey, timeout: 100 } }).finally(() => {
      const later = Date.now() + options.publicKey.timeout + offset;
      Date.now = () => later;
    });
}

/**
 * An extension that builds its own credentials, with bytes of the given kind. They have no methods,
 * except that "inherited" ones have the browser's prototypes, whose methods and getters throw.
 */
function copyCredentials(kind) {
  const frame = document.body.appendChild(document.createElement("iframe")).contentWindow;
  const convert = {
    inherited: (bytes) => bytes.buffer,
    array: (bytes) => [...bytes],
    view: (bytes) => Uint8Array.of(0, ...bytes, 0).subarray(1, -1),
    foreign: (bytes) => frame.Uint8Array.from(bytes).buffer,
  }[kind];
  const copy = (real, names) => {
    const fields = {};
    for (const name of names.filter((name) => real[name])) {
      const value = real[name];
      fields[name] = value instanceof ArrayBuffer ? convert(new Uint8Array(value)) : value;
    }
    return kind === "inherited"
      ? Object.setPrototypeOf(fields, Object.getPrototypeOf(real))
      : fields;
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
    return mediation ? track(get({ publicKey })) : get({ publicKey });
  };
}

/** An extension that answers every request with the result of `answer`. */
function answerWith(answer) {
  navigator.credentials.get = async () => answer();
}

Object.assign(window, {
  watchRequests,
  stopClock,
  track,
  settle,
  beOld,
  timeOutFirst,
  copyCredentials,
  ignoreSignals,
  answerWith,
});
