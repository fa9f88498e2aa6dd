/** One caller's attempts. Every wait happens here, outside any batch, on the caller's own time. */

import type { Caller, Step } from "./caller.js";
import type { Connection } from "./connection.js";
import { Failure, NOT_SENT, type Outcome, outage, refusal, TIMED_OUT } from "./failures.js";

const FIRST_PAUSE_MS = 20;
const LONGEST_PAUSE_MS = 500;

export type Attempt<Response> = (deadline: number, isRetry: boolean) => Step<Outcome<Response>>;

/** Says which failures are worth another attempt. */
export type Repeat = (failure: Failure) => boolean;

export const withoutVerdict: Repeat = (failure) => failure.broken || failure.temporary;
export const whenBroken: Repeat = (failure) => failure.broken;
export const never: Repeat = () => false;

/** Makes attempts until there is a verdict, a failure that is final, or no caller. */
export async function withRetries<Response>(
  connection: Connection,
  caller: Caller,
  attempt: Attempt<Response>,
  repeat: Repeat,
): Promise<Response> {
  let last: Failure | undefined;
  try {
    for (let retries = 0; ; ) {
      const denial = connection.ready ? undefined : await caller.wait(connection.whenReady);
      if (denial) throw denial;
      // The caller's timer may be due and not have run yet.
      if (performance.now() >= caller.deadline) throw TIMED_OUT;
      const outcome = await caller.wait(attempt(caller.deadline, retries > 0));
      if (!(outcome instanceof Failure)) return outcome;
      if (outcome === NOT_SENT) continue;
      if (!repeat(outcome)) throw outcome;
      if (outcome.reason) last = outcome;
      await caller.wait(pause(retries++));
    }
  } catch (failure) {
    if (!(failure instanceof Failure)) throw failure; // The signal's reason, or a closed client.
    if (failure.reason) throw refusal(failure);
    throw outage(connection.address, failure, last, await connection.probeSocket());
  }
}

function pause(retries: number): Step<void> {
  const longest = Math.min(FIRST_PAUSE_MS * 2 ** retries, LONGEST_PAUSE_MS);
  return (done) => {
    const timer = setTimeout(done, (longest * (1 + Math.random())) / 2);
    return () => clearTimeout(timer);
  };
}
