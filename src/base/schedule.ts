// Waiting while the event loop runs.
import type { Clock } from "./clock.js";
import { hostClock } from "./host-clock.js";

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
export const sleep = (clock: Clock, us: number): Promise<void> =>
  new Promise((resolve) => void schedule(clock, us, resolve));
