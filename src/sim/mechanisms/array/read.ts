// array/ has the commands that reach the cells: read, program, erase, and how their addresses are taken.
// Each file acts on the `Core` that it is given. Read this one first.
import { hex } from "../../../base/bytes.js";
import { quadEnableBit } from "../../machine/admission.js";
import type { ChipCommand, Mode } from "../../machine/command.js";
import type { Core } from "../../machine/core.js";
import type { ReadCommand } from "../../machine/traits.js";
import { defineAddressed } from "./addressing.js";

/** A read of the array, without its address. */
export function readCommand(core: Core, { protocol, modeClocks, dummyClocks }: ReadCommand): ChipCommand {
  const { cells, traits } = core;
  const span = traits.dies && !traits.dies.readsCross ? traits.dies.size : traits.size;
  const swap = traits.swapsBytePairs && protocol === "8D-8D-8D" ? 1 : 0;
  const wrap = (address: number, index: number): number => address - (address % span) + ((address + index) % span);
  const slow = modeClocks + dummyClocks === 0 && protocol === "1S-1S-1S";

  function output(address: number, index: number): number {
    const at = wrap(address, index ^ swap);
    const [start, end] = core.die.suspended?.range ?? [0, 0];
    // Half-erased cells read as anything.
    if (at >= start && at < end) return cells.byteAt(at) ^ 0x5a;
    return core.window?.byteAt(at) ?? cells.byteAt(at);
  }

  return {
    name: `read ${protocol}`,
    protocol,
    modeClocks,
    dummyClocks: slow ? 0 : () => Math.max(core.latency(dummyClocks, modeClocks), 0),
    maxHz: () => (slow ? traits.slowReadMaxHz : Infinity),
    output,
    outputMany(address, index, into, offset, length) {
      const at = wrap(address, index);
      const plain = !swap && !core.die.suspended && !core.window && (at % span) + length <= span;
      if (plain) cells.read(at, into, offset, length);
      else for (let done = 0; done < length; done++) into[offset + done] = output(address, index + done);
    },
    afterOutput(address, length) {
      const [start, end] = core.die.suspended?.range ?? [0, 0];
      if (address < end && address + length > start)
        core.violate("suspended", `a read at ${hex(address)}h, being erased`);
      if (span < traits.size && (address % span) + length > span) core.violate("die-wrap", "a read ran past its die");
    },
  };
}

/** The reads that the traits list, and continuous read. */
export function reading(core: Core): void {
  const { reads, continuousRead } = core.traits;
  for (const read of reads)
    defineAddressed(core, read.opcode, readCommand(core, read), [read.protocol.slice(0, 2) as Mode]);

  const widest = (mode: Mode): ReadCommand | undefined =>
    reads
      .filter(({ protocol, modeClocks }) => modeClocks > 0 && protocol.startsWith(mode) && protocol[3] !== "1")
      .filter(({ protocol }) => !protocol.includes("D"))
      .sort((a, b) => Number(b.protocol[3]) - Number(a.protocol[3]))[0];
  if (!continuousRead || !widest("1S")) return;
  core.states.set("continuous-read", {
    enter() {
      const read = widest(core.mode);
      const command = read && core.commandOf(read.opcode, core.mode);
      const bit = quadEnableBit(core.traits);
      if (!command) return;
      if (bit && read.protocol[6] === "4") for (const die of core.dies) die.set(bit, true);
      core.continuous = { opcode: read.opcode, command };
    },
    active: () => core.continuous !== undefined,
  });
}
