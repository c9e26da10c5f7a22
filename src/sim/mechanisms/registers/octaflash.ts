import type { Core } from "../../machine/core.js";
import { defineOctalRead } from "../modes/octal.js";
import { writeRegisters } from "./status-registers.js";

/** The parts of configuration register 2, by address. */
const REGISTERS: Readonly<Record<number, string>> = Object.freeze({
  0x000: "interface",
  0x200: "strobe",
  0x300: "latency",
});

/** Macronix OctaFlash: 72h writes and 71h reads the register that chooses 8S-8S-8S or 8D-8D-8D and the dummy clocks. */
export function octaFlash(core: Core): void {
  if (core.traits.vendorRegisters !== "octaflash") return;
  const { die } = core;
  const write = { addressBytes: 4, takesData: true, needsLatch: true };
  core.defineRegisterRead(0x71, "cr2", (address) => die.get(REGISTERS[address]), { addressBytes: 4 });
  core.define(0x72, {
    ...write,
    name: "write cr2",
    run: (address, [value]) => writeRegisters(core, die, { [REGISTERS[address] ?? "none"]: value }, false),
  });
  // On eight lines, an address tells the status register from the configuration register.
  const run = (address: number, [value]: Uint8Array): void =>
    writeRegisters(core, die, { [address ? "cr" : "sr1"]: value }, true);
  core.define(0x01, { ...write, name: "write sr1", run }, ["8S", "8D"]);

  for (const [mode, value, opcode] of [
    ["8S", 1, 0xec],
    ["8D", 2, 0xee],
  ] as const) {
    core.addMode(
      mode,
      () => die.get("interface") === value,
      () => (die.values.interface = value),
    );
    defineOctalRead(core, opcode, mode, () => 20 - 2 * die.get("latency"));
  }
}
