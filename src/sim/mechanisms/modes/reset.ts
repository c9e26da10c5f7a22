import type { Core } from "../../machine/core.js";
import { cutOf } from "../../power.js";

/** Returns the chip to its power-on state. A program or erase that is running or suspended is left half done. */
export function hardReset(core: Core): void {
  core.settle();
  const aborted = core.dies.map((die) => die.suspended ?? die.job).find(Boolean);
  if (aborted) core.violate("aborted", `a reset aborted the ${aborted.kind} in progress`);
  core.reset(false, cutOf({ tear: "bits", seed: ++core.counts.resets }));
  core.deafUntil = core.clock.now() + core.traits.resetUs;
}

/** 66h followed at once by 99h, or F0h alone. */
export function softReset(core: Core): void {
  const { softReset } = core.traits;
  if (softReset === "f0") core.define(0xf0, { name: "reset", whileBusy: true, run: () => hardReset(core) });
  if (softReset !== "66-99") return;
  core.define(0x66, { name: "reset enable", whileBusy: true });
  core.define(0x99, {
    name: "reset",
    whileBusy: true,
    run: () => (core.previousOpcode === 0x66 ? hardReset(core) : core.ignore("no-enable", "99h without 66h")),
  });
}
