import { coded } from "../base/errors.js";
import { copy } from "../base/kernels/index.js";
import { withAgreedReads } from "./agreed-reads.js";
import { STEP_LENGTH } from "./pacer.js";
import { eraseAsync, type Slot } from "./slot.js";
import type { Staging } from "./staging.js";

/**
 * Writes a run of bytes into a slot in order, erasing just ahead, programming each unit once and reading it back.
 * The boot stage needs the run in one piece, so on meeting a worn block the whole of it moves to the block after.
 */
export class SlotWriter {
  /** Where in the slot the run starts. */
  skip: number;
  /** Whether it has failed for want of sound blocks. */
  isStuck = false;
  readonly #staging: Staging;
  readonly #slot: Slot;
  readonly #size: number;
  #programmed: number;
  #erased: number;
  /** Where in the slot the flash has just failed, or -1. */
  #worn = -1;
  /** After any failure blocks are erased one by one, to know which is at fault. */
  #erasesByBlock = false;
  /** One step's worth, as it reads back. */
  readonly #stored: Uint8Array;
  /** A write unit that is not full yet. */
  readonly #unit: Uint8Array;
  #held = 0;

  /** `size` is the run's length, or 0 if unknown. `position` is how much of it is there already, in whole blocks. */
  constructor(staging: Staging, slot: Slot, skip: number, size: number, position: number) {
    const { writeAlign = 1 } = slot.flash.status();
    this.skip = skip;
    this.#staging = staging;
    this.#slot = slot;
    this.#size = size;
    this.#unit = new Uint8Array(writeAlign);
    this.#stored = new Uint8Array(STEP_LENGTH - (STEP_LENGTH % writeAlign) || writeAlign);
    // Whatever lies ahead may be torn or half erased, however blank it reads.
    this.#programmed = this.#erased = position;
  }

  /**
   * What must be awaited before the next `feed`, if anything. On a board each promise costs, so most steps make none.
   */
  obstacle(): Promise<void> | undefined {
    return this.#programmed < this.#erased ? this.#staging.pacer.restIfDue() : this.#makeWay();
  }

  /** Adds one step's worth of the `count` bytes at index `from`, and returns how many that was: 0 at a worn block. */
  feed(bytes: Uint8Array, from: number, count: number): number {
    const unit = this.#unit;
    const align = unit.length;
    const held = this.#held;
    if (held === 0 && count >= align) return this.#program(bytes, from, count - (count % align));
    count = Math.min(count, align - held);
    copy(unit, held, bytes, from, count);
    if (held + count === align && this.#program(unit, 0, align) === 0) return 0;
    this.#held = (held + count) % align;
    return count;
  }

  /** Adds all of `bytes`. */
  async write(bytes: Uint8Array): Promise<void> {
    for (let from = 0; from < bytes.length; from += this.feed(bytes, from, bytes.length - from)) await this.obstacle();
  }

  /** Programs the held bytes, padded to a whole unit. */
  flush(): Promise<void> {
    return this.write(new Uint8Array(this.#held && this.#unit.length - this.#held).fill(0xff));
  }

  #program(bytes: Uint8Array, from: number, count: number): number {
    const stored = this.#stored;
    const programmed = this.#programmed;
    const position = this.skip + programmed;
    count = Math.min(count, this.#erased - programmed, stored.length);
    this.#staging.journal.checkOwner();
    const wrong = this.#slot.program(bytes, position, from, count, stored);
    if (wrong < 0) {
      this.#programmed = programmed + count;
      return count;
    }
    this.#worn = position + wrong;
    this.#erased = programmed;
    return 0;
  }

  /** Ends with the run so far on sound blocks, and erased ones after it. */
  async #makeWay(): Promise<void> {
    const length = this.#programmed;
    const source = withAgreedReads(this.#slot.part(this.skip, length));
    for (;;) {
      await this.#staging.pacer.rest();
      if (this.#worn >= 0) this.#stepOver(this.#size || length + 1);
      else if (this.#programmed === this.#erased) await this.#eraseAhead();
      else if (this.#programmed === length) return;
      else {
        const piece = new Uint8Array(Math.min(length - this.#programmed, this.#stored.length));
        source.read(piece, this.#programmed);
        this.#program(piece, 0, piece.length);
      }
    }
  }

  #stepOver(needed: number): void {
    const slot = this.#slot;
    const { blockLength } = slot.flash.status();
    const skip = this.#worn - (this.#worn % blockLength) + blockLength;
    if (skip + needed > slot.size) throw this.#stuckAt(skip - blockLength);
    // A chip that has stopped answering ends the search here, and not after a timeout for each block.
    slot.read(this.#stored, skip, 1);
    this.skip = skip;
    this.#programmed = this.#erased = 0;
    this.#worn = -1;
    this.#erasesByBlock = true;
  }

  async #eraseAhead(): Promise<void> {
    const { flash, start, size } = this.#slot;
    const { blockLength, largeEraseLength = blockLength, largeEraseOffset = 0 } = flash.status();
    const first = start + this.skip;
    const from = first + this.#erased;
    if (from >= start + size) throw this.#stuckAt(this.skip - blockLength);
    // Erasing without the asynchronous extra holds the event loop, so it goes by the smallest step.
    const unit = flash.eraseBlockAsync && !this.#erasesByBlock ? largeEraseLength : blockLength;
    const boundary = largeEraseOffset + (Math.floor((from - largeEraseOffset) / unit) + 1) * unit;
    const end = Math.ceil(Math.min(boundary, start + size, first + (this.#size || size)) / blockLength);
    this.#staging.journal.checkOwner();
    if (await eraseAsync(flash, from / blockLength, end)) this.#erased = end * blockLength - first;
    else if (this.#erasesByBlock) this.#worn = from - start;
    else this.#erasesByBlock = true;
  }

  #stuckAt(position: number): Error {
    this.isStuck = true;
    return coded(
      "EIO",
      `the flash is worn or protected at ${this.#slot.describe(position)}, with too little room after that block; ` +
        "try again, or with smaller firmware",
    );
  }
}
