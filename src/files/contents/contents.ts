import { copy, crc32, fill } from "../../base/kernels/index.js";
import { putList, readChecked } from "../disk/checksum.js";
import type { RangeReader } from "../disk/disk.js";
import type { Log } from "../disk/log.js";
import { SkipList } from "../disk/skip-list.js";
import type { StoredFile } from "../disk/stored-file.js";
import { INLINE_STRUCT } from "../disk/tags.js";
import { type ListOwner, ListWriter, type VolumeBlocks } from "./list-writer.js";

/**
 * The bytes of an open file. A small one is all in RAM. A larger one has two parts: its start is the new list that the
 * writer is making, and the rest is still in the old list. Old bytes are copied to the new list only when a write or a
 * flush has to get past them, so overwriting a file from front to back copies nothing.
 */
export class Contents {
  /** The file's list, as long as nothing has changed. */
  unchanged: SkipList | undefined;
  size = 0;
  #list: SkipList | undefined;
  #writer: ListWriter | undefined;
  #inline: Uint8Array | undefined;
  readonly #volume: VolumeBlocks;
  readonly #owner: ListOwner;

  /** It takes `stored` over, and may change it. */
  constructor(volume: VolumeBlocks, owner: ListOwner, stored: StoredFile) {
    this.#volume = volume;
    this.#owner = owner;
    if (stored instanceof SkipList) {
      this.unchanged = this.#list = stored;
      this.size = stored.size;
    } else {
      this.#inline = stored;
      this.size = stored.length;
    }
  }

  /** For contents that are committed, a number that tells them from other versions of the file. */
  get signature(): number {
    const list = this.#writer ?? this.#list;
    return list ? list.head ^ Math.imul(list.size, 0x9e3779b1) : crc32(-1, this.#inline as Uint8Array, 0, this.size);
  }

  /** Reads `length` bytes, which must lie within the file. A read of all of it is held against its checksum. */
  read(bytes: Uint8Array, position: number, length: number, io?: RangeReader): void {
    if (this.#inline) return copy(bytes, 0, this.#inline, position, length);
    if (length === this.size && this.unchanged?.checksum !== undefined) return readChecked(this.unchanged, bytes);
    io ??= this.#volume.disk.io;
    const written = this.#writer ? Math.min(length, Math.max(0, this.#writer.size - position)) : 0;
    if (written > 0) this.#writer?.read(bytes, 0, position, written, io);
    if (length > written) this.#list?.read(bytes, written, position + written, length - written, io);
  }

  /** Writes at `position`, with zeros in any gap before it. */
  write(bytes: Uint8Array, position: number): void {
    const end = position + bytes.length;
    const size = Math.max(this.size, end);
    if (size <= this.#volume.inlineMax) {
      const inline = this.#makeInline(size);
      if (position > this.size) fill(0, inline, this.size, position - this.size);
      copy(inline, position, bytes, 0, bytes.length);
    } else {
      const writer = this.#writer?.size === position ? this.#writer : this.#writerAt(position);
      writer.append(bytes, 0, bytes.length);
      if (end === size) this.#list = undefined;
    }
    this.size = size;
    this.unchanged = undefined;
  }

  setSize(size: number): void {
    if (size > this.size) return this.write(new Uint8Array(0), size);
    this.size = size;
    this.unchanged = undefined;
    if (size <= this.#volume.inlineMax) this.#makeInline(size);
    else if (this.#inline) this.#writerAt(size);
    else if (!(this.#writer && this.#writer.size <= size)) this.#restart(size);
  }

  /** Puts every byte on the flash, unless the file is inline. */
  drain(): void {
    const writer = this.#writer;
    if (!writer) return;
    if (writer.size < this.size) this.#advance(writer, this.size);
    writer.drain();
    this.#list = undefined;
  }

  /** Stages the struct that describes the drained contents. */
  putStruct(log: Log, id: number): void {
    const list = this.#writer ?? this.#list;
    if (list) putList(log, id, list);
    else log.putBytes(INLINE_STRUCT, id, this.#inline as Uint8Array, this.size);
    this.#writer?.publish();
  }

  forEachBlock(visit: (block: number) => void): void {
    this.#list?.forEachBlock(visit);
    this.#writer?.forEachBlock(visit);
  }

  /** Moves the file to RAM, with room for `size` bytes. */
  #makeInline(size: number): Uint8Array {
    if (this.#inline && this.#inline.length >= size) return this.#inline;
    const inline = new Uint8Array(Math.min(this.#volume.inlineMax, size + this.size));
    if (this.size > 0) this.read(inline, 0, this.size, this.#volume.disk.twice);
    this.#list = this.#writer = undefined;
    return (this.#inline = inline);
  }

  /** Makes the first `size` bytes the old list, and drops the writer. */
  #restart(size: number): void {
    const writer = this.#writer;
    writer?.drain();
    const list = writer ? new SkipList(this.#volume.disk, writer.head, writer.size) : (this.#list as SkipList);
    this.#list = list.prefix(size);
    this.#writer = undefined;
  }

  /** A writer that holds the file up to `position`. */
  #writerAt(position: number): ListWriter {
    const volume = this.#volume;
    const inline = this.#inline;
    if (inline) {
      this.#writer = new ListWriter(volume, this.#owner, new SkipList(volume.disk, -1, 0), false);
      this.#writer.append(inline, 0, this.size);
      this.#inline = undefined;
    }
    if (this.#writer && this.#writer.size > position) {
      this.drain();
      this.#restart(this.size);
    }
    if (!this.#writer) {
      const list = this.#list as SkipList;
      const appending = position >= list.size;
      this.#writer = new ListWriter(
        volume,
        this.#owner,
        appending ? list : list.prefix(position),
        appending && list === this.unchanged,
      );
    }
    this.#advance(this.#writer, position);
    return this.#writer;
  }

  /** Brings the writer up to `end`, with the old list's bytes and then zeros. */
  #advance(writer: ListWriter, end: number): void {
    const bytes = new Uint8Array(Math.min(end - writer.size, 1024));
    while (writer.size < end) {
      const old = writer.size < this.size;
      const count = Math.min(bytes.length, (old ? Math.min(this.size, end) : end) - writer.size);
      if (old) (this.#list as SkipList).read(bytes, 0, writer.size, count, this.#volume.disk.twice);
      else fill(0, bytes, 0, count);
      writer.append(bytes, 0, count);
    }
  }
}
