import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { checkInteger, coded } from "../base/errors.js";
import type { Cut } from "./power.js";
import { Random } from "./random.js";
import { SparseBytes } from "./sparse-bytes.js";

/** What a worn block fails to do. A failed program or erase leaves one bit of each byte as it was. */
export type WearFault = "program" | "erase" | "both";

/** How far a torn operation got, as the share of its bits that changed. The extremes are the hardest to notice. */
const PROGRESS = Object.freeze([0.002, 0.03, 0.5, 0.5, 0.97, 0.998]);

const WEAK = 1;
const FADING = 2;

/** The memory cells of a flash. Only what is not erased takes up memory. */
export class Cells {
  readonly size: number;
  /** The unit in which wear is counted. */
  readonly blockLength: number;
  /** After this many erases, a block wears out. */
  endurance = Infinity;
  readonly #writeAlign: number;
  readonly #bytes = new SparseBytes(0xff);
  /** Per write unit: whether it has been programmed since its erase. */
  readonly #programmed = new SparseBytes(0);
  /** Per byte: the bits that settle anew at each power-up. */
  readonly #marginal = new SparseBytes(0);
  /** Per byte: WEAK after an unfinished erase, and FADING once data has been written on that. */
  readonly #weakness = new SparseBytes(0);
  #erases = new Map<number, number>();
  #worn = new Map<number, WearFault>();
  #seed = 0;

  /** @internal */
  constructor(size: number, blockLength: number, writeAlign: number) {
    this.size = size;
    this.blockLength = blockLength;
    this.#writeAlign = writeAlign;
  }

  /** Bytes of the host's memory that the contents take up. */
  get storedBytes(): number {
    return this.#bytes.stored;
  }

  /** A copy of some contents, by default all of them. It takes no time and works without power. */
  peek(address = 0, length = this.size - address): Uint8Array {
    this.#checkRange(address, length);
    const bytes = new Uint8Array(length);
    this.#bytes.read(address, bytes, 0, length);
    return bytes;
  }

  /** Replaces contents, setting bits as well as clearing them. It causes no wear. */
  poke(address: number, buffer: ByteBuffer): void {
    const data = bytesOf(buffer);
    this.#checkRange(address, data.length);
    this.#refresh(address, data.length);
    for (let index = 0; index < data.length; index++) this.#change(address + index, data[index]);
  }

  /** How often the block that holds `address` has been erased. */
  erasesAt(address: number): number {
    if (typeof address !== "number") this.#checkRange(address, 1);
    return this.#erases.get(Math.floor(address / this.blockLength)) ?? 0;
  }

  /** The erases of all blocks together, and of the block that has had the most. */
  wear(): { total: number; most: number } {
    const wear = { total: 0, most: 0 };
    for (const count of this.#erases.values()) {
      wear.total += count;
      wear.most = Math.max(wear.most, count);
    }
    return wear;
  }

  /** Makes the block that holds `address` fail from now on. */
  wearOut(address: number, fault: WearFault = "both"): void {
    this.#checkRange(address, 1);
    this.#worn.set(Math.floor(address / this.blockLength), fault);
  }

  /** Takes over the contents, wear and faults of `other`. The two share memory until one of them changes. */
  copyFrom(other: Cells): void {
    if (!(other instanceof Cells))
      throw coded("EINVAL", "copyFrom needs the cells of another chip or flash", TypeError);
    if (other.size !== this.size || other.blockLength !== this.blockLength || other.#writeAlign !== this.#writeAlign) {
      throw coded("EINVAL", "cells can be copied only between flashes of one geometry", RangeError);
    }
    this.#bytes.copyFrom(other.#bytes);
    this.#programmed.copyFrom(other.#programmed);
    this.#marginal.copyFrom(other.#marginal);
    this.#weakness.copyFrom(other.#weakness);
    this.#erases = new Map(other.#erases);
    this.#worn = new Map(other.#worn);
    this.#seed = other.#seed;
    this.endurance = other.endurance;
  }

  /** @internal */
  byteAt(address: number): number {
    return this.#bytes.get(address);
  }

  /** @internal */
  read(address: number, into: Uint8Array, offset: number, length: number): void {
    this.#bytes.read(address, into, offset, length);
  }

  /** @internal Whether programming the range would program a write unit for the second time. */
  isProgrammed(address: number, length: number): boolean {
    const align = this.#writeAlign;
    if (this.#programmed.stored === 0) return false;
    for (let unit = Math.floor(address / align); unit * align < address + length; unit++) {
      if (this.#programmed.get(unit)) return true;
    }
    return false;
  }

  /** @internal Returns whether every bit took. */
  program(address: number, data: Uint8Array, offset: number, length: number, cut?: Cut): boolean {
    if (cut?.tear === "before" || length === 0) return true;
    const torn = cut?.tear === "after" ? undefined : cut;
    if (!torn) this.#markProgrammed(address, length);
    if (!torn && this.#worn.size + this.#marginal.stored + this.#weakness.stored === 0) {
      this.#bytes.and(address, data, offset, length);
      return true;
    }
    const doneBits = torn && this.#tearing(torn, length);
    let took = true;
    for (let index = 0; index < length; index++) {
      const at = address + index;
      const old = this.#bytes.get(at);
      const zeros = data[offset + index] ^ 0xff;
      const stuck = this.#stuckBits(at, "erase");
      const done = doneBits ? doneBits(index) : 0xff;
      if (old & zeros & stuck) took = false;
      this.#change(at, old & ~(zeros & ~stuck & done));
      if (zeros && this.#weakness.get(at)) this.#weakness.set(at, FADING);
      if (!torn) this.#marginal.set(at, this.#marginal.get(at) & ~zeros);
      else if (torn.marginal && done) this.#unsettle(at, old & zeros);
    }
    return took;
  }

  /** @internal Returns whether every bit took. */
  erase(address: number, length: number, cut?: Cut): boolean {
    if (cut?.tear === "before") return true;
    const { blockLength } = this;
    const torn = cut?.tear === "after" ? undefined : cut;
    const doneBits = torn && this.#tearing(torn, length);
    const zeroed = torn?.tear === "bits" && torn.random.chance(0.3);
    let took = true;
    for (let at = address, next; at < address + length; at = next) {
      const block = Math.floor(at / blockLength);
      next = Math.min((block + 1) * blockLength, address + length);
      const erases = this.erasesAt(at) + 1;
      this.#erases.set(block, erases);
      if (erases > this.endurance) this.#worn.set(block, "both");
      const before = doneBits || this.#stuckBits(at, "program") ? this.peek(at, next - at) : undefined;
      this.#refresh(at, next - at);
      before?.forEach((old, index) => {
        const done = doneBits ? doneBits(at + index - address) : 0xff;
        const value = (zeroed ? 0 : old) | (done & ~this.#stuckBits(at + index, "program"));
        if (value !== 0xff) took = false;
        this.#change(at + index, value);
        if (torn?.marginal && done) this.#unsettle(at + index, old ^ 0xff);
      });
    }
    if (torn?.tear === "weak") this.#weakness.fill(address, length, WEAK);
    return took;
  }

  /** @internal Flips one bit. */
  damage(address: number, bit = 0): void {
    this.#bytes.set(address, this.byteAt(address) ^ (1 << bit));
  }

  /** @internal Marginal bits settle anew, and data on weakly erased cells is damaged. */
  powerOn(): void {
    const random = new Random(this.#seed++);
    // Half-charged cells drift together, so a whole marker can read as written at one boot and as erased at the next.
    const ones = random.pick([0, 0.5, 1]);
    this.#marginal.forEach((at, bits) => this.#bytes.set(at, (this.byteAt(at) & ~bits) | (random.bits(ones) & bits)));
    this.#weakness.forEach((at, state) => {
      if (state !== FADING) return;
      this.damage(at, random.below(8));
      this.#weakness.set(at, WEAK);
    });
  }

  /** Gives the bits of each byte that a torn operation reached. */
  #tearing({ tear, random }: Cut, length: number): (index: number) => number {
    this.#seed = random.below(2 ** 30);
    if (tear === "weak") return () => 0xff;
    if (tear === "bits") {
      const progress = random.pick(PROGRESS);
      return () => random.bits(progress);
    }
    const edge = random.pick([0, length - 1, random.below(length), random.below(length)]);
    return (index) => (index < edge ? 0xff : index === edge ? random.bits(0.5) : 0);
  }

  /** The bit of this byte that no longer changes, unless the block's only fault is `other`. */
  #stuckBits(address: number, other: WearFault): number {
    const fault = this.#worn.get(Math.floor(address / this.blockLength));
    return fault && fault !== other ? 1 << (address % 8) : 0;
  }

  #unsettle(address: number, bits: number): void {
    this.#marginal.set(address, this.#marginal.get(address) | bits);
  }

  #change(address: number, value: number): void {
    if (value === this.#bytes.get(address)) return;
    this.#bytes.set(address, value);
    this.#markProgrammed(address, 1);
  }

  #markProgrammed(address: number, length: number): void {
    const align = this.#writeAlign;
    if (align === 1) return;
    const first = Math.floor(address / align);
    this.#programmed.fill(first, Math.ceil((address + length) / align) - first, 1);
  }

  #refresh(address: number, length: number): void {
    for (const plane of [this.#bytes, this.#marginal, this.#weakness]) plane.fill(address, length);
    const first = Math.ceil(address / this.#writeAlign);
    this.#programmed.fill(first, Math.floor((address + length) / this.#writeAlign) - first);
  }

  #checkRange(address: number, length: number): void {
    checkInteger("the address", address, 0, this.size);
    checkInteger("the length", length, 0, this.size - address);
  }
}
