import { invalid } from "./errors.js";
import { TIMED_OUT } from "./failures.js";

/** Nearly 25 days. Node fires a longer timer at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export type Cancel = () => void;

/** Begins something that later gives one value, unless it is cancelled first. */
export type Step<Value> = (done: (value: Value) => void) => Cancel;

/** One caller's deadline and signal. Whatever it waits for is cancelled the moment that it leaves. */
export class Caller {
  /** On the clock of `performance.now()`, which never jumps. */
  readonly deadline: number;
  readonly #signal: AbortSignal | undefined;
  readonly #timer: NodeJS.Timeout;
  readonly #abort = () => this.leave(this.#signal?.reason);
  #left: { reason: unknown } | undefined;
  #interrupt: ((reason: unknown) => void) | undefined;

  constructor(timeoutMs: number, signal: AbortSignal | undefined) {
    const checked = checkedTimeout(timeoutMs);
    this.deadline = performance.now() + checked;
    if (signal && typeof signal.throwIfAborted !== "function") {
      throw invalid("signal must be an AbortSignal");
    }
    signal?.throwIfAborted();
    signal?.addEventListener("abort", this.#abort);
    this.#signal = signal;
    this.#timer = setTimeout(() => this.leave(TIMED_OUT), checked);
  }

  /** Gives the step's value, or rejects with the reason for which the caller left. */
  wait<Value>(step: Step<Value>): Promise<Value> {
    return new Promise((resolve, reject) => {
      if (this.#left) throw this.#left.reason;
      const cancel = step(resolve);
      this.#interrupt = (reason) => {
        reject(reason);
        cancel();
      };
    });
  }

  leave(reason: unknown): void {
    if (this.#left) return;
    this.#left = { reason };
    this.#interrupt?.(reason);
  }

  release(): void {
    clearTimeout(this.#timer);
    this.#signal?.removeEventListener("abort", this.#abort);
  }
}

export function checkedTimeout(timeoutMs: number): number {
  if (typeof timeoutMs === "number" && timeoutMs >= 0) return Math.min(timeoutMs, MAX_TIMEOUT_MS);
  throw invalid("timeoutMs must be a number of milliseconds, 0 or more");
}
