// The vocabulary of the littlefs format.
import { coded, codeOf } from "../base/errors.js";

/** Families of tag types, in which a later tag replaces an earlier one. */
export const NAMES = 0;
export const STRUCTS = 2;

export const FILE = 0x001;
export const DIRECTORY = 0x002;
export const SUPERBLOCK = 0x0ff;
export const DIRECTORY_STRUCT = 0x200;
export const INLINE_STRUCT = 0x201;
export const LIST_STRUCT = 0x202;
/** Our two user attributes: an empty one before a file's struct, and the CRC of its data after it (see checksum.ts). */
export const CHECKSUM_START = 0x3d3;
export const CHECKSUM = 0x3d4;
export const CREATE = 0x401;
export const DELETE = 0x4ff;
export const FORWARD_CRC = 0x5ff;
export const SOFT_TAIL = 0x600;
export const HARD_TAIL = 0x601;
export const MOVE_STATE = 0x7ff;

/** The id of a tag that belongs to no entry. */
export const NO_ID = 0x3ff;

export const VERSION_2_0 = 0x20000;
export const VERSION_2_1 = 0x20001;

/** The two blocks of a metadata log, in either order. */
export type Pair = readonly [number, number];

export const ROOT: Pair = Object.freeze([0, 1] as const);

/** Whether two pairs have a block in common. A pair keeps one of its blocks when the other is replaced. */
export function overlap(a: Pair, b: Pair): boolean {
  return a[0] === b[0] || a[0] === b[1] || a[1] === b[0] || a[1] === b[1];
}

export function corrupt(what: string): Error {
  return coded("ECORRUPT", `the volume is damaged: ${what}`);
}

/** Runs `work`, and returns false if it met damage. Any other error passes. */
export function unlessCorrupt(work: () => unknown): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (codeOf(error) === "ECORRUPT") return false;
    throw error;
  }
}
