import { hex } from "../../../base/bytes.js";
import type { Cells } from "../../cells.js";
import { type ChipCommand, MODES } from "../../machine/command.js";
import type { Core } from "../../machine/core.js";
import { defineAddressed } from "./addressing.js";

/** Starts programming `data` into `cells`, wrapping within a page of `pageSize`. */
export function startProgram(
  core: Core,
  cells: Cells,
  address: number,
  data: Uint8Array,
  pageSize: number,
  keepsLatch = false,
): void {
  const { programSetupUs, programPageUs, errors, writeAlign } = core.traits;
  const page = address - (address % pageSize);
  if (address + data.length > page + pageSize) {
    core.violate("page-wrap", `${data.length} bytes at ${hex(address)}h run past the end of the page`);
    const wrapped = new Uint8Array(pageSize).fill(0xff);
    data.forEach((byte, index) => (wrapped[(address + index) % pageSize] = byte));
    [address, data] = [page, wrapped];
  }
  const again = cells.isProgrammed(address, data.length);
  if (again) core.violate("double-program", `a unit of ${writeAlign} bytes at ${hex(address)}h was already programmed`);
  core.start({
    kind: "program",
    us: programSetupUs + (programPageUs * data.length) / core.traits.pageSize,
    keepsLatch,
    finish(cut) {
      // Semper refuses a second program. Other parts store an error-correcting code that no longer fits.
      if (again && errors === "spansion") return false;
      const took = cells.program(address, data, 0, data.length, cut);
      if (again) cells.damage(address);
      return took;
    },
  });
}

/** F-RAM stores each byte as it arrives, over whatever was there. */
function overwrite(core: Core, address: number, data: Uint8Array): void {
  core.start({
    kind: "program",
    us: 0,
    finish(cut) {
      const length =
        !cut || cut.tear === "after" ? data.length : cut.tear === "before" ? 0 : cut.random.below(data.length);
      for (let index = 0; index < length; index++) {
        const at = (address + index) % core.traits.size;
        if (core.isLocked(at, at + 1)) return core.refuse("program", at);
        core.cells.poke(at, data.subarray(index, index + 1));
      }
    },
  });
}

/** Starts programming the array, unless something forbids it. */
function programArray(core: Core, address: number, data: Uint8Array): void {
  const { pageSize, technology, swapsBytePairs } = core.traits;
  const [start, end] = core.die.suspended?.range ?? [0, 0];
  if (swapsBytePairs && core.mode === "8D") data = data.map((_, index, bytes) => bytes[index ^ 1]);
  const otp = core.window;
  if (otp) otp.program(address, data);
  else if (technology === "fram") overwrite(core, address, data);
  else if (address >= start && address < end) core.violate("suspended", `a program at ${hex(address)}h, being erased`);
  else if (core.isLocked(address, address + 1)) core.refuse("program", address);
  else startProgram(core, core.cells, address, data, pageSize);
}

/** The page programs that the traits list. The plain one works in every mode. */
export function programming(core: Core): void {
  for (const { opcode, protocol } of core.traits.programs) {
    const command: ChipCommand = {
      name: "program",
      takesData: true,
      needsLatch: true,
      run: (address, data) => programArray(core, address, data),
    };
    if (protocol === "1S-1S-1S" || protocol[6] === "8")
      defineAddressed(core, opcode, command, protocol[6] === "8" ? ["8D"] : MODES);
    defineAddressed(core, opcode, { ...command, protocol }, ["1S"]);
  }
}
