// Trying again after a brown-out.
import { BROWN_OUT, codeOf } from "../../base/errors.js";
import { type Port, SINGLE } from "../../chip/port.js";
import { ACTIVE, type Device } from "../link/device.js";
import { POWER_UP_US } from "../link/watch.js";
import { markLost, park } from "./transitions.js";

const MAX_TRIES = 4;

/**
 * Whether an error means that the chip has lost power. So does a timeout, if the chip no longer answers in its mode.
 */
export function isBrownOut(port: Port, error: unknown): boolean {
  const code = codeOf(error);
  return code === BROWN_OUT || (code === "ETIMEDOUT" && port.protocol !== SINGLE && port.status() === 0xff);
}

/**
 * Throws `error`, unless a loss of power can explain it and there are tries left. The caller then activates the chip
 * and tries again. `tries` is how many have failed before this one.
 */
export function prepareRetry(device: Device, error: unknown, tries: number): void {
  const { port } = device;
  if (tries < MAX_TRIES && isBrownOut(port, error)) {
    markLost(device);
    return port.bus.clock.delay(POWER_UP_US);
  }
  // A brown-out that the watch has missed can look like these errors, so they get one more try.
  const code = codeOf(error);
  const isRelocked = code === "EPROTECTED" && (device.chip.unlockAfterPowerUp ?? device.restoreLocks);
  if (tries > 0 || !(isRelocked || code === "EIGNORED" || (code === "EVERIFY" && !device.watch.isSure))) throw error;
  // It is only a suspicion, so the chip is set up again but not reset. That would clear locks that other code has set.
  if (device.state === ACTIVE) park(device);
}

/** Runs a task that does no harm if it is repeated, and repeats it after a loss of power. */
export function withRetries<T>(device: Device, task: (device: Device) => T): T {
  for (let tries = 0; ; tries++) {
    try {
      return task(device);
    } catch (error) {
      prepareRetry(device, error, tries);
    }
  }
}
