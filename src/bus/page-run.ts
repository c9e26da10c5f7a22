import { type ByteBuffer, bytesOf, checkSlice } from "../base/bytes.js";
import { ADDRESS_NAME, checkInteger } from "../base/errors.js";
import type { Bus, PageRunPlan, PreparedPageRun, PreparedPoll } from "./bus.js";
import { isOver, preparePoll, readStatus } from "./poll.js";

/** A page run for a bus that has none of its own. If `mayProgram` refuses, after an enable, the run stops there. */
export class SoftwarePageRun implements PreparedPageRun {
  readonly #plan: PageRunPlan;
  readonly #poll: PreparedPoll;
  readonly #scratch = new Uint8Array(2);
  readonly #mayProgram: (() => boolean) | undefined;

  constructor(bus: Bus, plan: PageRunPlan, mayProgram?: () => boolean) {
    this.#mayProgram = mayProgram;
    this.#plan = plan;
    this.#poll = preparePoll(bus, plan.ready);
  }

  run(address: number, buffer: ByteBuffer, offset: number, length: number): number {
    const { enable, program, ready, pageSize, intervalUs, timeoutUs } = this.#plan;
    checkSlice(bytesOf(buffer), offset, length);
    checkInteger(ADDRESS_NAME, address, 0, 0xffffffff);
    let done = 0;
    while (done < length) {
      const at = address + done;
      enable.run(0);
      if (this.#mayProgram?.() === false) break;
      const sent = program.run(at, buffer, offset + done, Math.min(length - done, pageSize - (at % pageSize)));
      if (sent === 0 || isOver(ready, readStatus(ready, 0, this.#scratch))) break;
      if (this.#poll.run(0, intervalUs, intervalUs, timeoutUs) & ready.errorMask) break;
      done += sent;
    }
    return done;
  }
}

/** Makes a run of page programs ready: the bus's own if it offers one, and otherwise one in software. */
export const preparePageRun = (bus: Bus, plan: PageRunPlan): PreparedPageRun =>
  bus.preparePageRun?.(plan) ?? new SoftwarePageRun(bus, plan);
