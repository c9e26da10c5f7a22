// Deep power-down, and reset.
import { needFeature } from "../../chip/parameters.js";
import { ASLEEP, type Device } from "../link/device.js";
import { activate } from "../open/activate.js";
import { withRetries } from "../open/retry.js";
import { markAsleep, park } from "../open/transitions.js";

/** Longer than any known chip takes to fall asleep. It would miss a wake command sent sooner. */
const POWER_DOWN_US = 30;

/**
 * Some chips forget their volatile bits in deep power-down, so the chip is parked first and set up again afterwards.
 */
export function powerDown(device: Device): void {
  const { chip, port } = device;
  const { enterOpcode } = needFeature(chip, chip.deepPowerDown, "deep power-down");
  if (device.state === ASLEEP) return;
  park(device);
  port.command(enterOpcode);
  markAsleep(device);
  port.bus.clock.delay(POWER_DOWN_US);
}

/** Resets a chip that is not erasing, and sets it up again. */
export function resetChip(device: Device): void {
  park(device);
  device.port.reset();
  withRetries(device, activate);
}
