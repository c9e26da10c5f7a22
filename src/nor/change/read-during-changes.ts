import { ACTIVE, type Device } from "../link/device.js";
import { readRange } from "../link/read.js";
import { activate } from "../open/activate.js";
import { readAndProve } from "../open/negotiate.js";
import { prepareRetry } from "../open/retry.js";
import type { Jobs } from "./jobs.js";
import { resumeErase, suspendErase } from "./suspend.js";

/**
 * Reads, whatever state the chip is in. A running erase is suspended for the read if it can be, and otherwise `jobs`,
 * which started it, finishes it first.
 */
export function readDuringChanges(
  device: Device,
  jobs: Pick<Jobs, "finishCommand"> | undefined,
  address: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
): void {
  for (let tries = 0; ; tries++) {
    try {
      if (device.state !== ACTIVE) activate(device);
      const { erasing } = device;
      const isClear = erasing && (address >= erasing.unreadableEnd || address + length <= erasing.unreadableStart);
      if (isClear && suspendErase(device, erasing)) {
        readRange(device, address, bytes, offset, length);
        resumeErase(device, erasing);
      } else {
        if (erasing) jobs?.finishCommand();
        activate(device);
        readAndProve(device, address, bytes, offset, length);
      }
      return;
    } catch (error) {
      prepareRetry(device, error, tries);
    }
  }
}
