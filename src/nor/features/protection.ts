import { hex } from "../../base/bytes.js";
import { coded } from "../../base/errors.js";
import type { ProtectionLayout } from "../../chip/parameters.js";
import { SINGLE } from "../../chip/port.js";
import { isSecondUnreadable, readStatusWord, updateStatusWord } from "../../chip/status-word.js";
import { confirm } from "../link/watch.js";
import type { Device } from "../link/device.js";
import { checkPresent, need } from "../features.js";

/** A stretch of the chip. */
export interface Range {
  readonly address: number;
  readonly byteLength: number;
}

const STATUS_LOCK = 0x80;
const BLOCK = 0x10000;

/** What a status word protects. */
function rangeOf(word: number, layout: ProtectionLayout, size: number): Range {
  let level = 0;
  let top = 0;
  for (let bit = 0x80; bit > 0; bit >>= 1) {
    if (!(layout.level & bit)) continue;
    level = 2 * level + (word & bit ? 1 : 0);
    top = 2 * top + 1;
  }
  const unit = layout.unit ?? Math.max(BLOCK, size / 2 ** (top - 1));
  let byteLength = level && Math.min(unit * 2 ** (level - 1), size);
  if (level === top) byteLength = size;
  // Levels that cover the whole chip do so in sectors too.
  else if (level > 0 && word & (layout.sectors ?? 0) && (level < 6 || byteLength < size))
    byteLength = Math.min(0x1000 * 2 ** (level - 1), 0x8000);
  let atBottom = (word & (layout.bottom ?? 0)) !== 0;
  if (word & (layout.complement ?? 0)) {
    byteLength = size - byteLength;
    atBottom = !atBottom;
  }
  return { address: atBottom || byteLength === 0 ? 0 : size - byteLength, byteLength };
}

/** The layout, less any bits in a register that the chip does not answer for. */
function readProtection(device: Device): { layout: ProtectionLayout; word: number } {
  const layout = need(device.chip, device.chip.protection, "block protection");
  if (device.port.protocol !== SINGLE) {
    confirm(device);
    device.park();
  }
  checkPresent(device);
  let word = readStatusWord(device.port);
  confirm(device);
  // The mark is the driver's own, and protects nothing.
  word &= ~device.port.mark;
  return isSecondUnreadable(word) ? { layout: { ...layout, complement: 0 }, word: word & 0xff } : { layout, word };
}

export function lockedRange(device: Device): Range {
  const { layout, word } = readProtection(device);
  return rangeOf(word, layout, device.chip.sizeBytes);
}

/** For an active chip, which it leaves active. A chip whose layout is unknown counts as unlocked. */
export function overlapsLock(device: Device, address: number, length: number): boolean {
  if (!device.chip.protection) return false;
  const locked = lockedRange(device);
  device.activate();
  return address < locked.address + locked.byteLength && address + length > locked.address;
}

function describe({ address, byteLength }: Range): string {
  return byteLength === 0 ? "nothing" : `${hex(address, 6)}h-${hex(address + byteLength - 1, 6)}h`;
}

function contains(outer: Range, inner: Range): boolean {
  const fits = outer.address <= inner.address && outer.address + outer.byteLength >= inner.address + inner.byteLength;
  return fits || inner.byteLength === 0;
}

function write(device: Device, mask: number, bits: number): void {
  const { lastLock = { mask: 0, bits: 0 } } = device;
  // What is watched may be among the bits that change.
  device.park();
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
    const range = rangeOf((word & ~mask) | bits, layout, device.chip.sizeBytes);
    const covers = contains(range, wanted);
    if (covers && isWhole && range.byteLength === wanted.byteLength) return write(device, mask, bits);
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

export function isLocked(device: Device, range: Range): boolean {
  return contains(lockedRange(device), range);
}

export function isStatusLocked(device: Device): boolean {
  return (readProtection(device).word & STATUS_LOCK) !== 0;
}

export function setStatusLock(device: Device, locked: boolean): void {
  readProtection(device);
  write(device, STATUS_LOCK, locked ? STATUS_LOCK : 0);
}
