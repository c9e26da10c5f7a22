// Doing a read, a write or an erase in short steps, between which the event loop may run.
import type { Owning } from "../../base/owning.js";
import type { RunningErase } from "../link/change-state.js";
import { ACTIVE, type Device } from "../link/device.js";
import { activate } from "../open/activate.js";
import { readAndProve } from "../open/negotiate.js";
import { prepareRetry } from "../open/retry.js";
import { abandonErase, checkErased, finishErase, startErase } from "./erase.js";
import { writeSome } from "./write.js";

/** A read, write or erase of one range, and how far it has come. Only this file moves it on. */
export interface Work {
  /** The next address, and the first that is not part of it. */
  readonly at: number;
  readonly end: number;
  /** The erase command at `at`, from when it is sent until it is known to have worked. */
  readonly command: RunningErase | undefined;
  /** How often the present step has failed. */
  readonly tries: number;
  readonly kind: "read" | "write" | "erase";
  /** The data, whose first byte belongs at `origin`. */
  readonly bytes: Uint8Array | undefined;
  readonly origin: number;
}

type OwnWork = Owning<Work, { at: number; command: RunningErase | undefined; tries: number }>;

/** About a millisecond on one line. */
const READ_STEP_BYTES = 4096;

export const workOf = (kind: Work["kind"], at: number, end: number, bytes?: Uint8Array, origin = at): Work => ({
  at,
  end,
  command: undefined,
  tries: 0,
  kind,
  bytes,
  origin,
});

function stepErase(device: Device, work: OwnWork, allowsBulk: boolean): number {
  const { command } = work;
  if (!command) {
    const done = startErase(device, work.at, work.end, allowsBulk);
    work.command = device.erasing;
    return done;
  }
  if (device.erasing) finishErase(device, command);
  else checkErased(device, command);
  if (command.unchecked > 0) return 0;
  work.command = undefined;
  return command.mustRepeat ? 0 : command.length;
}

/**
 * Takes one short step: reads a piece, programs a page, starts an erase command, waits for the one that is running, or
 * reads some of it back. After a brown-out it leaves `work.at` as it was, to try again. `allowsBulk` allows chip and
 * die erases.
 */
export function takeStep(device: Device, work: OwnWork, allowsBulk = false): void {
  const { at, end, bytes, origin } = work;
  if (bytes && work.kind === "write") {
    const { pageSize } = device.chip;
    work.at += writeSome(device, at, bytes, at - origin, Math.min(end - at, pageSize - (at % pageSize)));
    return;
  }
  try {
    if (device.state !== ACTIVE) activate(device);
    const done = bytes ? Math.min(end - at, READ_STEP_BYTES) : stepErase(device, work, allowsBulk);
    if (bytes) readAndProve(device, at, bytes, at - origin, done);
    if (done === 0) return;
    work.at += done;
    work.tries = 0;
  } catch (error) {
    work.command = undefined;
    prepareRetry(device, error, work.tries++);
    abandonErase(device);
  }
}
