// Takes the place of src/base/host-clock.ts on a board.
import Timer from "moddable:timer";
import type { Clock } from "../../../src/base/clock.js";

/** The board's microsecond clock and timer. */
export const hostClock: Required<Clock> = Object.freeze({
  now(): number {
    return native("xs_nor_now").call(this);
  },
  delay(us: number): void {
    return native("xs_nor_delay").call(this, us);
  },
  schedule(us: number, callback: () => void): () => void {
    // Timer counts whole milliseconds, and the current one may be nearly over.
    const timer = Timer.set(callback, us > 0 ? Math.min(Math.ceil(us / 1000) + 1, 0x7fffffff) : 0);
    return () => Timer.clear(timer);
  },
});
