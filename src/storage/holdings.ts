// Recognises littlefs volumes and update journals by their first blocks, with the code of neither.
import { crc32, findDifference } from "../base/kernels/index.js";
import type { Placement } from "./layout.js";
import type { Memory } from "./memory.js";

/** What a partition is used for. */
export type Kind = "files" | "update";

/** A volume or a journal on the chip. */
export interface Holding {
  readonly kind: Kind;
  readonly address: number;
  /** 0 for a volume none of whose superblocks is intact. */
  readonly size: number;
  /** Whether both of a volume's superblocks are there. */
  readonly paired?: boolean;
  /** Where the pair after them begins. Once they have tired, it has superblocks too, and looks like a volume's start. */
  readonly next?: number;
}

/** A superblock has "littlefs" at 8, its block size at 24 and its block count at 28. */
export const HEAD_LENGTH = 32;
const LITT = 0x7474696c;
const LEFS = 0x7366656c;
/** The first tag, as stored, of a pair whose superblock an older writer has moved on. */
const MOVED_ON = 0xf703e09f;
/** The type and id of the tag that has the geometry. */
const GEOMETRY = 0x80400;
/** The types of the two tags that name the next pair, halved. */
const TAIL = 0x300;
/** No more of a superblock's log is read, in windows that hold any tag. */
const LOG_MAX = 0x10000;
const WINDOW = 2048;
const TAG_MAX = 1028;

export const NORJ = 0x4a524f4e;
export const ENTRY_LENGTH = 128;
const AREA_MIN = 4096;

/** Reads until two reads agree, so that one wrong read decides nothing. What lies outside the chip reads as zeros. */
export function readSurely(memory: Memory, address: number, length: number): Uint8Array {
  const count = address < 0 ? 0 : Math.min(length, memory.info.sizeBytes - address);
  const bytes = new Uint8Array(length);
  const again = new Uint8Array(length);
  for (let turn = 0; turn < 4 && count > 0; turn++) {
    memory.read(turn % 2 ? again : bytes, address, 0, count);
    if (turn > 0 && findDifference(bytes, 0, again, 0, count) < 0) break;
  }
  return bytes;
}

/** Both boards, like every host of Node, are little-endian. */
export const headAt = (memory: Memory, address: number): Uint32Array =>
  new Uint32Array(readSurely(memory, address, HEAD_LENGTH).buffer);

// Half a magic number is enough for a closer look, so a wrong bit hides nothing.
export const seemsVolume = (head: Uint32Array): boolean => head[2] === LITT || head[3] === LEFS;
export const seemsJournal = (head: Uint32Array): boolean => (head[0] & 0xffff) === 0x4f4e || head[0] >>> 16 === 0x4a52;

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
    const bytes = readSurely(memory, block + base, WINDOW);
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
 * The volume that has a superblock at `address`, or the journal that has an area there. Where the chip leaves open which
 * block is the first, the layout is believed. With `hasty`, a volume that fills its partition is not read further.
 */
export function holdingAt(
  memory: Memory,
  placements: readonly Placement[],
  address: number,
  blockLength: number,
  hasty?: boolean,
): Holding | undefined {
  const head = headAt(memory, address);
  const startsAt = (at: number): Placement | undefined => placements.find((placement) => placement.address === at);
  if (seemsVolume(head) || head[1] === MOVED_ON) {
    const blockSize = seemsVolume(head) ? head[6] : blockLength;
    const before = areTwins(head, headAt(memory, address - blockSize));
    const after = areTwins(head, headAt(memory, address + blockSize));
    // A root that has moved to block 2 is no twin of block 1: it counts its own revisions, and has a twin in block 3.
    const isTrueAfter = (): boolean =>
      Math.abs((headAt(memory, address + blockSize)[0] - head[0]) | 0) === 1 &&
      !areTwins(head, headAt(memory, address + 2 * blockSize));
    const isSecond = before
      ? !(after && startsAt(address))
      : !startsAt(address) && startsAt(address - blockSize) && !(after && isTrueAfter());
    const start = isSecond ? address - blockSize : address;
    const paired = before || after;
    let stated = [blockSize * head[7], NaN];
    if (!(hasty && paired && stated[0] === startsAt(start)?.size)) {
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
    const entry = readSurely(memory, address + copy * Math.ceil(ENTRY_LENGTH / writeAlign) * writeAlign, ENTRY_LENGTH);
    const words = new Int32Array(entry.buffer);
    if (words[0] === NORJ && words[31] === ~crc32(-1, entry, 0, ENTRY_LENGTH - 4))
      return { kind: "update", address: address - ((words[2] >>> 0) % 3) * area, size: 3 * area };
  }
  return undefined;
}
