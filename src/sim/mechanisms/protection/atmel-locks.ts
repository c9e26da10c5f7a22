import type { Core } from "../../machine/core.js";
import { KIB } from "../../machine/traits.js";

const SECTOR = 64 * KIB;
const GLOBAL_BITS = 0x3c;

/** AT25DF and AT26DF: a volatile lock on each sector, all set at power-up. A status write sets or clears them all. */
export function atmelLocks(core: Core): void {
  if (core.traits.powerUpLocks !== "atmel") return;
  const locked = new Uint8Array(Math.ceil(core.traits.size / SECTOR));
  const { die } = core;
  const frozen = (): boolean => die.has(["sr1", 0x80]);
  core.onReset.push(() => locked.fill(1));
  core.locks.push((start, end) => locked.subarray(Math.floor(start / SECTOR), Math.ceil(end / SECTOR)).includes(1));
  core.addFlag(["sr1", 0x04], () => locked.includes(1));
  core.addFlag(["sr1", 0x08], () => !locked.includes(0));
  core.addFlag(["sr1", 0x10], () => !core.writeProtectLow);

  core.define(0x01, {
    name: "write sr1",
    takesData: true,
    needsLatch: true,
    run(_, [value]) {
      die.latch = false;
      if (frozen() && core.writeProtectLow) return core.ignore("protected", "the status register is locked");
      if (!frozen() && (value & GLOBAL_BITS) === 0) locked.fill(0);
      if (!frozen() && (value & GLOBAL_BITS) === GLOBAL_BITS) locked.fill(1);
      die.set(["sr1", 0x80], value >= 0x80);
      core.counts.volatileWrites++;
    },
  });

  const sector = (address: number): number => Math.floor(address / SECTOR) % locked.length;
  for (const [opcode, name, value] of [
    [0x36, "protect sector", 1],
    [0x39, "unprotect sector", 0],
  ] as const) {
    const run = (address: number): void => {
      die.latch = false;
      if (!frozen()) locked[sector(address)] = value;
    };
    core.define(opcode, { name, addressBytes: 3, needsLatch: true, run });
  }
  core.define(0x3c, { name: "read sector lock", addressBytes: 3, output: (address) => locked[sector(address)] * 0xff });
}
