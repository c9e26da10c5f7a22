import { coded } from "./errors.js";
import { hostClock } from "./host-clock.js";

/** Time, in microseconds. All waiting goes through a clock, so a test can supply a simulated one. */
export interface Clock {
  /** Microseconds since any fixed moment. It never wraps or runs backwards. */
  now(): number;
  /** Blocks for at least `us`. */
  delay(us: number): void;
  /** Calls back once from the event loop after at least `us`. Returns a function that cancels the call. */
  schedule?(us: number, callback: () => void): () => void;
}

export function checkClock(clock: Clock | undefined): void {
  if (
    typeof clock?.now !== "function" ||
    typeof clock.delay !== "function" ||
    typeof (clock.schedule ?? clock.now) !== "function"
  )
    throw coded("EINVAL", "a clock needs now() and delay(), and may have schedule()", TypeError);
}

/** Schedules on `clock`, or on the host's timer if it cannot. Returns a function that cancels the call. */
export function schedule(clock: Clock, us: number, callback: () => void): () => void {
  if (clock.schedule) return clock.schedule(us, callback);
  const due = clock.now() + us;
  return hostClock.schedule(us, () => {
    // A simulated clock stands still while the host's timer runs.
    const early = due - clock.now();
    if (early > 0) clock.delay(early);
    callback();
  });
}

/** Lets the event loop run for at least `us`. */
export function sleep(clock: Clock, us: number): Promise<void> {
  return new Promise((resolve) => void schedule(clock, us, resolve));
}
