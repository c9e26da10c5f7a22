import { coded } from "../base/errors.js";
import type { Parameters } from "../chip/parameters.js";
import { confirm } from "./link/watch.js";
import type { Device } from "./link/device.js";

/** Passes on what a feature needs, or throws `ENOTSUP` naming the part and the feature. */
export function need<T>(chip: Parameters, support: T | undefined, feature: string): T {
  if (support) return support;
  throw coded("ENOTSUP", `${chip.name} has no ${feature} that this driver knows of`);
}

/** Throws if the chip has gone. A line that floats low reads as ready, as programmed and as unlocked. */
export function checkPresent(device: Device): void {
  const { chip, port } = device;
  // A loss of power spoils one try.
  for (let tries = 0; tries < 2; tries++) {
    if (chip.lacksWriteLatch ? port.status(chip.ready.opcode) !== 0xff : port.latchResponds()) return;
    confirm(device);
  }
  throw coded("ENOCHIP", `${chip.name} has stopped answering`);
}
