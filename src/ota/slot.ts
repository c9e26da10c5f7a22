import { hex } from "../base/bytes.js";
import { codeOf } from "../base/errors.js";
import type { Flash } from "../base/flash.js";
import { findDifference } from "../base/kernels/index.js";
import type { Source } from "./image.js";

/**
 * The error codes that a worn block can cause. A change that fails at once looks ignored; one that never ends times
 * out.
 */
const WEAR = " EPROGRAM EERASE EVERIFY EIGNORED ETIMEDOUT ";

function tolerateWear(error: unknown): false {
  if (WEAR.includes(` ${codeOf(error)} `)) return false;
  throw error;
}

/** A run of whole blocks: the journal's areas, or the room for an image or for a copy of the firmware. */
export class Slot implements Source {
  readonly flash: Flash;
  readonly start: number;
  readonly size: number;

  constructor(flash: Flash, start: number, size: number) {
    this.flash = flash;
    this.start = start;
    this.size = size;
  }

  read(buffer: Uint8Array, position: number, count = buffer.length): void {
    const { flash } = this;
    if (flash.readRange) flash.readRange(buffer, this.start + position, 0, count);
    else flash.read(buffer.subarray(0, count), this.start + position);
  }

  /**
   * Programs `count` of `bytes` from index `from`, and reads them back into `stored`. Returns -1, or how many bytes in
   * the flash failed.
   */
  program(bytes: Uint8Array, position: number, from: number, count: number, stored: Uint8Array): number {
    const { flash } = this;
    let wrong = -1;
    try {
      if (flash.writeRange) flash.writeRange(bytes, this.start + position, from, count);
      else flash.write(bytes.subarray(from, from + count), this.start + position);
    } catch (error) {
      tolerateWear(error);
      wrong = 0;
    }
    // It may be the read that is wrong.
    for (let second = false; ; second = true) {
      this.read(stored, position, count);
      const difference = findDifference(stored, 0, bytes, from, count);
      if (difference < 0) return wrong;
      if (second) return difference;
    }
  }

  /** Its `size` bytes from `position`, or as many as there are. */
  part(position: number, size: number): Slot {
    return new Slot(this.flash, this.start + position, Math.min(size, this.size - position));
  }

  /** A position as messages give it: its address on the chip, where the flash tells that. */
  describe(position: number): string {
    return `${hex(((this.flash.status() as { address?: number }).address ?? 0) + this.start + position)}h`;
  }
}

/** Returns false if the chip says that it failed. */
export function erase(flash: Flash, start: number, end: number): boolean {
  try {
    flash.eraseBlock(start, end);
    return true;
  } catch (error) {
    return tolerateWear(error);
  }
}

/** The same while the event loop runs, where the flash can. */
export async function eraseAsync(flash: Flash, start: number, end: number): Promise<boolean> {
  if (!flash.eraseBlockAsync) return erase(flash, start, end);
  try {
    await flash.eraseBlockAsync(start, end);
    return true;
  } catch (error) {
    return tolerateWear(error);
  }
}
