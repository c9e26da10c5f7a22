import type { ChipCommand } from "../../machine/command.js";
import type { Core } from "../../machine/core.js";
import { KIB } from "../../machine/traits.js";

const SECTOR = 4 * KIB;
const BLOCK = 64 * KIB;

/** Winbond's WPS and Macronix's WPSEL: a lock for each block, and for each sector of the first and the last block. */
export function blockLocks(core: Core): void {
  const { blockLocks: locks, size } = core.traits;
  if (!locks) return;
  const { kind, select } = locks;
  // Both are kept by the sector. Only the later Macronix parts can set the solid ones, which are non-volatile.
  const dynamic = new Uint8Array(size / SECTOR);
  const solid = new Uint8Array(size / SECTOR);
  const sectorOf = (address: number): number => Math.floor((address % size) / SECTOR);
  const setUnit = (bits: Uint8Array, address: number, value: number): void => {
    const at = address % size;
    const unit = at < BLOCK || at >= size - BLOCK ? SECTOR : BLOCK;
    const first = sectorOf(at - (at % unit));
    bits.fill(value, first, first + unit / SECTOR);
  };
  core.onReset.push(() => dynamic.fill(1));
  core.locks.push(
    (start, end) =>
      core.die.has(select) &&
      [dynamic, solid].some((bits) => bits.subarray(sectorOf(start), Math.ceil(end / SECTOR)).includes(1)),
  );

  // Winbond's locks can be read and changed even while they do not count. Macronix's commands wait for WPSEL.
  const isHeard = (): boolean => kind === "winbond" || core.die.has(select);
  const defineChange = (opcode: number, name: string, command: Omit<ChipCommand, "name">): void =>
    core.define(opcode, {
      ...command,
      name,
      needsLatch: true,
      run(address, data) {
        if (!isHeard()) return core.ignore("unknown", `${name} without WPSEL`);
        core.die.latch = false;
        command.run?.(address, data);
      },
    });
  const defineRead = (opcode: number, addressBytes: 4 | "mode", bits: Uint8Array, locked: number): void =>
    core.define(opcode, { name: "read block lock", addressBytes, output: (at) => bits[sectorOf(at)] * locked });

  defineChange(0x7e, "lock all blocks", { run: () => dynamic.fill(1) });
  defineChange(0x98, "unlock all blocks", { run: () => dynamic.fill(0) });
  if (kind === "macronix") {
    defineRead(0xe0, 4, dynamic, 0xff);
    defineRead(0xe2, 4, solid, 0xff);
    const run = (address: number, [value]: Uint8Array): void => setUnit(dynamic, address, value ? 1 : 0);
    defineChange(0xe1, "write block lock", { addressBytes: 4, takesData: true, run });
    defineChange(0xe3, "set solid lock", { addressBytes: 4, run: (address) => setUnit(solid, address, 1) });
    return;
  }
  defineRead(kind === "winbond" ? 0x3d : 0x3c, "mode", dynamic, kind === "winbond" ? 0x01 : 0xff);
  defineChange(0x36, "lock block", { addressBytes: "mode", run: (address) => setUnit(dynamic, address, 1) });
  defineChange(0x39, "unlock block", { addressBytes: "mode", run: (address) => setUnit(dynamic, address, 0) });
}
