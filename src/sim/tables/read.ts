// tables/ is the simulator's own SFDP code, which shares nothing with the driver's. It turns a dump into traits (read
// this file first), and traits into tables (write.ts), and touches no chip.
import { coded } from "../../base/errors.js";
import {
  type Detection,
  type EraseCommand,
  MIB,
  type QuadMode,
  type SectorMap,
  type Traits,
} from "../machine/traits.js";
import * as vocabulary from "../machine/vocabulary.js";
import * as positions from "./positions.js";

/** What a dump says of its chip. */
export interface DecodedDump {
  /** The minor revision. */
  readonly revision: number;
  /** The words of each table, by its ID. */
  readonly tables: ReadonlyMap<number, readonly number[]>;
  readonly claims: Traits;
}

/** The bits of a table's word, counted from 1, from bit `low` upwards. */
type Field = (word: number, low: number, width?: number) => number;

function fieldsOf(words: readonly number[]): Field {
  return (word, low, width = 1) => ((words[word - 1] ?? 0) >>> low) % 2 ** width;
}

function time(code: number, units: readonly number[]): number {
  return ((code % 32) + 1) * units[code >> 5];
}

function tablesOf(bytes: Uint8Array): Map<number, number[]> {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const tables = new Map<number, number[]>();
  if (bytes.length < 16 || view.getUint32(0, true) !== positions.SIGNATURE) return tables;
  for (let at = 8; at <= 8 + 8 * bytes[6] && at + 8 <= bytes.length; at += 8) {
    const id = (bytes[at + 7] << 8) | bytes[at];
    const start = view.getUint32(at + 4, true) & 0xffffff;
    const length = Math.min(bytes[at + 3], Math.floor((bytes.length - start) / 4));
    if (length <= (tables.get(id)?.length ?? 0)) continue;
    tables.set(
      id,
      Array.from({ length }, (_, index) => view.getUint32(start + 4 * index, true)),
    );
  }
  return tables;
}

/** The four erase types, with holes where one is unused. */
function erasesOf(field: Field, timed: boolean): (EraseCommand | undefined)[] {
  return [0, 1, 2, 3].map((type) => {
    const half = field(8 + (type >> 1), 16 * (type & 1), 16);
    if (half % 256 === 0 || half % 256 > 31) return undefined;
    const erase = vocabulary.erase(2 ** (half % 256), half >> 8);
    return timed ? { ...erase, us: time(field(10, 4 + 7 * type, 7), positions.ERASE_UNITS) } : erase;
  });
}

function quadModeOf(field: Field): QuadMode | false {
  const enter = field(15, 4, 2) ? 0x38 : field(15, 6) ? 0x35 : undefined;
  const exit = field(15, 0) ? 0xff : field(15, 1) ? 0xf5 : undefined;
  return field(5, 4) === 1 && { enter, exit, needsQuadEnable: field(15, 4) === 1 };
}

/** Words 10 to 16. */
function laterClaims(field: Field, size: number): Traits {
  const programUs = time(field(11, 8, 6), positions.PROGRAM_UNITS);
  const switches = field(1, 17, 2) === 1 || size > 16 * MIB;
  const way = (bit: number): boolean => switches && field(16, bit) === 1;
  return {
    pageSize: 2 ** field(11, 4, 4),
    programSetupUs: programUs / 10,
    programPageUs: programUs * 0.9,
    chipEraseUs: time(field(11, 24, 7), positions.CHIP_ERASE_UNITS),
    suspend: !field(12, 31) && {
      opcode: field(13, 24, 8),
      resume: field(13, 16, 8),
      latencyUs: time(field(12, 24, 7), positions.LATENCY_UNITS),
      minimumRunUs: (field(12, 20, 4) + 1) * 64,
    },
    powerDown: !field(14, 31) && {
      wakeUs: time(field(14, 8, 7), positions.LATENCY_UNITS),
      wakesOnSelect: !field(14, 15, 8),
    },
    ...(field(14, 3) === 1 && { errors: "flag-status" }),
    quadEnable: field(15, 20, 3) % 7,
    quadMode: quadModeOf(field),
    continuousRead: field(15, 9) === 1 && (field(15, 18) ? "nibble-a" : "nibbles-differ"),
    volatileStatus: field(16, 2, 2) > 0,
    softReset: field(16, 12) ? "66-99" : field(16, 11) ? "f0" : false,
    fourByteMode: (way(24) || way(25)) && { exit: field(16, 14, 2) ? 0xe9 : undefined, needsLatch: !way(24) },
    extendedAddress: way(26),
    bankRegister: way(27),
    storedAddressMode: way(28) && 1,
    fourByteOpcodes: way(29) ? [...vocabulary.FOUR_BYTE_READS, 0x12, 0x21, 0x5c, 0xdc] : [],
    ...(way(30) && { addressBytes: 4 }),
  };
}

function fourByteClaims(
  words: readonly number[],
  erases: readonly (EraseCommand | undefined)[],
  claims: Traits,
): Traits {
  const field = fieldsOf(words);
  const reads = claims.reads ?? [];
  const readsOn = (lines: string): boolean => reads.some(({ protocol }) => protocol[6] === lines);
  // The bits for eight lines were once reserved, so quad parts leave them set.
  const knownBits = readsOn("4") && !readsOn("8") ? 16 : 32;
  const opcodes = positions.FOUR_BYTE_BITS.filter((opcode, bit) => opcode && bit < knownBits && field(1, bit));
  erases.forEach((erase, type) => {
    const opcode = field(2, 8 * type, 8);
    // Some tables repeat the three-byte opcode here.
    if (erase && field(1, 9 + type)) opcodes.push(vocabulary.FOUR_BYTE_TWINS[opcode] ?? opcode);
  });
  const listed = ({ opcode }: { opcode: number }): boolean => opcodes.includes(vocabulary.FOUR_BYTE_TWINS[opcode]);
  const { QUAD_DATA_PROGRAM, QUAD_IO_PROGRAM, OCTAL_PROGRAMS, PAGE_PROGRAM, read } = vocabulary;
  const octalReads = [read("1S-1S-8S", 0x8b, 0, 8), read("1S-8S-8S", 0xcb, 0, 16)].filter(listed);
  return {
    fourByteOpcodes: opcodes,
    programs: [PAGE_PROGRAM, ...[QUAD_DATA_PROGRAM, QUAD_IO_PROGRAM, ...OCTAL_PROGRAMS].filter(listed)],
    reads: [...reads, ...octalReads.filter(({ protocol }) => !reads.some((known) => known.protocol === protocol))],
  };
}

function sectorMapOf(
  words: readonly number[],
  erases: readonly (EraseCommand | undefined)[],
  size: number,
): SectorMap | false {
  const field = fieldsOf(words);
  const detection: Detection[] = [];
  const maps: SectorMap["maps"][number][] = [];
  for (let at = 1; at <= words.length; at++) {
    if (field(at, 1) === 0) {
      const dummyClocks = field(at, 16, 4);
      detection.push({
        opcode: field(at, 8, 8),
        addressBytes: ([0, 3, 4, "mode"] as const)[field(at, 22, 2)],
        dummyClocks: dummyClocks === 15 ? "variable" : dummyClocks,
        mask: field(at, 24, 8),
        address: words[at++],
      });
      continue;
    }
    const regions = words.slice(at, at + field(at, 16, 8) + 1).map((word) => ({
      size: ((word >>> 8) + 1) * 256,
      eraseSizes: erases.flatMap((erase, type) => (erase && (word >> type) & 1 ? [erase.size] : [])),
    }));
    if (regions.reduce((sum, region) => sum + region.size, 0) === size) maps.push({ id: field(at, 8, 8), regions });
    at += regions.length;
  }
  return maps.length > 0 && { detection, maps, active: maps[0].id };
}

/** Reads an SFDP space for the traits of a chip that does just what its tables say. */
export function readDump(bytes: Uint8Array): DecodedDump | undefined {
  const tables = tablesOf(bytes);
  const basic = tables.get(positions.BASIC_TABLE) ?? [];
  if (basic.length < 9) return undefined;
  const field = fieldsOf(basic);
  const size = field(2, 31) ? 2 ** (field(2, 0, 31) - 3) : (field(2, 0, 31) + 1) / 8;
  if (size % 256 !== 0 || size > 2 ** 32) throw coded("EINVAL", "the SFDP table gives no usable size", RangeError);

  const reads = [...vocabulary.SINGLE_READS];
  for (const [protocol, flagWord, flagBit, word, shift] of positions.READ_PLACES) {
    const opcode = field(word, shift + 8, 8);
    if (opcode % 0xff === 0 || (flagWord && !field(flagWord, flagBit))) continue;
    reads.push(vocabulary.read(protocol, opcode, field(word, shift + 5, 3), field(word, shift, 5)));
  }
  const erases = erasesOf(field, basic.length >= 16);
  const claims: Traits = { size, reads, erases: erases.flatMap((erase) => erase ?? []) };
  if (field(1, 17, 2) === 2) claims.addressBytes = 4;
  if (basic.length >= 16) Object.assign(claims, laterClaims(field, size));
  if (basic.length >= 18) claims.swapsBytePairs = field(18, 31) === 1;
  const fourByte = tables.get(positions.FOUR_BYTE_TABLE);
  if (fourByte) Object.assign(claims, fourByteClaims(fourByte, erases, claims));
  const map = tables.get(positions.SECTOR_MAP_TABLE);
  if (map) claims.sectorMap = sectorMapOf(map, erases, size);
  return { revision: bytes[4], tables, claims };
}
