// A setup module: it runs before the application, so a trial ends even if the new firmware never opens the updater.
import config from "moddable:mc/config";
import { hostClock } from "../../../src/base/host-clock.js";

const DEFAULT_SECONDS = 300;

const board = Object.freeze({
  /**
   * Whether the firmware is on trial. If so, it feeds the watchdog, and has work on the flash do so until `deadline`. The
   * watchdog therefore bites when both have stopped.
   */
  keepTrialAlive(deadline: number): boolean {
    return native("xs_nor_keepTrialAlive").call(this, deadline);
  },
  restart(): void {
    return native("xs_nor_restart").call(this);
  },
});

function watch(deadline: number): void {
  if (!board.keepTrialAlive(deadline)) return;
  if (hostClock.now() >= deadline) board.restart();
  hostClock.schedule(1e6, () => watch(deadline));
}

export default function (done: () => void): void {
  watch(hostClock.now() + 1e6 * (Number(config.spiNorTrialSeconds) || DEFAULT_SECONDS));
  done();
}
