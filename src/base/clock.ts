import { coded } from "./errors.js";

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
