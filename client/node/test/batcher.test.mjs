import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { Batcher } from "../dist/batcher.js";

const LIMIT = 4 * 1024 * 1024;
const LATER = performance.now() + 3_600_000;

/** A batcher whose batches echo their requests, each when the test lets it. */
function rig() {
  const batches = [];
  const answers = [];
  const batcher = new Batcher((requests, deadline, done) => {
    const batch = { requests, deadline, cancelled: false, reply: () => done(requests) };
    batches.push(batch);
    return () => {
      batch.cancelled = true;
    };
  });
  return {
    batches,
    answers,
    add: (message, { size = 1, deadline = LATER } = {}) =>
      batcher.add({ message, size }, deadline, (answer) => answers.push(answer)),
    async sent() {
      await turn();
      return batches.map((batch) => batch.requests.join(""));
    },
  };
}

test("calls behind a lone one go together, by the latest deadline", async () => {
  const { add, sent, batches, answers } = rig();
  add("a");
  assert.deepEqual(await sent(), ["a"]);
  add("b", { deadline: LATER + 1 });
  const giveUp = add("c");
  assert.deepEqual(await sent(), ["a"]);
  batches[0].reply();
  assert.deepEqual(await sent(), ["a", "bc"]);
  giveUp();
  assert.equal(batches[1].deadline, LATER + 1);
  assert.equal(batches[1].cancelled, false);
  batches[1].reply();
  assert.deepEqual(answers, ["a", "b"]);
});

test("a caller that gives up or runs out of time in the queue is never sent", async () => {
  const { add, sent } = rig();
  const giveUp = add("a");
  add("b", { deadline: performance.now() - 1 });
  add("c");
  giveUp();
  assert.deepEqual(await sent(), ["c"]);
});

test("a batch that nobody waits for makes way, and its late reply is ignored", async () => {
  const { add, sent, batches, answers } = rig();
  const giveUp = add("a");
  await sent();
  add("b");
  giveUp();
  assert.deepEqual(await sent(), ["a", "b"]);
  assert.equal(batches[0].cancelled, true);
  batches[0].reply();
  batches[1].reply();
  assert.deepEqual(answers, ["b"]);
});

test("batches keep to the size limit", async () => {
  const { add, sent, batches } = rig();
  for (const message of "abc") add(message, { size: LIMIT / 2 });
  await sent();
  batches[0].reply();
  assert.deepEqual(await sent(), ["ab", "c"]);
});
