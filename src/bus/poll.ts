import { coded, NUMBER } from "../base/errors.js";
import type { Bus, PollCondition, PreparedPoll } from "./bus.js";

/** Reads the status once, into a buffer of two bytes. */
export function readStatus(condition: PollCondition, address: number, scratch: Uint8Array): number {
  const { bytes } = condition;
  condition.status.run(address, scratch, 0, bytes);
  return bytes === 1 ? scratch[0] : (scratch[0] << 8) | scratch[1];
}

/** Whether `status` ends the waiting. */
export const isOver = (condition: PollCondition, status: number): boolean =>
  (status & condition.mask) === condition.expected || (status & condition.errorMask) !== 0;

class SoftwarePoll implements PreparedPoll {
  readonly #bus: Bus;
  readonly #condition: PollCondition;
  readonly #scratch = new Uint8Array(2);

  constructor(bus: Bus, condition: PollCondition) {
    this.#bus = bus;
    this.#condition = condition;
  }

  run(address: number, firstDelayUs = 0, intervalUs = 0, timeoutUs = 0): number {
    if (typeof firstDelayUs !== NUMBER || typeof intervalUs !== NUMBER || typeof timeoutUs !== NUMBER)
      throw coded("EINVAL", "a time must be a number", TypeError);
    // NaN counts as 0, as it does in the C poll, so that it cannot make the wait endless.
    timeoutUs ||= 0;
    const { clock } = this.#bus;
    const deadline = clock.now() + timeoutUs;
    // Delays count as well, so that a clock whose now() is stuck cannot make the wait endless.
    let delayed = firstDelayUs;
    if (firstDelayUs > 0) clock.delay(firstDelayUs);
    for (const step = Math.max(intervalUs || 0, 1); ; delayed += step) {
      const last = delayed >= timeoutUs || clock.now() >= deadline;
      const status = readStatus(this.#condition, address, this.#scratch);
      if (isOver(this.#condition, status)) return status;
      if (last) break;
      clock.delay(step);
    }
    this.#bus.countTimeout?.();
    throw coded("ETIMEDOUT", `the chip was still busy after ${Math.round(timeoutUs / 1000)} ms`);
  }
}

/** Makes a status poll ready: the bus's own if it offers one, and otherwise one in software. */
export function preparePoll(bus: Bus, condition: PollCondition): PreparedPoll {
  if (!bus?.clock) throw coded("EINVAL", "preparePoll needs a bus", TypeError);
  const { bytes, status, mask, expected, errorMask } = condition ?? {};
  if ((bytes !== 1 && bytes !== 2) || !status?.reads || status.maxLength < bytes) {
    throw coded("EMALFORMED", "a poll needs an operation that reads 1 or 2 bytes", RangeError);
  }
  if (typeof mask !== "number" || typeof expected !== "number" || typeof (errorMask ?? 0) !== "number")
    throw coded("EINVAL", "a poll's mask, expected and errorMask must be numbers", TypeError);
  return bus.preparePoll?.(condition) ?? new SoftwarePoll(bus, condition);
}
