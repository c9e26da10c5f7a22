import type { Clock } from "../base/clock.js";
import { checkType, coded } from "../base/errors.js";

interface Timer {
  readonly due: number;
  readonly callback: () => void;
}

interface HostTimers {
  setImmediate?(callback: () => void): unknown;
  setTimeout?(callback: () => void, ms: number): unknown;
}

/** Enough for any usual chain of awaits, on an engine that has no timers to say when promises have settled. */
const PROMISE_TURNS = 64;

/** Calls back once pending promise jobs have run. */
function whenIdle(callback: () => void): void {
  const host = globalThis as HostTimers;
  if (host.setImmediate) return void host.setImmediate(callback);
  if (host.setTimeout) return void host.setTimeout(callback, 0);
  let turns = Promise.resolve();
  for (let turn = 0; turn < PROMISE_TURNS; turn++) turns = turns.then();
  void turns.then(callback);
}

function checkDuration(us: number): void {
  if (typeof us !== "number") throw coded("EINVAL", `a duration must be a number, not ${typeof us}`, TypeError);
  if (!(us >= 0 && us < Infinity)) throw coded("ERANGE", `a duration must be 0 µs or more, not ${us}`, RangeError);
}

/** Time that passes only when something waits, in microseconds. A 40-second erase takes no real time. */
export class SimulatedClock implements Clock {
  #now = 0;
  #pumping = false;
  readonly #manual: boolean;
  /** Soonest first. */
  readonly #timers: Timer[] = [];

  /**
   * By default, time jumps to the next scheduled call whenever the program is idle. With `manual`, only `advance` runs
   * them.
   */
  constructor(options: { readonly manual?: boolean } = {}) {
    checkType("the options", options, "object");
    this.#manual = options.manual ?? false;
  }

  /** How many scheduled calls have not run yet. */
  get pending(): number {
    return this.#timers.length;
  }

  now(): number {
    return this.#now;
  }

  /** Blocks, so scheduled calls that fall due meanwhile run late. */
  delay(us: number): void {
    checkDuration(us);
    this.#now += us;
  }

  schedule(us: number, callback: () => void): () => void {
    checkDuration(us);
    checkType("the callback", callback, "function");
    const timers = this.#timers;
    const timer = { due: this.#now + us, callback };
    const later = timers.findIndex(({ due }) => due > timer.due);
    timers.splice(later < 0 ? timers.length : later, 0, timer);
    this.#pump();
    return () => {
      if (timers.includes(timer)) timers.splice(timers.indexOf(timer), 1);
    };
  }

  /** Lets `us` pass, running each scheduled call at its time and letting promises settle after it. */
  async advance(us: number): Promise<void> {
    checkDuration(us);
    const end = this.#now + us;
    for (;;) {
      await new Promise<void>(whenIdle);
      if (!(this.#timers[0]?.due <= end)) break;
      this.#runNext();
    }
    this.#now = Math.max(this.#now, end);
  }

  #runNext(): void {
    const timer = this.#timers.shift();
    if (!timer) return;
    this.#now = Math.max(this.#now, timer.due);
    timer.callback();
  }

  #pump(): void {
    if (this.#manual || this.#pumping || this.#timers.length === 0) return;
    this.#pumping = true;
    whenIdle(() => {
      this.#pumping = false;
      try {
        this.#runNext();
      } finally {
        this.#pump();
      }
    });
  }
}
