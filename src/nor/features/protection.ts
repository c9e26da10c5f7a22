// features/ holds what only some chips have: block protection here, OTP memory and the unique ID in otp.ts, and deep
// power-down in power.ts. Each stands alone, and may use change/, open/ and link/. Read this file first.
import { hex } from "../../base/bytes.js";
import { coded } from "../../base/errors.js";
import type { Owning } from "../../base/owning.js";
import { needFeature, type Range } from "../../chip/parameters.js";
import { type Port, UNLOCK_ALL_BLOCKS } from "../../chip/port.js";
import { isSecondUnreadable, QUAD_ENABLE_BITS, readStatusWord, updateStatusWord } from "../../chip/status-word.js";
import {
  blockLocksOf,
  levelRange,
  lockedRanges,
  rangeProtectedBy,
  reachRegisters,
  readProtection,
} from "../change/locks.js";
import type { Device } from "../link/device.js";
import { checkPresent } from "../link/watch.js";
import { park } from "../open/transitions.js";

type OwnDevice = Owning<Device, { lastLock: Device["lastLock"]; restoreLocks: Device["restoreLocks"] }>;

const STATUS_LOCK = 0x80;

const describe = ({ address, byteLength }: Range): string =>
  byteLength === 0 ? "nothing" : `${hex(address, 6)}h-${hex(address + byteLength - 1, 6)}h`;

function contains(outer: Range, inner: Range): boolean {
  const fits = outer.address <= inner.address && outer.address + outer.byteLength >= inner.address + inner.byteLength;
  return fits || inner.byteLength === 0;
}

const heldByPin = ({ chip }: Device): Error =>
  coded(
    "EPROTECTED",
    `${chip.name} ignored the change: its status register is locked, so raise WP#; or it lacks such a setting`,
  );

function writeLockBits(device: OwnDevice, mask: number, bits: number): void {
  const { lastLock = { mask: 0, bits: 0 } } = device;
  // Parking ends the watch for brown-outs, whose bit may be among those that change.
  park(device);
  const { port } = device;
  const word = readStatusWord(port);
  const old = word & ~port.canaryBit & mask;
  if (updateStatusWord(port, mask, bits, false, word)) {
    device.lastLock = { mask: lastLock.mask | mask, bits: (lastLock.bits & ~mask) | bits };
    return;
  }
  // A chip that lacks one of the bits has taken the others, which alone lock some other range.
  updateStatusWord(port, mask, old);
  throw heldByPin(device);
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

/** Changes the block locks, and returns false if they are not in force. */
function changeBlocks(device: OwnDevice, range: Range, locked: boolean): boolean {
  const locks = blockLocksOf(device);
  if (!locks) return false;
  device.restoreLocks = locks.restore;
  locks.change(range, locked);
  return true;
}

/** Whatever their levels mean, nearly all chips protect nothing with these bits clear. Returns whether they are. */
function clearLevels(port: Port): boolean {
  const { ready, quadEnable = 0 } = port.chip;
  const word = readStatusWord(port);
  // On many chips bit 6 is quad enable.
  let mask = port.chip.lockBits ?? 0x3c;
  // Bit 14 inverts the protection on a chip that has a W25Q's second register. Infineon's, with error bits, do not.
  if (QUAD_ENABLE_BITS[quadEnable] === 0x0200 && !ready.errorMask && !isSecondUnreadable(word)) mask |= 0x4000;
  return updateStatusWord(port, mask, 0, false, word);
}

/** Lifts every lock, also on a chip whose layout is not known, or whose block locks the driver cannot see. */
function unlockChip(device: OwnDevice): void {
  const { port, chip } = device;
  reachRegisters(device);
  park(device);
  const liftVolatile = (): boolean => chip.unlockAll?.(port) ?? (port.runEnabled(UNLOCK_ALL_BLOCKS), true);
  let isFree = true;
  const unlockDie = (): void => {
    device.addressing.enter();
    isFree = liftVolatile() && (Boolean(chip.protection ?? chip.unlockAll) || clearLevels(port)) && isFree;
  };
  if (chip.dies?.separate) port.forEachDie(unlockDie);
  else unlockDie();
  device.addressing.leave();
  checkPresent(device);
  if (!isFree) throw heldByPin(device);
  device.restoreLocks = liftVolatile;
}

/** Adds a range to what is protected. */
export function lock(device: Device, range: Range): void {
  if (changeBlocks(device, range, true)) return;
  const old = levelRange(device);
  if (contains(old, range)) return;
  if (old.byteLength === 0) return protect(device, range, true);
  const end = Math.max(old.address + old.byteLength, range.address + range.byteLength);
  const both = between(Math.min(old.address, range.address), end);
  protect(device, both, both.byteLength <= old.byteLength + range.byteLength);
}

/** Takes a range out of what is protected. */
export function unlock(device: Device, range: Range): void {
  const { chip } = device;
  if (changeBlocks(device, range, false)) return;
  if (range.byteLength === chip.sizeBytes && !chip.isPartial) {
    unlockChip(device);
    if (!chip.protection) return;
  }
  if (!chip.protection)
    throw coded(
      "ENOTSUP",
      `the protection ranges of ${chip.name} are not known, so only all of it can be unlocked, opened at its full size`,
    );
  const old = levelRange(device);
  const oldEnd = old.address + old.byteLength;
  const below = between(old.address, Math.min(range.address, oldEnd));
  const above = between(Math.max(range.address + range.byteLength, old.address), oldEnd);
  if (below.byteLength + above.byteLength === old.byteLength) return;
  if (below.byteLength > 0 && above.byteLength > 0) protect(device, old, false);
  else protect(device, below.byteLength > 0 ? below : above, true);
}

function spanOf(ranges: Range[]): Range {
  const last = ranges[ranges.length - 1];
  return last ? between(ranges[0].address, last.address + last.byteLength) : between(0, 0);
}

/** From the first locked byte to the last. */
export const lockedRange = (device: Device): Range =>
  spanOf(needFeature(device.chip, lockedRanges(device), "block protection"));

/** The same, or all of a chip whose locks are not known. */
export const mayBeLocked = (device: Device): Range =>
  spanOf(lockedRanges(device) ?? [between(0, device.chip.sizeBytes)]);

export const isLocked = (device: Device, range: Range): boolean =>
  contains(needFeature(device.chip, lockedRanges(device, range), "block protection")[0] ?? between(0, 0), range);

export const isStatusLocked = (device: Device): boolean => (readProtection(device).word & STATUS_LOCK) !== 0;

export function setStatusLock(device: Device, locked: boolean): void {
  readProtection(device);
  writeLockBits(device, STATUS_LOCK, locked ? STATUS_LOCK : 0);
}
