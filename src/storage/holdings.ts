// A holding is a littlefs volume or an update journal that is on the chip. This file recognises them by their first
// blocks. It imports neither the filesystem nor the updater, so that firmware need not carry those.
import { crc32, findDifference } from "../base/kernels/index.js";
import type { Placement } from "./placement.js";
import type { Memory } from "./memory.js";

/** What a partition is used for. */
export type HoldingKind = "files" | "update";

/** A volume or a journal on the chip. */
export interface Holding {
  readonly kind: HoldingKind;
  readonly address: number;
  /** 0 for a volume none of whose superblocks is intact. */
  readonly size: number;
  /** Whether both of a volume's superblocks are there. */
  readonly paired?: boolean;
  /**
   * Where the next pair of metadata blocks begins. To spread wear, littlefs copies the superblock there, so that pair
   * can look like the start of another volume.
   */
  readonly next?: number;
}

/** A superblock has "littlefs" at 8, its block size at 24 and its block count at 28. */
export const HEAD_LENGTH = 32;
const LITT = 0x7474696c;
const LEFS = 0x7366656c;
/** The first tag, as stored, of a pair that an older littlefs has moved the superblock out of. */
const MOVED_ON = 0xf703e09f;
/** The type and id of the tag that has the geometry. */
const GEOMETRY = 0x80400;
/** The type, without its lowest bit, of the two kinds of tag that name the next pair. */
const TAIL = 0x300;
/** The most that is read of a superblock's log. It is read a window at a time, and any tag fits in a window. */
const LOG_MAX = 0x10000;
const WINDOW = 2048;
const TAG_MAX = 1028;

export const JOURNAL_MAGIC = 0x4a524f4e; // "NORJ"
export const ENTRY_LENGTH = 128;
const AREA_MIN = 4096;

/** Reads until two reads agree, so that one wrong read decides nothing. What lies outside the chip reads as zeros. */
export function readAgreed(memory: Memory, address: number, length: number): Uint8Array {
  const count = address < 0 ? 0 : Math.min(length, memory.info.sizeBytes - address);
  const bytes = new Uint8Array(length);
  const again = new Uint8Array(length);
  for (let turn = 0; turn < 4 && count > 0; turn++) {
    memory.read(turn % 2 ? again : bytes, address, 0, count);
    if (turn > 0 && findDifference(bytes, 0, again, 0, count) < 0) break;
  }
  return bytes;
}

/** The first words of a block. They are stored little-endian, as both boards and every host of Node read them. */
export const headAt = (memory: Memory, address: number): Uint32Array =>
  new Uint32Array(readAgreed(memory, address, HEAD_LENGTH).buffer);

// These ask for only half of the magic number, so that one wrong bit cannot hide a volume or a journal.
export const seemsVolume = (head: Uint32Array): boolean => head[2] === LITT || head[3] === LEFS;
export const seemsJournal = (head: Uint32Array): boolean => (head[0] & 0xffff) === 0x4f4e || head[0] >>> 16 === 0x4a52;

/** The generation of a journal's entry, if the entry is intact. */
export function generationOf(entry: Uint8Array): number | undefined {
  const words = new Int32Array(entry.buffer);
  return words[0] === JOURNAL_MAGIC && words[31] === ~crc32(-1, entry, 0, ENTRY_LENGTH - 4) ? words[2] : undefined;
}

/** Whether two heads can be the two superblocks of one volume. */
const areTwins = (head: Uint32Array, other: Uint32Array): boolean =>
  seemsVolume(other) && head[6] === other[6] && head[7] === other[7];

/** The volume's size and the first block of its next pair, as the last intact commit in a block has them. */
function readLog(memory: Memory, block: number, blockSize: number): number[] | undefined {
  let stated: number[] | undefined;
  let size = 0;
  let next = NaN;
  let crc = -1;
  let previous = -1;
  for (let base = 0, at = 4; base + at < Math.min(blockSize, LOG_MAX); base += at, at = 0) {
    const bytes = readAgreed(memory, block + base, WINDOW);
    const view = new DataView(bytes.buffer);
    for (let from = 0; at < WINDOW - TAG_MAX && base + at < blockSize; from = at) {
      const tag = view.getInt32(at) ^ previous;
      const length = (tag & 0x3ff) % 0x3ff;
      if (tag <= 0) return stated;
      previous = tag;
      if (tag >> 27 === 0xa) {
        if (crc32(crc, bytes, from, at + 4 - from) !== view.getInt32(at + 4, true)) return stated;
        if (size > 0) stated = [size, next];
        crc = -1;
        previous ^= (tag >> 20) << 31;
      } else {
        crc = crc32(crc, bytes, from, at + 4 + length - from);
        if (tag >> 10 === GEOMETRY && view.getUint32(at + 8, true) === blockSize)
          size = blockSize * view.getUint32(at + 12, true);
        if (tag >> 21 === TAIL) next = Math.min(view.getUint32(at + 4, true), view.getUint32(at + 8, true));
      }
      at += 4 + length;
    }
  }
  return stated;
}

/**
 * The volume that has a superblock at `address`, or the journal that has an area there. If the chip does not show
 * whether that is the first superblock or the second, `placements` decides. With `isQuick`, a volume whose head says
 * that it fills its partition is believed, and its log is not read.
 */
export function holdingAt(
  memory: Memory,
  placements: readonly Placement[],
  address: number,
  blockLength: number,
  isQuick?: boolean,
): Holding | undefined {
  const head = headAt(memory, address);
  const startsAt = (at: number): Placement | undefined => placements.find((placement) => placement.address === at);
  if (seemsVolume(head) || head[1] === MOVED_ON) {
    const blockSize = seemsVolume(head) ? head[6] : blockLength;
    const before = areTwins(head, headAt(memory, address - blockSize));
    const after = areTwins(head, headAt(memory, address + blockSize));
    // A root that has moved to blocks 2 and 3 can make block 2 look like the partner of block 1. A true partner's
    // revision differs by one, and no third superblock follows it.
    const isTrueAfter = (): boolean =>
      Math.abs((headAt(memory, address + blockSize)[0] - head[0]) | 0) === 1 &&
      !areTwins(head, headAt(memory, address + 2 * blockSize));
    const isSecond = before
      ? !(after && startsAt(address))
      : !startsAt(address) && startsAt(address - blockSize) && !(after && isTrueAfter());
    const start = isSecond ? address - blockSize : address;
    const paired = before || after;
    let stated = [blockSize * head[7], NaN];
    if (!(isQuick && paired && stated[0] === startsAt(start)?.size)) {
      const other = isSecond ? start : start + blockSize;
      const otherHead = headAt(memory, other);
      const otherIsNewer = seemsVolume(otherHead) && ((otherHead[0] - head[0]) | 0) > 0;
      stated = readLog(memory, otherIsNewer ? other : address, blockSize) ??
        readLog(memory, otherIsNewer ? address : other, blockSize) ?? [0, NaN];
    }
    return { kind: "files", address: start, size: stated[0], paired, next: start + stated[1] * blockSize };
  }
  const { writeAlign } = memory.info;
  const area = Math.ceil(AREA_MIN / blockLength) * blockLength;
  // An area's first entry is written twice.
  for (let copy = 0; copy < 2 && seemsJournal(head); copy++) {
    const entry = readAgreed(memory, address + copy * Math.ceil(ENTRY_LENGTH / writeAlign) * writeAlign, ENTRY_LENGTH);
    const generation = generationOf(entry);
    if (generation !== undefined)
      return { kind: "update", address: address - ((generation >>> 0) % 3) * area, size: 3 * area };
  }
  return undefined;
}
