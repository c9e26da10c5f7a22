import { fill, findOther } from "../../base/kernels/index.js";

/** A set of block numbers, at one bit a block. */
export class BlockSet {
  readonly #bits: Uint8Array;

  constructor(blockCount: number) {
    this.#bits = new Uint8Array((blockCount + 7) >> 3);
  }

  get size(): number {
    let size = 0;
    for (let bits of this.#bits) for (; bits !== 0; bits &= bits - 1) size++;
    return size;
  }

  has(block: number): boolean {
    return (this.#bits[block >> 3] & (1 << (block & 7))) !== 0;
  }

  add(block: number): void {
    this.#bits[block >> 3] |= 1 << (block & 7);
  }

  addAll(other: BlockSet): void {
    for (let at = 0; at < this.#bits.length; at++) this.#bits[at] |= other.#bits[at];
  }

  /** Returns whether the block was in the set. */
  delete(block: number): boolean {
    if (!this.has(block)) return false;
    this.#bits[block >> 3] &= ~(1 << (block & 7));
    return true;
  }

  clear(): void {
    fill(0, this.#bits, 0, this.#bits.length);
  }

  /** The first block from `block` up to `end` that is not in the set, or -1. */
  nextAbsent(block: number, end: number): number {
    for (const bits = this.#bits; block < end; block++) {
      if ((block & 7) === 0) {
        const full = findOther(0xff, bits, block >> 3, bits.length - (block >> 3));
        if (full < 0 || (block += 8 * full) >= end) break;
      }
      if (!this.has(block)) return block;
    }
    return -1;
  }
}
