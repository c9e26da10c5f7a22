import type { Core } from "../../machine/core.js";
import type { Bit } from "../../machine/traits.js";

/** The register that shows a failure, and its bits for a program and for an erase. */
const PLACES = Object.freeze({
  "flag-status": ["flags", 0x10, 0x20],
  spansion: ["sr1", 0x40, 0x20],
  "spansion-sr2": ["status2", 0x20, 0x40],
  macronix: ["security", 0x20, 0x40],
} as const);

/** Micron's flag status register, Spansion's error bits and Macronix's fail bits. */
export function errorFlags(core: Core): void {
  const { errors, clearErrorOpcodes, fourByteBit } = core.traits;
  if (!errors) return;
  const [register, program, erase] = PLACES[errors];
  const flag = (mask: number): Bit => [register, mask];
  core.addFlag(flag(program), (die) => die.failure?.kind === "program");
  core.addFlag(flag(erase), (die) => die.failure?.kind === "erase");
  // Macronix's bits need no clearing: the next write does that.
  if (errors === "macronix") return;
  core.states.set("failed", {
    enter: () => (core.die.failure = { kind: "program", refused: true }),
    active: () => core.dies.some((die) => die.failure),
  });

  const flagStatus = errors === "flag-status";
  for (const opcode of flagStatus ? [0x50] : clearErrorOpcodes) {
    core.define(opcode, {
      name: "clear errors",
      whileBusy: !flagStatus,
      run() {
        for (const die of core.listeners) {
          if (flagStatus && die.failure) die.latch = false;
          die.failure = undefined;
        }
      },
    });
  }

  if (!flagStatus) return;
  core.addFlag(flag(0x80), (die) => !die.job);
  core.addFlag(flag(0x40), (die) => die.suspended);
  core.addFlag(flag(0x02), (die) => die.failure?.refused);
  core.addFlag(flag(0x01), (die) => die.has(fourByteBit));
  core.defineRegisterRead(0x70, "flag status", () => core.readRegister(register));
}
