import type { RP2040 } from "rp2040js";
import type { Memory } from "./memory.js";

const TIMERAWL = 0x40054028;

/** A load from the peripheral bus, a subtraction, a comparison and a taken branch. */
const TURN_CYCLES = 4 + 1 + 1 + 2;

/**
 * At the top of pico-sdk's busy wait, `while (timerawl - start < delay);`, returns the cycles of as many whole turns as
 * are sure to happen within `budget`. The turn after them sets every register as they would have. Elsewhere, returns 0.
 */
export function skipTimerSpin(
  core: RP2040["core"],
  memory: Memory,
  nowNanos: number,
  budget: number,
  cycleNanos: number,
): number {
  const { PC: pc, registers } = core;
  if (memory.half(pc + 6) !== 0xd3fb) return 0; // bcc to the load
  const [load, subtract, compare] = [0, 2, 4].map((offset) => memory.half(pc + offset));
  const now = load & 7;
  const [base, start, delay] = [(load >> 3) & 7, (subtract >> 6) & 7, (compare >> 3) & 7];
  if (load >> 11 !== 0b01101 || registers[base] + ((load >> 4) & 0x7c) !== TIMERAWL) return 0;
  if ((subtract & 0xfe3f) !== (0x1a00 | (now << 3) | now) || (compare & 0xffc7) !== (0x4280 | now)) return 0;
  if (now === base || now === start || now === delay) return 0;

  const microsLeft = registers[delay] - ((nowNanos / 1000 - registers[start]) >>> 0) - 1;
  const turns = Math.floor(Math.min((microsLeft * 1000) / cycleNanos, budget) / TURN_CYCLES) - 1;
  return Math.max(0, turns * TURN_CYCLES);
}
