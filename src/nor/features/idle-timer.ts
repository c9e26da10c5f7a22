import type { Clock } from "../../base/clock.js";
import { schedule } from "../../base/schedule.js";

/** Calls back once nothing has touched it for a while. It keeps one timer, and does not set it anew at each touch. */
export class IdleTimer {
  readonly #clock: Clock;
  readonly #idleUs: number;
  readonly #onIdle: () => void;
  #touchedAt = 0;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, idleUs: number, onIdle: () => void) {
    this.#clock = clock;
    this.#idleUs = idleUs;
    this.#onIdle = onIdle;
  }

  touch(): void {
    this.#touchedAt = this.#clock.now();
    if (!this.#cancel) this.#wait(this.#idleUs);
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #wait(us: number): void {
    const clock = this.#clock;
    this.#cancel = schedule(clock, us, () => {
      this.#cancel = undefined;
      const left = this.#touchedAt + this.#idleUs - clock.now();
      if (left >= 1) this.#wait(left);
      else this.#onIdle();
    });
  }
}
