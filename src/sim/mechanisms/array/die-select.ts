import type { Core } from "../../machine/core.js";

/** Which die answers: the one that C2h chose or that was last addressed, or, without C2h, always the first. */
export function dieSelect(core: Core): void {
  const { dies } = core.traits;
  if (!dies) return;
  if (!dies.select) return void core.onDeselect.push(() => (core.die = core.dies[0]));
  core.define(0xc2, {
    name: "select die",
    takesData: true,
    whileBusy: true,
    run(_, [index]) {
      if (index < core.dies.length) core.die = core.dies[index];
      else core.violate("die", `there is no die ${index}`);
    },
  });
  if (dies.readOpcode) core.defineRegisterRead(dies.readOpcode, "die", () => core.die.index);
  if (dies.kind !== "stacked") return;
  core.states.set("other-die", { enter: () => (core.die = core.dies[1]), active: () => core.die.index > 0 });
}
