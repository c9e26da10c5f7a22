// This folder is the littlefs format: how blocks, logs, the superblock and a file's list of blocks are read and written.
// It touches the Flash object, only through `Disk`. What to write, and where, is decided in the folders above.
// Read this file first, then log.ts and log-cache.ts.
import type { ByteBuffer } from "../../base/bytes.js";
import { checkInteger, coded, codeOf } from "../../base/errors.js";
import type { Flash } from "../../base/flash.js";
import { hostClock } from "../../base/host-clock.js";
import { crc32, fill, findDifference, findOther } from "../../base/kernels/index.js";
import { BlockSet } from "./block-set.js";
import { corrupt } from "./failures.js";
import { type Erasure, Presence } from "./presence.js";

export const BLOCK_SIZE_MIN = 128;
export const BLOCK_SIZE_MAX = 1 << 20;

const SCRATCH = 1024;

/** The most that one CRC tag can pad. */
const ALIGN_MAX = 512;

/** Longer than the erase of a block takes. */
const FOREIGN_ERASE_US = 5_000_000;

/** How often a read is repeated in search of two that agree. */
export const REREADS_MAX = 4;

export type RangeReader = Required<Pick<Flash, "readRange">>;
type Ranged = Required<Pick<Flash, "readRange" | "writeRange">>;

function ranged(flash: Flash): Ranged {
  if (flash.readRange && flash.writeRange) return flash as Ranged;
  return {
    readRange: (bytes: Uint8Array, address, offset, length) =>
      void flash.read(bytes.subarray(offset, offset + length), address),
    writeRange: (bytes: Uint8Array, address, offset, length) =>
      flash.write(bytes.subarray(offset, offset + length), address),
  };
}

/** A program or erase that the chip itself fails means a bad block. Any other error is the caller's business. */
function badBlock(error: unknown): false {
  const code = codeOf(error);
  if (code === "EPROGRAM" || code === "EERASE" || code === "EVERIFY") return false;
  throw error;
}

/** The driver reports `EIGNORED` for any failed program that ends at once. If some bits did change, the block is bad. */
const badProgram = (error: unknown, disk: Disk, block: number, offset: number, length: number): false =>
  codeOf(error) === "EIGNORED" && !disk.isBlank(block, offset, offset + length) ? false : badBlock(error);

const unsteady = (): Error =>
  coded("EIO", "the flash reads differently each time; check its wiring, supply and clock rate");

/** A Flash object as the blocks of a volume. A program or erase returns false where the block is bad. */
export class Disk {
  readonly io: Ranged;
  readonly presence: Presence;
  readonly blockSize: number;
  /** The blocks of the volume, which may be fewer than the flash has room for. */
  blockCount: number;
  readonly capacity: number;
  /** Reads until two reads agree. It is for bytes that have no CRC and decide what is written, such as pointers. */
  readonly twice: RangeReader = { readRange: this.#readTwice.bind(this) };
  /** The write unit: so many bytes are programmed together, and only once between erases. */
  readonly align: number;
  /** Blocks in a large erase, or 0, and the first block at which one starts. */
  readonly runLength: number = 0;
  readonly runStart: number = 0;
  /** Blocks that have been erased since mounting, and not used. Reading FFh proves nothing: an erase may have been cut. */
  readonly #erased: BlockSet;
  /** Whether a change has begun since `untouch`. If one has, a failure leaves the caches of metadata in doubt. */
  touched = false;
  readonly #flash: Flash;
  /** The flash's erase units in one block. */
  readonly #units: number;
  readonly #scratch = new Uint8Array(SCRATCH);

  constructor(flash: Flash, blockSize: number, writeAlign?: number) {
    const { size, blockLength, eraseValue = 0xff, largeEraseLength = 0, ...status } = flash.status();
    const align = writeAlign ?? status.writeAlign ?? 1;
    checkInteger("blockSize", blockSize, BLOCK_SIZE_MIN, BLOCK_SIZE_MAX);
    checkInteger("writeAlign", align, 1, blockSize);
    if (eraseValue !== 0xff || align > ALIGN_MAX || (align & (align - 1)) !== 0) {
      throw coded("ENOTSUP", `the flash must erase to FFh and program units of 1, 2, 4 ... ${ALIGN_MAX} bytes`);
    }
    if (blockSize % blockLength || blockSize % align || size < 2 * blockSize) {
      throw coded("EINVAL", `the flash must hold two blocks of ${blockSize} bytes, in whole units`, RangeError);
    }
    this.io = ranged(flash);
    this.blockSize = blockSize;
    this.presence = new Presence(blockSize, (status as { address?: number }).address);
    this.blockCount = this.capacity = Math.floor(size / blockSize) | 0;
    this.align = align;
    this.#erased = new BlockSet(this.blockCount);
    this.#flash = flash;
    this.#units = (blockSize / blockLength) | 0;
    this.#awaitForeignErases();
    const offset = status.largeEraseOffset ?? 0;
    if (largeEraseLength <= blockSize || largeEraseLength % blockSize || offset % blockSize) return;
    this.runLength = (largeEraseLength / blockSize) | 0;
    this.runStart = (offset / blockSize) | 0;
  }

  /** Says how many blocks the volume has. Any later one then counts as damage. */
  limitTo(blockCount: number): void {
    this.blockCount = blockCount;
  }

  /** For a change that begins in RAM. Programs and erases set `touched` themselves. */
  touch(): void {
    this.touched = true;
  }

  untouch(): void {
    this.touched = false;
  }

  /** Where a block starts. It refuses a number outside the volume, as a damaged pointer may be. */
  address(block: number): number {
    if (block >= 0 && block < this.blockCount) return block * this.blockSize;
    throw corrupt(`block ${block >>> 0} lies outside it`);
  }

  /** The little-endian word at `offset` in `block`, from one read. */
  wordOnce(block: number, offset: number): number {
    const bytes = this.#scratch;
    this.io.readRange(bytes, this.address(block) + offset, 0, 4);
    return bytes[0] | (bytes[1] << 8) | (bytes[2] << 16) | (bytes[3] << 24);
  }

  /** The same, from two reads that agree. */
  word(block: number, offset: number): number {
    for (let tries = 0, word = this.wordOnce(block, offset); tries < REREADS_MAX; tries++) {
      if (word === (word = this.wordOnce(block, offset))) return word;
    }
    throw unsteady();
  }

  /** Returns whether another mount may have written to this flash. See `Presence.catchUp`. */
  catchUp(since?: number): boolean {
    const bytes = new Uint8Array(4);
    this.#awaitForeignErases();
    return this.presence.catchUp((address) => {
      if (address + 4 > this.capacity * this.blockSize) return undefined;
      this.#readTwice(bytes, address, 0, 4);
      return crc32(0, bytes, 0, 4);
    }, since);
  }

  /** Whether the bytes from `offset` up to `end` read as erased. */
  isBlank(block: number, offset: number, end = this.blockSize, buffer: Uint8Array = this.#scratch): boolean {
    for (const address = this.address(block), step = buffer.length; offset < end; offset += step) {
      const length = end - offset < step ? end - offset : step;
      this.io.readRange(buffer, address + offset, 0, length);
      const at = findOther(0xff, buffer, 0, length);
      if (at < 0) continue;
      // It may have been a wrong read.
      this.io.readRange(buffer, address + offset + at, 0, length - at);
      if (findOther(0xff, buffer, 0, length - at) >= 0) return false;
    }
    return true;
  }

  /** Programs whole units and reads them back. */
  program(block: number, offset: number, bytes: Uint8Array, from: number, length: number): boolean {
    const { io, align } = this;
    const address = block * this.blockSize + offset;
    let first = 0;
    let end = length;
    if (align > 1) {
      // Units of FFh at either end stay unprogrammed, so that the end of a block that reads as erased has never been programmed.
      first = findOther(0xff, bytes, from, length);
      if (first < 0) end = first = 0;
      first &= -align;
      while (end > first && findOther(0xff, bytes, from + end - align, align) < 0) end -= align;
    }
    this.touched = true;
    this.presence.takeTurn();
    try {
      if (end > first) io.writeRange(bytes, address + first, from + first, end - first);
    } catch (error) {
      return badProgram(error, this, block, offset, length);
    }
    // It is read a second time before it counts as failed, because the first read may have been the faulty one.
    if (!this.#holds(bytes, address, from, length) && !this.#holds(bytes, address, from, length)) return false;
    // File data makes a witness too, because two flashes may hold the same metadata and differ only here.
    if (offset === 0 && length >= 4 && block > 1) this.presence.witness(block, length - 4, bytes, from + length - 4);
    return true;
  }

  /** Programs one unit to zeros. It holds no data, so it is not read back. */
  stamp(block: number, offset: number): void {
    this.touched = true;
    this.presence.takeTurn();
    fill(0, this.#scratch, 0, this.align);
    try {
      this.io.writeRange(this.#scratch, block * this.blockSize + offset, 0, this.align);
    } catch (error) {
      badProgram(error, this, block, offset, this.align);
    }
  }

  /** Whether a block is known to be erased, and has not been used since. */
  isErased(block: number): boolean {
    return this.#erased.has(block);
  }

  noteErased(block: number): void {
    this.#erased.add(block);
  }

  /** Stops counting on a block being erased, or without one on any block. */
  forgetErased(block?: number): void {
    if (block === undefined) this.#erased.clear();
    else this.#erased.delete(block);
  }

  /** Makes a block ready to be programmed, by erasing it unless that was done ahead. */
  prepare(block: number): boolean {
    return this.#erased.delete(block) || (this.erase(block, 1) && this.#erased.delete(block));
  }

  /** Erases blocks for later use. */
  erase(block: number, count: number): boolean {
    this.touched = true;
    this.presence.beforeErase(block, count);
    try {
      this.#flash.eraseBlock(block * this.#units, (block + count) * this.#units);
    } catch (error) {
      return badBlock(error);
    }
    while (count-- > 0) this.#erased.add(block + count);
    return true;
  }

  /** Erases while the event loop runs, if the flash can. The caller then calls `noteErased` for each block. */
  async eraseAsync({ first, count }: Erasure): Promise<boolean> {
    const flash = this.#flash;
    const last = first + count - 1;
    this.presence.beforeErase(first, count);
    try {
      // `hasEnded` looks for programmed bytes to disappear, so there must be some.
      if (flash.eraseBlockAsync && this.#startsBlank(last)) this.stamp(last, 0);
      await (flash.eraseBlockAsync ?? flash.eraseBlock).call(flash, first * this.#units, (last + 1) * this.#units);
      return true;
    } catch (error) {
      return badBlock(error);
    }
  }

  /** Whether a background erase has taken place. A flash that keeps its calls in order makes this read wait for it. */
  hasEnded({ first, count }: Erasure): boolean {
    return first + count <= this.blockCount && this.#startsBlank(first + count - 1);
  }

  /** While a chip erases for another driver object, it reads as blank, and this mount's driver does not know to wait. */
  #awaitForeignErases(): void {
    const erasures = this.presence.foreignErasures.filter(({ outwaited }) => !outwaited);
    if (erasures.length === 0) return;
    // The first tag of a log is neither all ones nor all zeros.
    const answers = (block: number): boolean => (this.wordOnce(block, 4) + 1) >>> 0 > 1;
    for (const deadline = hostClock.now() + FOREIGN_ERASE_US; hostClock.now() < deadline;) {
      if (answers(0) || answers(1)) return;
    }
    this.presence.outwait(erasures);
  }

  /** From two reads, since one wrong bit can hide the only programmed one. */
  #startsBlank(block: number): boolean {
    return this.isBlank(block, 0, this.align) && this.isBlank(block, 0, this.align);
  }

  #holds(bytes: Uint8Array, address: number, offset: number, length: number): boolean {
    const scratch = this.#scratch;
    for (let done = 0; done < length; done += SCRATCH) {
      const count = length - done < SCRATCH ? length - done : SCRATCH;
      this.io.readRange(scratch, address + done, 0, count);
      if (findDifference(scratch, 0, bytes, offset + done, count) >= 0) return false;
    }
    return true;
  }

  #readTwice(bytes: ByteBuffer, address: number, offset: number, length: number): void {
    for (let tries = 0; tries < REREADS_MAX; tries++) {
      this.io.readRange(bytes, address, offset, length);
      if (this.#holds(bytes as Uint8Array, address, offset, length)) return;
    }
    throw unsteady();
  }
}
