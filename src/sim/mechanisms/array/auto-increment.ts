import type { Core } from "../../machine/core.js";
import type { Bit } from "../../machine/traits.js";
import { startProgram } from "./program.js";

const ACTIVE: Bit = Object.freeze(["sr1", 0x40]);

/** SST's auto-address-increment: ADh programs two bytes at a time, and only the first has an address. */
export function autoIncrement(core: Core): void {
  if (core.traits.technology !== "aai") return;
  const { die } = core;
  let next = 0;

  function programPair(address: number, data: Uint8Array): void {
    if (data.length !== 2) return core.violate("length", `ADh takes two bytes, not ${data.length}`);
    if (address % 2) core.violate("alignment", "ADh starts at an even address");
    address -= address % 2;
    if (core.isLocked(address, address + 2)) return core.refuse("program", address);
    next = address + 2;
    // It ends by itself at the last address that can be written.
    const goesOn = next < core.traits.size && !core.isLocked(next, next + 2);
    setActive(goesOn);
    startProgram(core, core.cells, address, data, 2, goesOn);
  }

  function setActive(active: boolean): void {
    const command = { name: "program pair", takesData: true, needsLatch: true, array: true };
    die.set(ACTIVE, active);
    if (active) core.define(0xad, { ...command, run: (_, data) => programPair(next, data) });
    else core.define(0xad, { ...command, addressBytes: 3, run: programPair });
  }

  core.define(0x04, {
    name: "write disable",
    run() {
      die.latch = false;
      setActive(false);
    },
  });
  core.gates.push((opcode) => (die.has(ACTIVE) && ![0xad, 0x05, 0x04].includes(opcode) ? "auto-increment" : undefined));
  core.onReset.push(() => setActive(false));
  core.states.set("auto-increment", { enter: () => setActive((die.latch = true)), active: () => die.has(ACTIVE) });
}
