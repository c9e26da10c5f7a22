// A file that is too large to be inline is a list of blocks that point backwards. Block n starts with pointers to
// blocks n - 1, n - 2, n - 4 ... n - 2^k, where 2^k is the largest power of two that divides n. Its data follows.
import { findDifference } from "../../base/kernels/index.js";
import type { Disk, RangeReader } from "./disk.js";
import { corrupt, unlessCorrupt } from "./failures.js";

/** How many blocks a sequential reader looks up at once. */
const WINDOW = 32;

/** How many pointers block `index` starts with. */
export const pointersIn = (index: number): number => 32 - Math.clz32(index & -index);

/** The file position at which block `index` starts. */
export function startOf(index: number, blockSize: number): number {
  if (index === 0) return 0;
  let ones = 0;
  for (let bits = index - 1; bits !== 0; bits &= bits - 1) ones++;
  return (blockSize - 8) * index + 8 + 4 * ones;
}

/** The index of the block that holds file position `position`. */
export function blockIndexOf(position: number, blockSize: number): number {
  let index = (position / (blockSize - 8)) | 0;
  while (startOf(index, blockSize) > position) index--;
  return index;
}

/** Reads a list whose bytes are all on the flash. */
export class SkipList {
  // XS finds a field by searching from the first, so those that each read uses come first.
  readonly size: number;
  /** The block read last: its file positions, what to add to one of them to get its flash address, and its index. */
  #end = 0;
  #start = 0;
  #origin = 0;
  readonly #io: RangeReader;
  #index = -2;
  readonly #disk: Disk;
  /** The blocks from index `#windowTop` down to `#windowBottom`. */
  #window: Int32Array | undefined;
  #windowTop = -1;
  #windowBottom = 0;
  readonly head: number;
  /** The index of the head, which is the last block. */
  readonly last: number;
  /** The CRC of all its bytes, if one is stored. */
  readonly checksum: number | undefined;

  constructor(disk: Disk, head: number, size: number, checksum?: number) {
    this.#disk = disk;
    this.#io = disk.io;
    this.head = head;
    this.size = size;
    this.checksum = checksum;
    this.last = size > 0 ? blockIndexOf(size - 1, disk.blockSize) : -1;
    if (size < 0 || this.last >= disk.blockCount) throw corrupt("a file is larger than the volume");
  }

  /** The list of the first `size` bytes, which shares its blocks with this one. */
  prefix(size: number): SkipList {
    const disk = this.#disk;
    return new SkipList(disk, size > 0 ? this.blockAt(blockIndexOf(size - 1, disk.blockSize)) : -1, size);
  }

  blockAt(index: number): number {
    let block = this.head;
    for (let at = this.last; at > index;) {
      const level = 31 - Math.clz32(Math.min(at & -at, at - index));
      block = this.#disk.word(block, 4 * level);
      at -= 1 << level;
    }
    return block;
  }

  /** Reads one or more bytes, which must lie within the list. */
  read(bytes: Uint8Array, offset: number, position: number, length: number, io = this.#io): void {
    if (position >= this.#end || position < this.#start) this.#seek(position);
    while (position + length > this.#end) {
      const rest = this.#end - position;
      io.readRange(bytes, this.#origin + position, offset, rest);
      offset += rest;
      length -= rest;
      this.#seek((position += rest));
    }
    io.readRange(bytes, this.#origin + position, offset, length);
  }

  /** Visits each block. In a list that is damaged, it visits those that some pointer still leads to. */
  forEachBlock(visit: (block: number) => void): void {
    if (unlessCorrupt(() => this.#forEachInTurn(visit))) return;
    for (let index = this.last; index >= 0; index--) unlessCorrupt(() => visit(this.blockAt(index)));
  }

  #forEachInTurn(visit: (block: number) => void): void {
    if (this.last === 0) return visit(this.head);
    const blocks = new Int32Array(WINDOW + 1);
    blocks[WINDOW] = this.head;
    for (let top = this.last; top >= 0; top -= WINDOW) {
      blocks[0] = blocks[WINDOW];
      this.#readDown(blocks, top, Math.max(0, top - WINDOW));
      for (let at = 0; at < WINDOW && at <= top; at++) visit(blocks[at]);
    }
  }

  #seek(position: number): void {
    const disk = this.#disk;
    let index = this.#index + 1;
    let block: number;
    if (position === this.#end && index > 0) {
      if (index > this.#windowTop || index < this.#windowBottom) this.#fillWindow(index);
      block = (this.#window as Int32Array)[this.#windowTop - index];
    } else {
      block = this.blockAt((index = blockIndexOf(position, disk.blockSize)));
      position = startOf(index, disk.blockSize);
    }
    const header = index & 1 ? 4 : 4 * pointersIn(index);
    this.#origin = disk.address(block) + header - position;
    this.#start = position;
    this.#end = position + disk.blockSize - header;
    this.#index = index;
  }

  #fillWindow(bottom: number): void {
    const window = (this.#window ??= new Int32Array(WINDOW));
    // A multiple of a power of two is reached in the fewest steps.
    const top = Math.min((bottom + WINDOW - 1) & -WINDOW, this.last);
    this.#windowTop = -1;
    window[0] = this.blockAt(top);
    this.#readDown(window, top, bottom);
    this.#windowTop = top;
    this.#windowBottom = bottom;
  }

  /** Given block `top` in `blocks[0]`, reads those down to `bottom` after it, until two passes agree. */
  #readDown(blocks: Int32Array, top: number, bottom: number): void {
    const { io, twice } = this.#disk;
    const bytes = new Uint8Array(blocks.buffer);
    const again = new Int32Array(blocks);
    const passes = (): void => {
      this.#pass(blocks, top, bottom, io);
      this.#pass(again, top, bottom, io);
    };
    if (!unlessCorrupt(passes) || findDifference(bytes, 0, new Uint8Array(again.buffer), 0, bytes.length) >= 0) {
      this.#pass(blocks, top, bottom, twice);
    }
  }

  /** Follows the pointers once. A block with an even index points to the two before it, so one read gives both. */
  #pass(blocks: Int32Array, top: number, bottom: number, io: RangeReader): void {
    const disk = this.#disk;
    const bytes = new Uint8Array(blocks.buffer);
    for (let at = 0, last = top - bottom, step; at < last; at += step) {
      step = (top - at) & 1 || last - at === 1 ? 1 : 2;
      io.readRange(bytes, disk.address(blocks[at]), 4 * at + 4, 4 * step);
    }
  }
}
