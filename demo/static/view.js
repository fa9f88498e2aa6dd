// Draws the page. Text goes in only through textContent, so a user name is never markup.

export const element = (id) => document.getElementById(id);

export function showOutcome(tone, headline, explanation) {
  element("outcome").dataset.tone = tone;
  element("headline").textContent = headline;
  element("explanation").textContent = explanation;
}

// A button with the attribute `disabled` would lose the keyboard's focus.
export const enable = (id, enabled) => element(id).setAttribute("aria-disabled", !enabled);
export const isEnabled = (id) => element(id).getAttribute("aria-disabled") === "false";

/** `user` is null if nobody is signed in, and undefined if the backend did not say. */
export function showUser(user) {
  if (user) showBadge("who", "verified", `signed in as ${user}`);
  else if (user === null) showBadge("who", "idle", "signed out");
  else showBadge("who", "refused", "session unknown");
}

/** `sidecar` is null while it gives no answer. The activity is history, so it stays. */
export function showSidecar(sidecar) {
  showBadge("link", sidecar ? "verified" : "refused", sidecar ? "connected" : "no answer");
  element("no-keys").hidden = Boolean(sidecar);
  showKeys(sidecar?.keys ?? []);
  if (sidecar) showActivity(sidecar.activity);
}

function showBadge(id, kind, text) {
  element(id).dataset.kind = kind;
  if (element(id).textContent !== text) element(id).textContent = text;
}

function showKeys(keys) {
  showList("keys", "key", keys, (key) => ({
    id: key.id,
    kind: key.state,
    texts: { ".badge": key.state, code: key.id, ".note": keyNote(key) },
  }));
}

function showActivity(entries) {
  showList("activity", "entry", entries, (entry) => ({
    id: String(entry.number),
    kind: entry.kind,
    texts: {
      ".badge": entry.kind,
      b: entry.source,
      time: new Date(entry.time * 1000).toLocaleTimeString([], { hourCycle: "h23" }),
      ".detail": entry.detail,
      code: entry.key_id,
    },
  }));
}

function keyNote({ state, activates, expires }) {
  const until = (time) => `${Math.max(0, Math.ceil(time - Date.now() / 1000))} s`;
  if (state === "staged") return `takes over in ${until(activates)}`;
  if (state === "current") return "signs and verifies";
  if (state === "previous") return `verifies for ${until(expires)}`;
  return "does nothing";
}

// Rows are changed in place, so that polling disturbs neither a selection nor the scroll position.
function showList(listId, templateId, items, describe) {
  const list = element(listId);
  const old = new Map([...list.children].map((row) => [row.dataset.id, row]));
  items.map(describe).forEach(({ id, kind, texts }, index) => {
    const row = old.get(id) ?? element(templateId).content.firstElementChild.cloneNode(true);
    old.delete(id);
    Object.assign(row.dataset, { id, kind });
    for (const [selector, text] of Object.entries(texts)) {
      const cell = row.querySelector(selector);
      if (cell.textContent !== text) cell.textContent = text;
    }
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
  for (const row of old.values()) row.remove();
}
