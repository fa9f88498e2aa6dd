// An app that calls the library against a real example's server, and records what happens.

const app = { begins: [], finishes: [], errors: [], outcomes: {}, controllers: {} };

/** The example's routes, with requests that `settle` waits for. */
function routes(path, user) {
  const { begin, finish } = library.routes(path, { body: { user } });
  return { begin: () => track(begin()), finish: (credential) => track(finish(credential)) };
}

const describe = (error) => error.reason ?? error.name;

/** Calls `library[name]`. The outcome goes under `id`, and `abort(id)` aborts the call's signal. */
function start(name, { id = name, user, ...own } = {}) {
  const usual = routes(name === "register" ? "/register" : "/login", user);
  const { begin, finish } = { ...usual, ...own };
  app.controllers[id] = new AbortController();
  delete app.outcomes[id];
  library[name]({
    signal: app.controllers[id].signal,
    onError: (error) => app.errors.push(describe(error)),
    ...own,
    begin() {
      app.begins.push(Date.now());
      return begin();
    },
    finish(credential) {
      app.finishes.push(credential);
      return finish(credential);
    },
  })
    .then((result) => result?.user ?? String(result), describe)
    .then((outcome) => Object.assign(app.outcomes, { [id]: outcome }));
}

Object.assign(window, {
  app,
  routes,
  start,
  abort: (id) => app.controllers[id].abort(new Error("The app's own reason.")),
  never: () => new Promise(() => {}),
  refuse: (reason) => Promise.reject(Object.assign(new Error(reason), { reason })),
  /** A `begin` whose real options are changed. */
  changed: (changes) => async () => ({ ...(await routes("/login").begin()), ...changes }),
  /** A promise that resolves when the test calls `release`. */
  held: () => new Promise((release) => Object.assign(window, { release })),
});
