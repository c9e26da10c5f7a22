import { copy } from "../../base/kernels/index.js";
import { findFence } from "../disk/kernels/index.js";
import type { Pair } from "../disk/pair.js";

/** The most memory that the fences take. */
const BYTES_MAX = 8192;

/** A record holds the directory, the length of the name, and the name. */
const HEADER = 5;

/**
 * Shortcuts into directories of many pairs. Names are sorted across a directory's pairs, and a fence has a pair and the
 * last name before it. So a search for any later name can start at that pair. A missing fence only costs time, and when
 * there are too many, new ones replace old ones.
 */
export class Fences {
  #records = new Uint8Array(0);
  #blocks = new Int32Array(0);
  #stride = 0;
  #count = 0;
  #victim = 0;

  clear(): void {
    this.#count = 0;
  }

  /** The furthest pair of the directory at which a search for `name` can start, if any is known. */
  find(directory: number, name: Uint8Array): Pair | undefined {
    const index = this.#count > 0 ? findFence(this.#records, this.#stride, this.#count, directory, name) : -1;
    return index < 0 ? undefined : [this.#blocks[2 * index], this.#blocks[2 * index + 1]];
  }

  /** A pair that is likely to come shortly before `pair` in its directory, if any is known. */
  before(pair: Pair): Pair | undefined {
    const index = this.#blocks.indexOf(pair[0]) >> 1;
    if (index < 0 || index >= this.#count) return undefined;
    const view = new DataView(this.#records.buffer, index * this.#stride);
    return this.find(view.getInt32(0, true), new Uint8Array(view.buffer, view.byteOffset + HEADER, view.getUint8(4)));
  }

  /** Notes that `pair` comes right after the name `last`. With `needed`, it may take another fence's place. */
  add(directory: number, last: Uint8Array, pair: Pair, needed: boolean): void {
    this.forget(pair);
    if (last.length > 0xff) return;
    const stride = Math.max(this.#stride, (HEADER + last.length + 3) & -4);
    if (stride > this.#stride || 2 * this.#count === this.#blocks.length) this.#resize(stride);
    const full = 2 * this.#count === this.#blocks.length;
    if (full && !needed) return;
    // A large prime step spreads the losses over the directory.
    const index = full ? (this.#victim = (this.#victim + 7919) % this.#count) : this.#count++;
    const view = new DataView(this.#records.buffer, index * stride);
    view.setInt32(0, directory, true);
    view.setUint8(4, last.length);
    copy(this.#records, index * stride + HEADER, last, 0, last.length);
    this.#blocks.set(pair, 2 * index);
  }

  /** Drops the fence that leads to `pair`. */
  forget(pair: Pair): void {
    const index = this.#blocks.indexOf(pair[0]) >> 1;
    if (index < 0 || index >= this.#count) return;
    const last = --this.#count;
    copy(this.#records, index * this.#stride, this.#records, last * this.#stride, this.#stride);
    this.#blocks.copyWithin(2 * index, 2 * last, 2 * last + 2);
  }

  #resize(stride: number): void {
    const capacity = Math.min(2 * this.#count + 8, Math.floor(BYTES_MAX / (stride + 8)));
    if (stride !== this.#stride) this.#count = 0;
    else if (capacity <= this.#count) return;
    const records = new Uint8Array(capacity * stride);
    const blocks = new Int32Array(2 * capacity);
    if (this.#count > 0) {
      records.set(this.#records);
      blocks.set(this.#blocks);
    }
    this.#records = records;
    this.#blocks = blocks;
    this.#stride = stride;
  }
}
