import { copy, fill, findOther } from "../../base/kernels/index.js";
import { corrupt } from "./failures.js";
import { copyEntry, findLinked, findName, findTag, putBytes, putCrc, putWords, scanLog } from "./kernels/index.js";
import { COUNT, END, FOUND, STAGED, STAGED_TAG, STATE_WORDS, TAIL } from "./kernels/log-state.js";
import type { Pair } from "./pair.js";
import { HARD_TAIL, NAMES, NO_ID, SOFT_TAIL, STRUCTS } from "./tags.js";

/** Room for a small commit on top of a full log. A larger one makes the buffer grow. */
const SLACK = 256;

/** What decay has done to a log: nothing; flipped bits that have been put right in RAM; or worse. */
const SOUND = 0;
export const MENDED = 1;
export const DAMAGED = 2;

/** One metadata block in RAM: its valid commits, then any tags that are staged for the next. */
export class Log {
  /** The block that holds the log, then its spare. Undefined while the bytes match no block. */
  pair: Pair | undefined;
  /** The next pair in the volume's list, and whether it belongs to the same directory. */
  tail: Pair | undefined;
  continues = false;
  /** How many entries there are, and where the last valid commit ends. */
  count = 0;
  end = 0;
  /** Whether what follows the last commit is erased. */
  blank = false;

  /** Whether the last commit has its seal, and whether it has its mark. Owner: disk/seals.ts. */
  sealed = false;
  marked = false;

  /** The block's bytes. pair-reader.ts fills them, decay.ts puts flipped bits right, and the kernels add tags. */
  bytes: Uint8Array;
  /** What the kernels have found in those bytes (see kernels/log-state.ts). */
  readonly state = new Int32Array(STATE_WORDS);
  readonly view = new DataView(this.state.buffer);
  /** Whether only the start of the block was read. That is enough to read the log, but not to append to it. */
  skimmed = false;
  decay = SOUND;
  /** The bytes that span the commits which were salvaged in spite of their CRCs. */
  #salvagedStart = 0;
  #salvagedEnd = 0;
  readonly #capacity: number;

  constructor(limit: number) {
    this.#capacity = limit + SLACK;
    this.bytes = new Uint8Array(this.#capacity);
  }

  /** Forgets the log, and gives back the memory that an unusually long one took. */
  clear(): void {
    this.pair = undefined;
    this.end = this.decay = this.#salvagedEnd = 0;
    this.skimmed = false;
    this.state.fill(0);
    if (this.bytes.length > 2 * this.#capacity) this.bytes = new Uint8Array(this.#capacity);
  }

  /** Starts a log that is not on the flash yet. */
  begin(revision: number): void {
    this.clear();
    fill(0xff, this.bytes, 0, this.bytes.length);
    new DataView(this.bytes.buffer).setInt32(0, revision, true);
    this.state[STAGED] = 4;
    this.state[STAGED_TAG] = -1;
  }

  /** Says that the bytes are those of `block`, and returns the pair. */
  attach(block: number, spare: number): Pair {
    return (this.pair = [block, spare]);
  }

  /** Says that the bytes match no block any more, so that the cache does not hand them out. */
  detach(): void {
    this.pair = undefined;
  }

  /** Says what reading found after the last commit. A decayed log never counts as blank, so nothing is added to it. */
  endReading(blank: boolean, skimmed: boolean): void {
    this.blank = blank && !this.decay;
    this.skimmed = skimmed;
  }

  /** Makes the next commit rewrite the log in its spare block. */
  forbidAppend(): void {
    this.blank = false;
  }

  /** Notes decay, unless worse is known already. */
  noteDecay(decay: number): void {
    if (decay > this.decay) this.decay = decay;
  }

  /** Notes that the commit after `end`, whose CRC tag is at `crcTag`, is about to be taken in although it is damaged. */
  noteSalvaged(crcTag: number): void {
    if (this.#salvagedEnd === 0) this.#salvagedStart = this.end;
    this.#salvagedEnd = crcTag;
  }

  reserve(length: number): void {
    const old = this.bytes;
    if (length <= old.length) return;
    this.bytes = new Uint8Array(length);
    copy(this.bytes, 0, old, 0, old.length);
  }

  /** Takes in the valid commits among the first `length` bytes. Returns whether more may follow them. */
  scan(length: number): boolean {
    const { state } = this;
    const more = scanLog(this.bytes, this.view, length);
    const type = state[TAIL];
    const a = state[TAIL + 1];
    const b = state[TAIL + 2];
    const linked = type !== 0 && a !== -1 && b !== -1;
    this.tail = linked ? [a, b] : undefined;
    this.continues = linked && type === HARD_TAIL;
    this.count = state[COUNT];
    this.end = state[END];
    return more;
  }

  /** Whether the bytes from `start` up to `end` all have `value`. */
  holds(value: number, start: number, end: number): boolean {
    return start >= end || findOther(value, this.bytes, start, end - start) < 0;
  }

  /** The id of the entry called `name`, or the complement of the id that it would get. */
  find(name: Uint8Array): number {
    return findName(this.bytes, this.view, name);
  }

  /** The type of entry `id`, from its name tag, or 0. */
  typeOf(id: number): number {
    return findTag(this.bytes, this.view, id, NAMES) && this.state[FOUND] >> 20;
  }

  /** The type of entry `id`'s struct, or 0. `words` then gives its contents. */
  structOf(id: number): number {
    return findTag(this.bytes, this.view, id, STRUCTS) && this.state[FOUND] >> 20;
  }

  /** The first entry from `id` on that is a directory, or with `lists` a file with blocks, or -1. It sets `words`. */
  findLinked(id: number, lists: boolean): number {
    return findLinked(this.bytes, this.view, id, lists);
  }

  /** Where the data of entry `id`'s name, struct or attribute of type `kind` starts, or 0. It sets `words`. */
  offsetOf(id: number, kind: number): number {
    return findTag(this.bytes, this.view, id, kind);
  }

  /** Whether the data at `offset` may lie in a commit that was salvaged in spite of its CRC. */
  isSalvaged(offset: number): boolean {
    return offset > this.#salvagedStart && offset <= this.#salvagedEnd;
  }

  /** The type of the tag found last. */
  get foundType(): number {
    return this.state[FOUND] >> 20;
  }

  /** The first two words of the struct found last: a directory's pair, or a skip list's head and size. */
  get words(): Pair {
    return [this.state[FOUND + 1], this.state[FOUND + 2]];
  }

  /** A copy of the data of entry `id`'s name or struct. */
  dataOf(id: number, family: number): Uint8Array {
    const at = findTag(this.bytes, this.view, id, family);
    const data = new Uint8Array(at && this.state[FOUND] & 0x3ff);
    copy(data, 0, this.bytes, at, data.length);
    return data;
  }

  /** The bytes that entry `id` takes in a compacted log. */
  sizeOf(id: number): number {
    return copyEntry(this.bytes, this.view, id, true);
  }

  putBytes(type: number, id: number, data: Uint8Array, length = data.length): void {
    const tag = (type << 20) | (id << 10) | length;
    while (!putBytes(this.bytes, this.view, tag, data)) this.#grow(length);
  }

  /** Stages a tag whose data is `count` words. */
  putWords(type: number, id: number, count = 0, a = 0, b = 0, c = 0): void {
    const tag = (type << 20) | (id << 10) | (4 * count);
    while (!putWords(this.bytes, this.view, tag, a, b, c)) this.#grow(0);
  }

  putTail(tail: Pair | undefined, continues: boolean): void {
    this.putWords(continues ? HARD_TAIL : SOFT_TAIL, NO_ID, 2, tail ? tail[0] : -1, tail ? tail[1] : -1);
  }

  /** Stages a copy of entry `id` of `source`, with its user attributes, and with its name if `named`. */
  putEntry(toId: number, source: Log, id: number, named: boolean, size = source.sizeOf(id)): void {
    this.reserve(this.state[STAGED] + size);
    copyEntry(source.bytes, source.view, id, named, this.bytes, this.view, toId);
  }

  /** Ends the staged commit, and takes it in. */
  endCommit(padding: number): void {
    this.blank = true;
    while (!putCrc(this.bytes, this.view, padding)) this.#grow(padding);
    const end = this.state[STAGED];
    this.scan(end);
    if (this.end !== end) throw corrupt("a directory has more entries than the format allows");
  }

  #grow(length: number): void {
    this.reserve(this.state[STAGED] + length + 64);
  }
}
