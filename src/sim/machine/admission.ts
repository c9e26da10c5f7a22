import { hex } from "../../base/bytes.js";
import type { ChipCommand, Mode } from "./command.js";
import type { Core } from "./core.js";
import type { Bit, ChipTraits } from "./traits.js";

/** Where a chip keeps its quad-enable bit, if it has one. */
export function quadEnableBit({ quadEnable }: ChipTraits): Bit | undefined {
  if (quadEnable === 0) return undefined;
  return quadEnable === 2 ? ["sr1", 0x40] : ["sr2", quadEnable === 3 ? 0x80 : 0x02];
}

export function describe(opcode: number, command: ChipCommand | undefined): string {
  return command ? `${hex(opcode)}h (${command.name})` : `${hex(opcode)}h`;
}

/** Why the chip does not act on an opcode, if it does not. */
export function objectionToOpcode(
  core: Core,
  opcode: number,
  command: ChipCommand | undefined,
  mode: Mode,
): string | undefined {
  if (core.clock.now() + 1e-6 < core.deafUntil) return "not-ready";
  for (const gate of core.gates) {
    const reason = gate(opcode);
    if (reason) return reason;
  }
  if (!command) return "unknown";
  if (mode !== "1S" || command.protocol?.[6] !== "4") return undefined;
  const bit = quadEnableBit(core.traits);
  return bit && !core.die.has(bit) ? "quad-disabled" : undefined;
}

/** The same once the address, and with it the die, is known. */
export function objectionToCommand(core: Core, command: ChipCommand): string | undefined {
  const dies = command.array ? [core.die] : core.listeners;
  if (!command.whileBusy && dies.every((die) => core.isBusy(die))) return "busy";
  return command.needsLatch && !core.die.latch ? "no-latch" : undefined;
}

/** Whether mode bits order a chip to stay in its read. */
export function continuesRead({ continuousRead }: ChipTraits, bits: number): boolean {
  if (continuousRead === "bits-5-4") return (bits & 0x30) === 0x20;
  if (continuousRead === "nibble-a") return bits >> 4 === 0xa;
  return continuousRead === "nibbles-differ" && ((bits >> 4) ^ (bits & 0xf)) === 0xf;
}
