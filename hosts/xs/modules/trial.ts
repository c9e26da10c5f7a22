// Ends the trial of new firmware that does not confirm itself in time. It is a setup module, which runs before the
// application, so the trial ends even if the new firmware never opens the updater.
import config from "moddable:mc/config";
import { hostClock } from "../../../src/base/host-clock.js";
import { restart } from "./restart.js";

const DEFAULT_SECONDS = 300;

/**
 * Whether the firmware is on trial. If it is, this feeds the watchdog, and until `deadline` long work on the flash does
 * too. So the watchdog resets the board only when both the event loop and the flash have stopped.
 */
function keepTrialAlive(this: unknown, deadline: number): boolean {
  return native("xs_nor_keepTrialAlive").call(this, deadline);
}

function watch(deadline: number): void {
  if (!keepTrialAlive(deadline)) return;
  if (hostClock.now() >= deadline) restart();
  hostClock.schedule(1e6, () => watch(deadline));
}

export default function (done: () => void): void {
  watch(hostClock.now() + 1e6 * (Number(config.spiNorTrialSeconds) || DEFAULT_SECONDS));
  done();
}
