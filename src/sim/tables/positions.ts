// Where JESD216 puts things, for the simulator's own reader and writer of tables.
import type { Protocol } from "../../bus/operation.js";

/** A read's protocol, the word (from 1) and bit that say it is there, and the word and bit at which its half starts. */
type ReadPlace = readonly [protocol: Protocol, flagWord: number, flagBit: number, word: number, shift: number];

/** A flag word of 0 means that an opcode other than 00h or FFh says so. */
export const READ_PLACES: readonly ReadPlace[] = Object.freeze([
  ["1S-1S-2S", 1, 16, 4, 0],
  ["1S-2S-2S", 1, 20, 4, 16],
  ["1S-1S-4S", 1, 22, 3, 16],
  ["1S-4S-4S", 1, 21, 3, 0],
  ["2S-2S-2S", 5, 0, 6, 16],
  ["4S-4S-4S", 5, 4, 7, 16],
  ["1S-1S-8S", 0, 0, 17, 16],
  ["1S-8S-8S", 0, 0, 17, 0],
  ["1S-1D-1D", 21, 0, 22, 0],
  ["1S-2D-2D", 21, 1, 22, 16],
  ["1S-4D-4D", 21, 2, 23, 0],
  ["4S-4D-4D", 21, 3, 23, 16],
]);

/** The opcode that each bit of the 4-byte instruction table stands for. Bits 9 to 12 are the erase types. */
export const FOUR_BYTE_BITS: readonly number[] = Object.freeze([
  ...[0x13, 0x0c, 0x3c, 0xbc, 0x6c, 0xec, 0x12, 0x34, 0x3e, 0, 0, 0, 0, 0x0e, 0xbe, 0xee],
  ...[0, 0, 0, 0, 0x7c, 0xcc, 0, 0x84, 0x8e],
]);

/** A time is five bits of count, less one, under the index of its unit. These are in microseconds. */
export const ERASE_UNITS = Object.freeze([1000, 16_000, 128_000, 1_000_000]);
export const CHIP_ERASE_UNITS = Object.freeze([16_000, 256_000, 4_000_000, 64_000_000]);
export const PROGRAM_UNITS = Object.freeze([8, 64]);
export const LATENCY_UNITS = Object.freeze([0.128, 1, 8, 64]);

export const BASIC_TABLE = 0xff00;
export const SECTOR_MAP_TABLE = 0xff81;
export const FOUR_BYTE_TABLE = 0xff84;
export const PROFILE_TABLE = 0xff05;

export const SIGNATURE = 0x50444653;
