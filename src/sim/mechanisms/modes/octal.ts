import type { Mode } from "../../machine/command.js";
import type { Core, OctalRules } from "../../machine/core.js";
import { read } from "../../machine/vocabulary.js";
import { readCommand } from "../array/read.js";

/** How the chip's vendor frames commands on eight lines, if it has such a mode. */
export function octalRules(core: Core): OctalRules | undefined {
  switch (core.traits.vendorRegisters) {
    case "xccela":
      return { invertsOpcode: false, register: { dummyClocks: 8 }, sfdpDummyClocks: 8, shortOpcodes: true };
    case "octaflash":
      return {
        invertsOpcode: true,
        register: { addressBytes: 4, dummyClocks: 4 },
        sfdpDummyClocks: 20,
        shortOpcodes: false,
      };
    case "semper-octal": {
      const dummyClocks = (): number => 3 + (core.die.get("cr3") >> 6);
      return {
        invertsOpcode: false,
        register: { addressBytes: 4, dummyClocks },
        sfdpDummyClocks: 8,
        shortOpcodes: false,
      };
    }
    default:
      return undefined;
  }
}

const OCTAL_MHZ = Object.freeze([100, 133, 166, 200]);

/** The least dummy clocks at each of those rates. */
export const OCTAL_LATENCIES: Readonly<Record<string, readonly number[]>> = Object.freeze({
  xccela: [10, 13, 17, 20],
  octaflash: [10, 12, 16, 20],
  "semper-octal": [10, 14, 20, 23],
});

/** Adds a read on eight lines, which gives wrong data if its dummy clocks are too few for the clock. */
export function defineOctalRead(core: Core, opcode: number, mode: Mode, dummyClocks: () => number): void {
  const latencies = OCTAL_LATENCIES[core.traits.vendorRegisters || ""];
  const maxHz = (): number => {
    const step = latencies.filter((least) => dummyClocks() >= least).length;
    return 1e6 * (step > 0 ? OCTAL_MHZ[step - 1] + 1 : 10 * dummyClocks());
  };
  const command = readCommand(core, read(`${mode}-${mode}-${mode}`, opcode, 0, 0));
  core.define(opcode, { ...command, array: true, addressBytes: 4, dummyClocks, maxHz }, [mode]);
}
