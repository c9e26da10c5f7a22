// Finds the blocks of a dump that look like the first or second of a volume. Which of them really are is for search.ts.
import { codeOf } from "../../../src/base/errors.js";
import { BLOCK_SIZE_MAX, BLOCK_SIZE_MIN } from "../../../src/files/disk/disk.js";
import { Log } from "../../../src/files/disk/log.js";
import { readSuperblock } from "../../../src/files/disk/superblock.js";
import { readAt, type Segment } from "../input/segments.js";

/** What follows a log's revision count if it starts with the superblock: the tag of its name, and that name. */
const SUPERBLOCK_START = Buffer.from("\xf0\x0f\xff\xf7littlefs", "latin1");
/** When the first two blocks wore, older versions of littlefs left only a link in them. This is that link's tag. */
const LINK_START = Buffer.from("9fe003f7", "hex");
const FIRST_TAG = 4;
/** Where a new volume has its block size, and then its count of blocks. */
const GEOMETRY = 24;

/** What a block that may be a root says of its volume. */
export interface Root {
  /** Whether it starts with a whole commit. If not, the rest is a guess. */
  readonly isValid: boolean;
  /** Undefined if it has only a link, or nonsense. */
  readonly blockSize: number | undefined;
  readonly blockCount: number;
  readonly revision: number;
  /** Whether the root directory goes on in other blocks. */
  readonly continues: boolean;
}

export function bytesAt(segments: readonly Segment[], address: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  readAt(segments, address, bytes);
  return bytes;
}

/** Whether a block starts with a superblock, even with a few bits decayed. */
export function hasSuperblock(segments: readonly Segment[], address: number): boolean {
  const start = bytesAt(segments, address + FIRST_TAG, SUPERBLOCK_START.length);
  return start.filter((byte, at) => byte !== SUPERBLOCK_START[at]).length <= 2;
}

export function startsLikeRoot(segments: readonly Segment[], address: number): boolean {
  return hasSuperblock(segments, address) || bytesAt(segments, address + FIRST_TAG, 4).equals(LINK_START);
}

/** The addresses of all blocks that start like a root, in order. */
export function* possibleRoots(segments: readonly Segment[]): Generator<number> {
  const starts = [SUPERBLOCK_START, LINK_START];
  for (const { address, bytes } of segments) {
    const find = (start: Buffer, from: number): number => bytes.indexOf(start, from) >>> 0;
    for (const next = starts.map((start) => find(start, FIRST_TAG)); ;) {
      const first = next[0] < next[1] ? 0 : 1;
      if (next[first] > bytes.length) break;
      yield address + next[first] - FIRST_TAG;
      next[first] = find(starts[first], next[first] + 1);
    }
  }
}

/** Reads the whole log, because the last commit of a grown volume has another geometry than the first. */
export function rootAt(segments: readonly Segment[], address: number): Root {
  const log = new Log(0);
  for (let length = 4096, more = true; more && length <= BLOCK_SIZE_MAX; length *= 4) {
    log.reserve(length);
    readAt(segments, address, log.bytes);
    more = log.scan(length);
  }
  const view = new DataView(log.bytes.buffer);
  const guess = { blockSize: view.getUint32(GEOMETRY, true), blockCount: view.getUint32(GEOMETRY + 4, true) };
  let stated: { blockSize: number; blockCount: number | undefined } | undefined;
  try {
    stated = log.end > 0 ? readSuperblock(log) : hasSuperblock(segments, address) ? guess : undefined;
  } catch (error) {
    // The mount will say what is wrong.
    if (codeOf(error) === undefined) throw error;
    stated = guess;
  }
  const { blockSize = 0, blockCount = 0 } = stated ?? {};
  const isPossible = blockSize >= BLOCK_SIZE_MIN && blockSize <= BLOCK_SIZE_MAX;
  return {
    isValid: log.end > 0,
    blockSize: isPossible ? blockSize : undefined,
    blockCount,
    revision: view.getInt32(0, true),
    continues: log.continues,
  };
}
