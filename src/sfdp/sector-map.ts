import type { ByteBuffer } from "../base/bytes.js";
import { badSfdp, bits, wordsOf } from "./words.js";

/** A register read that gives one bit of the configuration's ID, most significant first. */
export interface DetectionCommand {
  readonly opcode: number;
  /** `undefined` means the width that the chip is using. */
  readonly addressBytes: number | undefined;
  readonly address: number;
  /** `undefined` means the latency that the chip is using. */
  readonly dummyCycles: number | undefined;
  readonly mask: number;
}

/** A stretch of the chip, and the erase types that work there: bit 0 is the basic table's type 1. */
export interface SfdpRegion {
  readonly sizeBytes: number;
  readonly eraseTypeBits: number;
}

/** The regions of one configuration, from address 0 up. */
export interface SfdpSectorMap {
  readonly id: number;
  readonly regions: readonly SfdpRegion[];
}

/** The sector map table. */
export interface SectorMapTable {
  readonly detection: readonly DetectionCommand[];
  readonly maps: readonly SfdpSectorMap[];
}

/** An ID has eight bits. */
const MAX_COMMANDS = 8;
const IS_LAST = 1;
const IS_MAP = 2;

function commandOf(descriptor: number, address: number): DetectionCommand {
  const width = bits(descriptor, 23, 22);
  const latency = bits(descriptor, 19, 16);
  return {
    opcode: bits(descriptor, 15, 8),
    addressBytes: width === 3 ? undefined : width && width + 2,
    address: address >>> 0,
    dummyCycles: latency === 15 ? undefined : latency,
    mask: descriptor >>> 24,
  };
}

const regionOf = (word: number): SfdpRegion => ({ sizeBytes: ((word >>> 8) + 1) * 256, eraseTypeBits: word & 15 });

/** Decodes a sector map table, with at most 8 detection commands. Throws `ESFDP`. */
export function sectorMapTableOf(table: ByteBuffer): SectorMapTable {
  const word = wordsOf(table, 2);
  const detection: DetectionCommand[] = [];
  const maps: SfdpSectorMap[] = [];
  for (let at = 1; at < word.length;) {
    const descriptor = word[at++];
    const end = at + (descriptor & IS_MAP ? bits(descriptor, 23, 16) + 1 : 1);
    if (end > word.length) throw badSfdp("a descriptor runs past its end");
    if (descriptor & IS_MAP) {
      const regions = Array.from(word.subarray(at, end), regionOf);
      maps.push({ id: bits(descriptor, 15, 8), regions });
      if (descriptor & IS_LAST) break;
    } else if (maps.length > 0 || detection.push(commandOf(descriptor, word[at])) > MAX_COMMANDS) {
      throw badSfdp("it has a detection command too many");
    }
    at = end;
  }
  if (maps.length === 0) throw badSfdp("it has no map");
  return { detection: detection, maps: maps };
}
