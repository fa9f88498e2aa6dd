// Seeded histories of the batcher, in which callers leave at any moment.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { Batcher } from "../dist/batcher.js";

const SEEDS = 200;
const STEPS = 80;
const LATER = performance.now() + 3_600_000;

/** The sidecar answers each request with that request. Even a cancelled batch gets its reply. */
class History {
  callers = [];
  batches = [];
  /** Noted and not thrown, because the batcher sends outside the test's own stack. */
  faults = [];
  #state;
  #batcher = new Batcher((requests, deadline, done) => this.#send(requests, deadline, done));

  constructor(seed) {
    this.#state = seed;
  }

  below(limit) {
    this.#state = (this.#state * 48271) % (2 ** 31 - 1);
    return this.#state % limit;
  }

  pick(items) {
    return items[this.below(items.length || 1)];
  }

  call() {
    const caller = { id: this.callers.length, deadline: LATER + this.below(1000), answers: [] };
    this.callers.push(caller);
    caller.giveUp = this.#batcher.add({ message: caller.id, size: 1 }, caller.deadline, (answer) =>
      caller.answers.push(answer),
    );
  }

  /** A recent caller leaves: from the queue, from a batch, after its answer, or once more. */
  leave() {
    const caller = this.pick(this.callers.slice(-4));
    if (!caller) return;
    caller.left ??= caller.answers.length ? "answered" : caller.sent ? "sent" : "queued";
    caller.giveUp();
  }

  reply() {
    this.pick(this.batches.filter((batch) => !batch.replied))?.reply();
  }

  get out() {
    return this.batches.filter((batch) => !batch.replied && !batch.cancelled);
  }

  check() {
    assert.deepEqual(this.faults, []);
    assert.ok(this.out.length <= 1, "two batches are out");
    for (const { callers, cancelled, replied } of this.batches) {
      if (!replied) assert.equal(cancelled, callers.every(hasLeft), "cancelled if all have left");
      for (const caller of callers) {
        const due = replied && caller.left !== "sent";
        assert.deepEqual(caller.answers, due ? [caller.id] : []);
      }
    }
  }

  async settle() {
    await turn();
    this.check();
    const waiting = this.callers.some((caller) => !caller.left && caller.answers.length === 0);
    assert.equal(this.out.length, waiting ? 1 : 0);
  }

  #send(requests, deadline, done) {
    const callers = requests.map((id) => this.callers[id]);
    if (callers.some((caller) => caller.left)) this.faults.push("sent after its caller left");
    if (callers.some((caller) => caller.sent)) this.faults.push("sent twice");
    if (callers.some((caller) => caller.deadline > deadline)) this.faults.push("early deadline");
    for (const caller of callers) caller.sent = true;
    const batch = { callers, cancelled: false, replied: false };
    batch.reply = () => {
      batch.replied = true;
      done(requests);
    };
    this.batches.push(batch);
    if (this.below(8) === 0) batch.reply(); // As an interceptor may.
    return () => {
      batch.cancelled = true;
    };
  }
}

function hasLeft(caller) {
  return caller.left !== undefined;
}

async function play(history) {
  for (let step = 0; step < STEPS; step++) {
    await history[history.pick(["call", "call", "leave", "leave", "reply", "settle", "settle"])]();
    history.check();
  }
  await history.settle();
  while (history.batches.some((batch) => !batch.replied)) {
    history.reply();
    await history.settle();
  }
}

test("a caller that leaves harms no other", async () => {
  const moments = new Set();
  for (let seed = 1; seed <= SEEDS; seed++) {
    const history = new History(seed);
    await play(history).catch((cause) => {
      throw new Error(`seed ${seed}: ${cause.message}`, { cause });
    });
    for (const caller of history.callers) moments.add(caller.left ?? "never");
  }
  assert.deepEqual([...moments].sort(), ["answered", "never", "queued", "sent"]);
});
