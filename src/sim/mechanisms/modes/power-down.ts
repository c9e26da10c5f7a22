import type { Core } from "../../machine/core.js";

/** Deep power-down: after B9h the chip hears only ABh, and after that nothing until it has woken. */
export function powerDown(core: Core): void {
  const { powerDown } = core.traits;
  if (!powerDown) return;
  /** It is falling asleep until the chip select that carried B9h has ended. */
  let state: "awake" | "falling" | "asleep" = "awake";
  const wake = (): void => {
    if (state === "asleep") core.deafUntil = core.clock.now() + powerDown.wakeUs;
    state = "awake";
  };
  core.define(0xb9, { name: "power down", run: () => (state = "falling") });
  core.define(0xab, { name: "wake", lenient: true, run: wake });
  core.gates.push((opcode) => (state === "asleep" && opcode !== 0xab ? "asleep" : undefined));
  core.onDeselect.push(() => {
    if (state === "falling") state = "asleep";
    else if (powerDown.wakesOnSelect) wake();
  });
  core.onReset.push(() => (state = "awake"));
  core.states.set("asleep", { enter: () => (state = "asleep"), active: () => state === "asleep" });
}
