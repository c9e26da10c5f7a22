// modes/ has the commands that change what a chip listens to: wide modes, power-down and reset.
// Each file acts on the `Core` that it is given. Read this one first.
import { quadEnableBit } from "../../machine/admission.js";
import type { Core } from "../../machine/core.js";
import type { Die } from "../../machine/die.js";
import type { Bit } from "../../machine/traits.js";

const QUAD: Bit = Object.freeze(["modes", 0x02]);

/** 4-4-4, entered and left by commands of its own. */
export function quadMode(core: Core): void {
  const { quadMode, vendorRegisters } = core.traits;
  // Micron's commands are another way to reach a register, and stand with it.
  if (!quadMode || !quadMode.enter || vendorRegisters === "micron") return;
  const enableBit = quadMode.needsQuadEnable ? quadEnableBit(core.traits) : undefined;
  const switchTo = (on: boolean): void => core.listeners.forEach((die) => die.set(QUAD, on));
  const force = (die: Die): void => {
    if (enableBit) die.set(enableBit, true);
    die.set(QUAD, true);
  };
  core.addMode("4S", (die) => die.has(QUAD), force);
  const enter = (): void => {
    if (enableBit && !core.die.has(enableBit)) core.ignore("quad-disabled", "4-4-4 needs the quad-enable bit");
    else switchTo(true);
  };
  // Elsewhere 35h reads a status register. Here it switches the mode even if the host goes on clocking.
  core.define(quadMode.enter, { name: "enter 4-4-4", lenient: quadMode.enter === 0x35, run: enter }, ["1S"]);
  if (quadMode.exit)
    core.define(quadMode.exit, { name: "leave 4-4-4", lenient: true, run: () => switchTo(false) }, ["4S"]);
}
