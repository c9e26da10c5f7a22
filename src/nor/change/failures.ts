// Finding out what became of a program or an erase.
import { hex } from "../../base/bytes.js";
import { brownOut, coded, codeOf } from "../../base/errors.js";
import { isOver, readStatus } from "../../bus/poll.js";
import { OCTAL_DTR } from "../../chip/port.js";
import { confirm } from "../link/watch.js";
import type { Device } from "../link/device.js";
import { checkPresent } from "../features.js";
import { overlapsLock } from "../features/protection.js";

const SILENCES_MAX = 4;

/** Where the status of the die that holds `address` is read. */
function statusAddress({ chip, addressing }: Device, address: number): number {
  const { offset } = chip.ready;
  return offset === undefined ? 0 : address - (address % addressing.window) + offset;
}

/**
 * Whether the chip is at work. A chip that is busy straight after a command has accepted it. One that is not has either
 * ignored it or been quick, and only reading back can tell which.
 */
export function isBusy(device: Device, address: number): boolean {
  return !isOver(device.ready, readStatus(device.ready, statusAddress(device, address), device.port.scratch));
}

/** Waits until the chip is ready or has failed, and returns its error bits. */
export function waitForChip(device: Device, address: number, intervalUs: number, timeoutUs: number): number {
  try {
    const word = device.poll.run(statusAddress(device, address), 0, intervalUs, timeoutUs);
    const status = device.port.protocol === OCTAL_DTR ? word >> 8 : word & 0xff;
    // Nothing drove the lines. If that is always so, the chip lacks this register, and has not lost power.
    if (status !== 0xff) device.silences = 0;
    else if (device.ready.errorMask && ++device.silences < SILENCES_MAX) throw brownOut();
    return status & device.chip.ready.errorMask;
  } catch (error) {
    // Some chips stay busy after a failure that only another register shows.
    if (codeOf(error) === "ETIMEDOUT") device.clearFailure();
    throw error;
  }
}

/** Throws `EPROTECTED` if any of the range is locked. */
export function checkUnlocked(device: Device, address: number, length: number): void {
  if (!overlapsLock(device, address, length)) return;
  confirm(device);
  // A power-up lock that came back while the chip was being set up is lifted the next time.
  device.park();
  throw lockedAt(address);
}

function lockedAt(address: number): Error {
  return coded("EPROTECTED", `the chip is write-protected at ${hex(address, 6)}h; unlock it first`);
}

/** Throws what the chip's error bits say. */
export function failWithErrorBits(
  device: Device,
  bits: number,
  work: "program" | "erase",
  address: number,
  length: number,
): never {
  device.clearFailure();
  confirm(device);
  checkPresent(device);
  if (bits & (device.chip.ready.protectedMask ?? 0)) throw lockedAt(address);
  checkUnlocked(device, address, length);
  throw coded(
    work === "erase" ? "EERASE" : "EPROGRAM",
    `the chip failed to ${work} at ${hex(address, 6)}h; it may be worn out`,
  );
}

export function ignoredAt(work: "program" | "erase", address: number): Error {
  return coded("EIGNORED", `the chip ignored the ${work} at ${hex(address, 6)}h; it may be write-protected`);
}

export function differsAt(work: "program" | "erase", address: number): Error {
  const cause = work === "erase" ? "it may be worn out" : "erase before writing";
  return coded("EVERIFY", `after the ${work}, the chip reads wrongly at ${hex(address, 6)}h; ${cause}`);
}
