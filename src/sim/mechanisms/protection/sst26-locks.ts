import type { Core } from "../../machine/core.js";
import { KIB } from "../../machine/traits.js";

/** SST26: a volatile register with a write lock for each block, all set at power-up. */
export function sst26Locks(core: Core): void {
  const { powerUpLocks, size } = core.traits;
  if (powerUpLocks !== "sst26") return;
  const large = size / (64 * KIB) - 2;
  /** Highest bit first. Each 8 KiB block has a read lock above its write lock. */
  const register = new Uint8Array((large + 18) / 8);
  let lockedDown = false;

  function bitAt(address: number): number {
    const fromTop = size - 1 - address;
    if (address < 32 * KIB) return large + 2 + 2 * Math.floor(address / (8 * KIB));
    if (fromTop < 32 * KIB) return large + 16 - 2 * Math.floor(fromTop / (8 * KIB));
    if (address < 64 * KIB) return large;
    return fromTop < 64 * KIB ? large + 1 : Math.floor(address / (64 * KIB)) - 1;
  }

  core.locks.push((start, end) => {
    for (let address = start; address < end; address += 8 * KIB) {
      const bit = bitAt(address);
      if (register[register.length - 1 - (bit >> 3)] & (1 << (bit & 7))) return true;
    }
    return false;
  });
  core.onReset.push((powerUp) => {
    if (!powerUp) return;
    register.fill(0xff).fill(0x55, 0, 2);
    lockedDown = false;
  });
  core.addFlag(["sr1", 0x80], (die) => die.job);
  core.addFlag(["sr1", 0x10], () => lockedDown);

  const defineChange = (opcode: number, name: string, takesData: boolean, change: (data: Uint8Array) => void): void =>
    core.define(opcode, {
      name,
      takesData,
      needsLatch: true,
      run(_, data) {
        core.die.latch = false;
        if (lockedDown) return core.ignore("protected", "the block locks are locked down");
        core.counts.volatileWrites++;
        change(data);
      },
    });
  defineChange(0x98, "unlock all blocks", false, () => register.fill(0));
  defineChange(0x42, "write block locks", true, (data) => register.set(data.subarray(0, register.length)));
  defineChange(0x8d, "lock down", false, () => (lockedDown = true));
  core.defineRegisterRead(0x72, "block locks", (_, index) => register[index] ?? 0, { whileBusy: false });
}
