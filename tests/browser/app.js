// An app that calls the library against a real example's server, and records what happens.

const app = { begins: [], finishes: [], errors: [], outcomes: {}, controllers: {} };

async function send(path, body = {}) {
  const response = await fetch(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.reason), answer);
  return answer;
}

const post = (path, body) => track(send(path, body));
const describe = (error) => error.reason ?? error.name;

/** Calls `library[name]`. The outcome goes under `id`, and `abort(id)` aborts the call's signal. */
function start(name, { id = name, user, ...own } = {}) {
  const path = name === "register" ? "/register" : "/login";
  const begin = own.begin ?? (() => post(`${path}/begin`, { user }));
  const finish = own.finish ?? ((credential) => post(`${path}/finish`, { user, credential }));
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
  post,
  start,
  abort: (id) => app.controllers[id].abort(new Error("The app's own reason.")),
  never: () => new Promise(() => {}),
  refuse: (reason) => Promise.reject(Object.assign(new Error(reason), { reason })),
  /** A `begin` whose real options are changed. */
  changed: (changes) => async () => ({ ...(await post("/login/begin")), ...changes }),
  /** A promise that resolves when the test calls `release`. */
  held: () => new Promise((release) => Object.assign(window, { release })),
});
