// Reading what is write-protected, which may be why a change failed. features/protection.ts sets the locks.
import type { Owning } from "../../base/owning.js";
import type { ProtectionLayout } from "../../chip/facts.js";
import { type BlockLocks, needFeature, type Range } from "../../chip/parameters.js";
import { SINGLE } from "../../chip/port.js";
import { isSecondUnreadable, readStatusWord } from "../../chip/status-word.js";
import type { Device } from "../link/device.js";
import { checkNoBrownOut, checkPresent } from "../link/watch.js";
import { activate } from "../open/activate.js";
import { park } from "../open/transitions.js";

type OwnDevice = Owning<Device, { blockLocks: BlockLocks | undefined }>;

const BLOCK = 0x10000;

/** What a status word protects. */
export function rangeProtectedBy(word: number, layout: ProtectionLayout, size: number): Range {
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
  // With the sector bit, levels count 4 KiB sectors, but a level that covers the whole chip still does.
  else if (level > 0 && word & (layout.sectors ?? 0) && (level < 6 || byteLength < size))
    byteLength = Math.min(0x1000 * 2 ** (level - 1), 0x8000);
  let atBottom = (word & (layout.bottom ?? 0)) !== 0;
  if (word & (layout.complement ?? 0)) {
    byteLength = size - byteLength;
    atBottom = !atBottom;
  }
  return { address: atBottom || byteLength === 0 ? 0 : size - byteLength, byteLength };
}

/** Leaves any wide mode, in which not every register can be read, and makes sure that the chip answers. */
export function reachRegisters(device: Device): void {
  if (device.port.protocol !== SINGLE) {
    checkNoBrownOut(device);
    park(device);
  }
  checkPresent(device);
}

/** The chip's block locks, if they are in force. The chip is then parked, and locked as the application has asked. */
export function blockLocksOf(device: OwnDevice): BlockLocks | undefined {
  if (!device.chip.findBlockLocks) return undefined;
  if (device.port.protocol !== SINGLE) reachRegisters(device);
  const locks = device.blockLocks ?? device.chip.findBlockLocks(device.port, device.addressing);
  if (!locks) return undefined;
  checkPresent(device);
  checkNoBrownOut(device);
  park(device);
  // Parking may have reset the chip.
  locks.restore();
  return (device.blockLocks = locks);
}

/** Reads the status word. The layout that comes with it leaves out a second register that cannot be read. */
export function readProtection(device: Device): { layout: ProtectionLayout; word: number } {
  const layout = needFeature(device.chip, device.chip.protection, "block protection");
  reachRegisters(device);
  let word = readStatusWord(device.port);
  checkNoBrownOut(device);
  // The canary bit is the driver's own, and protects nothing.
  word &= ~device.port.canaryBit;
  return isSecondUnreadable(word) ? { layout: { ...layout, complement: 0 }, word: word & 0xff } : { layout, word };
}

/** What the level bits protect, if they are in force. */
export function levelRange(device: Device): Range {
  const { layout, word } = readProtection(device);
  return rangeProtectedBy(word, layout, device.chip.sizeBytes);
}

/** The locked stretches in or around `range`, in rising order, or `undefined` if the chip's locks are not known. */
export function lockedRanges(
  device: Device,
  range: Range = { address: 0, byteLength: device.chip.sizeBytes },
): Range[] | undefined {
  const blocks = blockLocksOf(device)?.read(range);
  if (blocks || !device.chip.protection) return blocks;
  const locked = levelRange(device);
  return locked.byteLength > 0 ? [locked] : [];
}

/** The first locked address of the range, or -1. It leaves the chip active. Unknown locks count as none. */
export function findLocked(device: Device, address: number, byteLength: number): number {
  const locked = lockedRanges(device, { address, byteLength })?.[0];
  activate(device);
  const overlaps = locked && address < locked.address + locked.byteLength && address + byteLength > locked.address;
  return overlaps ? Math.max(address, locked.address) : -1;
}
