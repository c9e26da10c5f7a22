// features/ holds what only some chips have: block protection here, OTP memory and the unique ID in otp.ts, and deep
// power-down in power.ts. Each stands alone, and may use change/, open/ and link/. Read this file first.
import { hex } from "../../base/bytes.js";
import { coded } from "../../base/errors.js";
import type { Owning } from "../../base/owning.js";
import { updateStatusWord } from "../../chip/status-word.js";
import { lockedRange, type Range, rangeProtectedBy, readProtection } from "../change/locks.js";
import type { Device } from "../link/device.js";
import { park } from "../open/transitions.js";

type OwnDevice = Owning<Device, { lastLock: Device["lastLock"] }>;

const STATUS_LOCK = 0x80;

const describe = ({ address, byteLength }: Range): string =>
  byteLength === 0 ? "nothing" : `${hex(address, 6)}h-${hex(address + byteLength - 1, 6)}h`;

function contains(outer: Range, inner: Range): boolean {
  const fits = outer.address <= inner.address && outer.address + outer.byteLength >= inner.address + inner.byteLength;
  return fits || inner.byteLength === 0;
}

function writeLockBits(device: OwnDevice, mask: number, bits: number): void {
  const { lastLock = { mask: 0, bits: 0 } } = device;
  // Parking ends the watch for brown-outs, whose bit may be among those that change.
  park(device);
  if (updateStatusWord(device.port, mask, bits)) {
    device.lastLock = { mask: lastLock.mask | mask, bits: (lastLock.bits & ~mask) | bits };
    return;
  }
  throw coded("EPROTECTED", `${device.chip.name} ignored the change; its status register is locked, so raise WP#`);
}

/**
 * Makes `wanted` the protected range, or throws `EINEXACT` and names the nearest that the chip has. If the result would
 * be in two pieces, `wanted` spans both and `isWhole` is false.
 */
function protect(device: Device, wanted: Range, isWhole: boolean): void {
  const { layout, word } = readProtection(device);
  const { level, bottom = 0, sectors = 0, complement = 0, permanent = 0 } = layout;
  const mask = (level | bottom | sectors | complement) & ~permanent;
  let smaller: Range = { address: 0, byteLength: 0 };
  let larger: Range = { address: 0, byteLength: device.chip.sizeBytes };
  // Every subset of the mask, smallest first, so that the plainest encoding wins.
  let bits = 0;
  do {
    const range = rangeProtectedBy((word & ~mask) | bits, layout, device.chip.sizeBytes);
    const covers = contains(range, wanted);
    if (covers && isWhole && range.byteLength === wanted.byteLength) return writeLockBits(device, mask, bits);
    if (covers && range.byteLength < larger.byteLength) larger = range;
    if (!covers && contains(wanted, range) && range.byteLength > smaller.byteLength) smaller = range;
    bits = (bits - mask) & mask;
  } while (bits !== 0);
  const goal = isWhole ? `exactly ${describe(wanted)}` : "two separate ranges";
  const nearest = `${describe(smaller)} and ${describe(larger)}`;
  throw coded("EINEXACT", `${device.chip.name} cannot protect ${goal}; the nearest are ${nearest}`, RangeError);
}

const between = (start: number, end: number): Range => ({ address: start, byteLength: Math.max(end - start, 0) });

/** Adds a range to what is protected. */
export function lock(device: Device, range: Range): void {
  const old = lockedRange(device);
  if (contains(old, range)) return;
  if (old.byteLength === 0) return protect(device, range, true);
  const end = Math.max(old.address + old.byteLength, range.address + range.byteLength);
  const both = between(Math.min(old.address, range.address), end);
  protect(device, both, both.byteLength <= old.byteLength + range.byteLength);
}

/** Takes a range out of what is protected. */
export function unlock(device: Device, range: Range): void {
  const old = lockedRange(device);
  const oldEnd = old.address + old.byteLength;
  const below = between(old.address, Math.min(range.address, oldEnd));
  const above = between(Math.max(range.address + range.byteLength, old.address), oldEnd);
  if (below.byteLength + above.byteLength === old.byteLength) return;
  if (below.byteLength > 0 && above.byteLength > 0) protect(device, old, false);
  else protect(device, below.byteLength > 0 ? below : above, true);
}

export const isLocked = (device: Device, range: Range): boolean => contains(lockedRange(device), range);

export const isStatusLocked = (device: Device): boolean => (readProtection(device).word & STATUS_LOCK) !== 0;

export function setStatusLock(device: Device, locked: boolean): void {
  readProtection(device);
  writeLockBits(device, STATUS_LOCK, locked ? STATUS_LOCK : 0);
}
