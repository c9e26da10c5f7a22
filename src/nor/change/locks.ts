// Reading what is write-protected, which may be why a change failed. features/protection.ts sets the locks.
import type { ProtectionLayout } from "../../chip/facts.js";
import { needFeature } from "../../chip/parameters.js";
import { SINGLE } from "../../chip/port.js";
import { isSecondUnreadable, readStatusWord } from "../../chip/status-word.js";
import type { Device } from "../link/device.js";
import { checkNoBrownOut, checkPresent } from "../link/watch.js";
import { activate } from "../open/activate.js";
import { park } from "../open/transitions.js";

/** A stretch of the chip. */
export interface Range {
  readonly address: number;
  readonly byteLength: number;
}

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

/** Reads the status word. The layout that comes with it leaves out a second register that cannot be read. */
export function readProtection(device: Device): { layout: ProtectionLayout; word: number } {
  const layout = needFeature(device.chip, device.chip.protection, "block protection");
  if (device.port.protocol !== SINGLE) {
    checkNoBrownOut(device);
    park(device);
  }
  checkPresent(device);
  let word = readStatusWord(device.port);
  checkNoBrownOut(device);
  // The canary bit is the driver's own, and protects nothing.
  word &= ~device.port.canaryBit;
  return isSecondUnreadable(word) ? { layout: { ...layout, complement: 0 }, word: word & 0xff } : { layout, word };
}

export function lockedRange(device: Device): Range {
  const { layout, word } = readProtection(device);
  return rangeProtectedBy(word, layout, device.chip.sizeBytes);
}

/** Whether any of the range is locked. It leaves the chip active. A chip whose layout is unknown counts as unlocked. */
export function overlapsLock(device: Device, address: number, length: number): boolean {
  if (!device.chip.protection) return false;
  const locked = lockedRange(device);
  activate(device);
  return address < locked.address + locked.byteLength && address + length > locked.address;
}
