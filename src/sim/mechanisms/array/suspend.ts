import type { Core } from "../../machine/core.js";
import type { Die } from "../../machine/die.js";

/** Erase suspend and resume. Chip erase, programs and register writes run to their end. */
export function suspend(core: Core): void {
  const { suspend, suspendedBit } = core.traits;
  if (!suspend || core.traits.erases.length === 0) return;
  const { clock } = core;
  /** For each die, what its erase still needed when it last stopped, and when it went on. */
  const progress = core.dies.map(() => ({ job: undefined as Die["job"], remainingUs: 0, resumedAt: 0 }));

  const pause = (die: Die, latencyUs: number): void => {
    const state = progress[die.index];
    const left = die.endsAt - clock.now();
    if (die.job?.kind !== "erase" || left <= latencyUs) return;
    const wasted = state.job === die.job && clock.now() + 1e-6 < state.resumedAt + suspend.minimumRunUs;
    if (wasted) core.ignore("early-suspend", "the erase had not run long enough since its resume to get anywhere");
    else state.remainingUs = left;
    state.job = die.suspended = die.job;
    die.job = { kind: "pause", us: latencyUs, finish: () => true };
    die.endsAt = clock.now() + latencyUs;
    core.counts.suspends++;
  };

  const resume = (die: Die): void => {
    if (!die.suspended || die.job) return;
    [die.job, die.suspended] = [die.suspended, undefined];
    die.endsAt = clock.now() + progress[die.index].remainingUs;
    progress[die.index].resumedAt = clock.now();
  };

  core.define(suspend.opcode, {
    name: "suspend",
    whileBusy: true,
    run: () => core.listeners.forEach((die) => pause(die, suspend.latencyUs)),
  });
  core.define(suspend.resume, { name: "resume", run: () => core.listeners.forEach(resume) });
  if (suspendedBit) core.addFlag(suspendedBit, (die) => die.suspended);
  core.states.set("suspended", {
    enter() {
      core.states.get("erasing")?.enter();
      pause(core.die, 0);
    },
    active: () => core.dies.some((die) => die.suspended),
  });
}
