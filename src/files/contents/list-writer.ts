import { copy, crc32, fill } from "../../base/kernels/index.js";
import type { RangeReader } from "../disk/disk.js";
import { BAD_BLOCKS_MAX, failingFlash } from "../disk/failures.js";
import { pointersIn, SkipList, startOf } from "../disk/skip-list.js";
import type { Volume } from "../metadata/volume.js";

/** Short writes are gathered up to this many bytes. The pointers of any block fit. */
const GATHER = 128;

/** The part of a volume that a file's bytes need. It gives no way to the metadata. */
export type VolumeBlocks = Pick<Volume, "disk" | "allocator" | "inlineMax">;

/** What a writer asks of the file that it belongs to. */
export interface ListOwner {
  /** Called before each program into a block that a commit refers to. Returns false if that is not safe. */
  mayAppendInPlace(block: number): boolean;
  /** Called for each block that the writer takes. */
  took(block: number): void;
}

/** Extends a skip list. It goes on in the list's last block where the rest of that is erased, and else copies it. */
export class ListWriter {
  size: number;
  /** The last block and its index. The blocks before it are full and never change. */
  head: number;
  #index: number;
  #body: SkipList;
  /** Offsets in the last block: the end of its bytes, and how far they are on the flash. The rest is `#gathered`. */
  #filled = 0;
  #programmed = 0;
  readonly #gathered: Uint8Array;
  /** Whether the last block can be programmed from `#programmed` on, and whether a commit refers to it. */
  #open = false;
  #committed = true;
  /** Blocks that have been added since the last commit. */
  #streak = 0;
  readonly #volume: VolumeBlocks;
  readonly #owner: ListOwner;
  /** The CRC of all bytes, if they have all passed through here since the last commit. */
  checksum: number | undefined;

  /** `whole` says that `list` is all of the committed file, so that nothing follows it in its last block. */
  constructor(volume: VolumeBlocks, owner: ListOwner, list: SkipList, whole: boolean) {
    const { disk } = volume;
    const { blockSize, align } = disk;
    this.#volume = volume;
    this.#owner = owner;
    this.#gathered = new Uint8Array(Math.max(GATHER, align));
    this.size = list.size;
    this.head = list.head;
    if (list.size === 0) this.checksum = -1;
    const index = (this.#index = list.last);
    const start = index > 0 ? startOf(index, blockSize) : 0;
    this.#body = list.prefix(start);
    const filled = (this.#filled = index < 0 ? blockSize : 4 * pointersIn(index) + list.size - start);
    const programmed = (this.#programmed = filled & -align);
    if (programmed < filled) {
      disk.twice.readRange(this.#gathered, disk.address(list.head) + programmed, 0, filled - programmed);
    } else if (whole && index >= 0) {
      this.#open = disk.isBlank(list.head, filled) && !disk.presence.isPeerAppendingTo(list.head);
    }
  }

  append(bytes: Uint8Array, offset: number, length: number): void {
    const { blockSize, align } = this.#volume.disk;
    const gathered = this.#gathered;
    if (this.checksum !== undefined) this.checksum = crc32(this.checksum, bytes, offset, length);
    while (length > 0) {
      if (this.#filled === blockSize) this.#extend(length);
      const waiting = this.#filled - this.#programmed;
      let count = Math.min(length, blockSize - this.#filled);
      if (waiting === 0 && count >= gathered.length) {
        count &= -align;
        this.#program(bytes, offset, count);
        this.#programmed += count;
      } else {
        count = Math.min(count, gathered.length - waiting);
        copy(gathered, waiting, bytes, offset, count);
        if (waiting + count === gathered.length || this.#filled + count === blockSize) {
          this.#program(gathered, 0, waiting + count);
          this.#programmed += waiting + count;
        }
      }
      this.#filled += count;
      this.size += count;
      offset += count;
      length -= count;
    }
  }

  /** Puts every byte on the flash. */
  drain(): void {
    const { align } = this.#volume.disk;
    const gathered = this.#gathered;
    const waiting = this.#filled - this.#programmed;
    if (waiting === 0) return;
    const odd = waiting % align;
    if (odd > 0) fill(0xff, gathered, waiting, align - odd);
    this.#program(gathered, 0, (waiting + align - 1) & -align);
    this.#programmed += waiting - odd;
    if (odd === 0) return;
    // The last unit cannot be programmed again, so its bytes stay here, for the copy that the next append makes.
    copy(gathered, 0, gathered, waiting - odd, odd);
    this.#open = false;
  }

  /** Notes that a commit is about to refer to the list as it is now. */
  publish(): void {
    this.#committed = true;
    this.#streak = 0;
    this.checksum = undefined;
  }

  /** Reads `length` bytes, which must lie within the list. */
  read(bytes: Uint8Array, offset: number, position: number, length: number, io: RangeReader): void {
    const { disk } = this.#volume;
    const early = Math.min(length, Math.max(0, this.#body.size - position));
    if (early > 0) this.#body.read(bytes, offset, position, early, io);
    const at = position + early + this.#filled - this.size;
    const stored = Math.min(length - early, Math.max(0, this.#programmed - at));
    if (stored > 0) io.readRange(bytes, disk.address(this.head) + at, offset + early, stored);
    const rest = length - early - stored;
    if (rest > 0) copy(bytes, offset + early + stored, this.#gathered, at + stored - this.#programmed, rest);
  }

  forEachBlock(visit: (block: number) => void): void {
    if (this.#index >= 0) visit(this.head);
    this.#body.forEachBlock(visit);
  }

  /** Starts the next block, with `coming` bytes still to be written. */
  #extend(coming: number): void {
    const { disk, allocator } = this.#volume;
    const pointers = pointersIn(this.#index + 1);
    const view = new DataView(this.#gathered.buffer);
    for (let level = 0, block = this.head; level < pointers; level++) {
      if (level > 0) block = disk.word(block, 4 * level - 4);
      view.setInt32(4 * level, block, true);
    }
    // A file that has grown by so much without a flush will probably grow by a few times as much again.
    const block = allocator.take(Math.max(3 * this.#streak++, coming / disk.blockSize));
    this.#owner.took(block);
    this.#body = new SkipList(disk, this.head, this.size);
    this.head = block;
    this.#index++;
    this.#filled = 4 * pointers;
    this.#programmed = 0;
    this.#open = true;
    this.#committed = false;
  }

  #program(bytes: Uint8Array, offset: number, length: number): void {
    const { disk } = this.#volume;
    if (this.#open && this.#committed) this.#open = this.#owner.mayAppendInPlace(this.head);
    for (let tries = 0; !(this.#open && disk.program(this.head, this.#programmed, bytes, offset, length)); tries++) {
      if (tries === BAD_BLOCKS_MAX) throw failingFlash();
      this.#open = this.#moveHead();
    }
  }

  /** Copies the last block to a new one. Returns false if that was bad. */
  #moveHead(): boolean {
    const { disk, allocator } = this.#volume;
    const end = this.#programmed;
    const from = disk.address(this.head);
    const block = allocator.take();
    this.#owner.took(block);
    const bytes = new Uint8Array(Math.min(end, 1024));
    for (let at = 0; at < end; at += bytes.length) {
      const count = Math.min(bytes.length, end - at);
      disk.twice.readRange(bytes, from + at, 0, count);
      if (!disk.program(block, at, bytes, 0, count)) return false;
    }
    this.head = block;
    this.#committed = false;
    return true;
  }
}
