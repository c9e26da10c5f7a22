// Turning a program or an erase that went wrong into the error that names its cause.
import { hex } from "../../base/bytes.js";
import { coded } from "../../base/errors.js";
import type { Device } from "../link/device.js";
import { checkNoBrownOut, checkPresent } from "../link/watch.js";
import { park } from "../open/transitions.js";
import { clearFailure } from "./enable-and-wait.js";
import { findLocked } from "./locks.js";

/** Throws `EPROTECTED` if any of the range is locked. */
export function checkUnlocked(device: Device, address: number, length: number): void {
  const locked = findLocked(device, address, length);
  if (locked < 0) return;
  checkNoBrownOut(device);
  // This may be the chip's power-up lock, back after a brown-out. Parking makes the next activation lift it.
  park(device);
  throw lockedAt(locked);
}

const lockedAt = (address: number): Error =>
  coded("EPROTECTED", `the chip is write-protected at ${hex(address, 6)}h; unlock it first`);

/** Throws what the chip's error bits say. */
export function failWithErrorBits(
  device: Device,
  bits: number,
  change: "program" | "erase",
  address: number,
  length: number,
): never {
  clearFailure(device.port);
  checkNoBrownOut(device);
  checkPresent(device);
  if (bits & (device.chip.ready.protectedMask ?? 0)) throw lockedAt(address);
  checkUnlocked(device, address, length);
  throw coded(
    change === "erase" ? "EERASE" : "EPROGRAM",
    `the chip failed to ${change} at ${hex(address, 6)}h; it may be worn out`,
  );
}

export const ignoredAt = (change: "program" | "erase", address: number): Error =>
  coded(
    "EIGNORED",
    `the chip ignored the ${change} at ${hex(address, 6)}h; it may be write-protected, which unlock() of the whole chip lifts`,
  );

export function differsAt(change: "program" | "erase", address: number): Error {
  const cause = change === "erase" ? "it may be worn out" : "erase before writing";
  return coded("EVERIFY", `after the ${change}, the chip reads wrongly at ${hex(address, 6)}h; ${cause}`);
}
