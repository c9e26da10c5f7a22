import type { Clock } from "../base/clock.js";
import { coded } from "../base/errors.js";
import { schedule } from "../base/schedule.js";

/** One step of work. On an RP2040 it takes 2.5 ms to program and 1.5 ms to hash. */
export const STEP_LENGTH = 1536;

/** No step starts later than this in a turn of the event loop. */
const TURN_US = 4000;

const closed = (): Error => coded("ECLOSED", "the updater is closed");

/** Shares the event loop during long work, and stops that work once the updater is closed. */
export class Pacer {
  #closed = false;
  #turnEnds = 0;
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Lets the event loop run. */
  rest(): Promise<void> {
    return new Promise((resolve, reject) => {
      schedule(this.#clock, 0, () => {
        this.#turnEnds = this.#clock.now() + TURN_US;
        if (this.#closed) reject(closed());
        else resolve();
      });
    });
  }

  /** As `rest`, once the work has used up its turn. Until then it returns nothing, which saves a promise. */
  restIfDue(): Promise<void> | undefined {
    return this.#closed || this.#clock.now() >= this.#turnEnds ? this.rest() : undefined;
  }

  checkOpen(): void {
    if (this.#closed) throw closed();
  }

  close(): void {
    this.#closed = true;
  }
}
