import { hex } from "../../../base/bytes.js";
import { MODES } from "../../machine/command.js";
import type { Core } from "../../machine/core.js";
import type { DieJob } from "../../machine/die.js";
import type { EraseCommand } from "../../machine/traits.js";
import { defineAddressed } from "./addressing.js";

export function eraseJob(core: Core, kind: DieJob["kind"], start: number, end: number, us: number): DieJob {
  return { kind, us, range: [start, end], finish: (cut) => core.cells.erase(start, end - start, cut) };
}

/** What one of `types` erases at `address`. A sector that smaller ones overlay loses only the rest of itself. */
function sectorAt(core: Core, types: readonly EraseCommand[], address: number): DieJob | undefined {
  let overlaid: DieJob | undefined;
  let end = 0;
  for (const { size: regionSize, eraseSizes } of core.regions()) {
    const start = end;
    end += regionSize;
    for (const { size, us } of types.filter((type) => eraseSizes.includes(type.size))) {
      const sector = address - (address % size);
      const job = eraseJob(core, "erase", Math.max(sector, start), Math.min(sector + size, end), us);
      if (address >= start && address < end) return job;
      if (regionSize < size && types.length === 1 && start >= sector && end <= sector + size) overlaid = job;
    }
  }
  return overlaid;
}

/** Whether an erase may begin. If not, the chip has dealt with the command. */
function mayErase(core: Core, start: number, end: number): boolean {
  if (core.die.suspended) core.violate("suspended", "an erase while another is suspended");
  else if (core.window) core.violate("otp", "an erase while the OTP area is mapped");
  else if (core.isLocked(start, end)) core.refuse("erase", start);
  else return true;
  return false;
}

/** Sector, die and chip erase. */
export function erasing(core: Core): void {
  const { erases, chipEraseUs, dies, size } = core.traits;
  for (const opcode of new Set(erases.map((erase) => erase.opcode))) {
    const types = erases.filter((erase) => erase.opcode === opcode);
    const run = (address: number): void => {
      const job = sectorAt(core, types, address);
      if (!job?.range) core.violate("erase-size", `${hex(opcode)}h erases nothing at ${hex(address)}h`);
      else if (mayErase(core, ...job.range)) core.start(job);
    };
    defineAddressed(core, opcode, { name: "erase", needsLatch: true, run }, MODES);
  }

  if (chipEraseUs !== false) {
    const run = (): void => {
      const { listeners } = core;
      if (listeners.some((die) => core.isBusy(die))) return core.violate("busy", "a chip erase while a die is busy");
      if (!mayErase(core, listeners[0].start, listeners[0].start + listeners.length * core.die.size)) return;
      for (const die of listeners) {
        // The first die finishes first, so asking it alone is not enough.
        const us = chipEraseUs * (1 - (core.dies.length - 1 - die.index) / 10);
        core.start(eraseJob(core, "whole-erase", die.start, die.start + die.size, us), die);
      }
    };
    for (const opcode of [0xc7, 0x60]) core.define(opcode, { name: "chip erase", needsLatch: true, run });
  }

  if (dies && dies.eraseOpcode) {
    const run = (address: number): void => {
      const start = address - (address % dies.size);
      // A die erases at about 2.4 seconds a mebibyte.
      const job = eraseJob(core, "whole-erase", start, start + dies.size, dies.size * 2.3);
      if (mayErase(core, start, start + dies.size)) core.start(job);
    };
    core.define(dies.eraseOpcode, { name: "die erase", addressBytes: "mode", array: true, needsLatch: true, run });
  }

  if (erases.length === 0) return;
  core.states.set("erasing", {
    enter() {
      const smallestFirst = [...erases].sort((a, b) => a.size - b.size);
      const job = sectorAt(core, smallestFirst, size - 1);
      core.die = core.dies[core.dies.length - 1];
      core.die.latch = true;
      if (job) core.start(job);
    },
    active: () => core.dies.some(({ job }) => job?.kind === "erase" || job?.kind === "whole-erase"),
  });
}
