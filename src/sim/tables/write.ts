import { type ChipTraits, KIB, MIB, type SectorMap } from "../machine/traits.js";
import { FOUR_BYTE_TWINS } from "../machine/vocabulary.js";
import { OCTAL_LATENCIES } from "../mechanisms/modes/octal.js";
import * as positions from "./positions.js";

/** The minor revision of JESD216 that goes with a basic table of so many words. */
const REVISIONS: Readonly<Record<number, number>> = Object.freeze({ 9: 0, 16: 6, 20: 8, 23: 10 });

/** A table's words, numbered from 1, with every bit set until a field is put there. */
class Table {
  readonly words: number[];

  constructor(length: number) {
    this.words = new Array<number>(length).fill(0xffffffff);
  }

  put(word: number, low: number, width: number, value: number | boolean): void {
    if (word > this.words.length) return;
    const mask = (2 ** width - 1) << low;
    this.words[word - 1] = ((this.words[word - 1] & ~mask) | ((Number(value) << low) & mask)) >>> 0;
  }

  /** Puts one bit for each flag, from `low` upwards. */
  flags(word: number, low: number, flags: readonly unknown[]): void {
    flags.forEach((flag, index) => this.put(word, low + index, 1, Boolean(flag)));
  }
}

/** The shortest time that the field can hold and that is at least `us`. */
function time(us: number, units: readonly number[]): number {
  const unit = units.findIndex((step) => us <= 32 * step);
  return unit < 0 ? 32 * units.length - 1 : 32 * unit + Math.max(Math.ceil(us / units[unit]), 1) - 1;
}

function putGeometry(table: Table, traits: ChipTraits): void {
  const { size, erases, reads, fourByteOpcodes, fourByteMode, bankRegister, storedAddressMode } = traits;
  const small = !traits.sectorMap && erases.find((erase) => erase.size === 4 * KIB);
  const either = fourByteMode || bankRegister || storedAddressMode !== false || fourByteOpcodes.length > 0;
  table.put(1, 0, 5, (small ? 1 : 3) | (traits.pageSize >= 64 ? 4 : 0));
  if (small) table.put(1, 8, 8, small.opcode);
  table.put(1, 17, 2, either ? 1 : traits.addressBytes === 4 ? 2 : 0);
  table.put(
    1,
    19,
    1,
    reads.some(({ protocol }) => protocol.includes("D")) || `${traits.vendorRegisters}` in OCTAL_LATENCIES,
  );
  table.put(2, 0, 32, size > 256 * MIB ? 2 ** 31 + Math.log2(size * 8) : size * 8 - 1);
  table.put(21, 4, 28, 0);
  for (const [protocol, flagWord, flagBit, word, shift] of positions.READ_PLACES) {
    const read = reads.find((candidate) => candidate.protocol === protocol);
    if (flagWord) table.put(flagWord, flagBit, 1, read !== undefined);
    table.put(word, shift, 16, read ? (read.opcode << 8) | (read.modeClocks << 5) | read.dummyClocks : 0);
  }
  for (let type = 0; type < 4; type++) {
    const erase = erases.at(type);
    table.put(8 + (type >> 1), 16 * (type & 1), 16, erase ? (erase.opcode << 8) | Math.log2(erase.size) : 0xff00);
    table.put(10, 4 + 7 * type, 7, erase ? time(erase.us, positions.ERASE_UNITS) : 0);
  }
}

function putTimes(table: Table, traits: ChipTraits): void {
  const { suspend, powerDown, programSetupUs, programPageUs } = traits;
  // An erase may take 14 times its typical time, and a program 8 times.
  table.put(10, 0, 4, 6);
  table.put(11, 0, 8, (Math.log2(traits.pageSize) << 4) | 3);
  table.put(11, 8, 6, time(programSetupUs + programPageUs, positions.PROGRAM_UNITS));
  table.put(11, 14, 10, 0x10 | Math.min(Math.max(Math.ceil(programSetupUs / 8), 1) - 1, 15) | (1 << 5));
  table.put(11, 24, 7, time(traits.chipEraseUs || Infinity, positions.CHIP_ERASE_UNITS));
  if (suspend) {
    table.put(12, 0, 8, 0xec);
    table.put(12, 20, 4, Math.max(Math.ceil(suspend.minimumRunUs / 64), 1) - 1);
    table.put(12, 24, 8, time(suspend.latencyUs, positions.LATENCY_UNITS));
    table.put(13, 0, 32, ((suspend.opcode << 8) | suspend.resume) * 0x10001);
  }
  table.put(14, 3, 1, traits.errors === "flag-status");
  if (!powerDown) return;
  table.put(14, 8, 7, time(powerDown.wakeUs, positions.LATENCY_UNITS));
  table.put(14, 15, 17, (0xb9 << 8) | 0xab);
}

function putMethods(table: Table, traits: ChipTraits): void {
  const { quadMode, fourByteMode: mode, softReset, vendorRegisters, continuousRead } = traits;
  const { enter, exit, needsQuadEnable } = quadMode || {};
  const byAddress = quadMode && (vendorRegisters === "s25fs" || vendorRegisters === "semper");
  table.put(15, 0, 24, traits.quadEnable << 20);
  table.flags(15, 0, [exit === 0xff, exit === 0xf5, byAddress, quadMode && softReset === "66-99"]);
  table.flags(15, 4, [enter === 0x38 && needsQuadEnable, enter === 0x38 && !needsQuadEnable, enter === 0x35]);
  table.flags(15, 7, [byAddress, vendorRegisters === "micron", continuousRead, continuousRead, continuousRead]);
  table.flags(15, 16, [continuousRead, false, continuousRead && continuousRead !== "nibbles-differ"]);

  const registers = [traits.extendedAddress, traits.bankRegister, traits.storedAddressMode !== false];
  const leaves = mode && mode.exit === 0xe9;
  const latched = mode && mode.needsLatch;
  const fixed = traits.addressBytes === 4 && !mode;
  table.put(16, 0, 7, traits.volatileStatus ? 0x68 : 0x61);
  table.flags(16, 8, [false, false, false, softReset === "f0", softReset === "66-99", continuousRead]);
  table.flags(16, 14, [leaves && !latched, leaves && latched, ...registers, false, mode && softReset, mode]);
  table.flags(16, 24, [mode && !latched, latched, ...registers, traits.fourByteOpcodes.length, fixed]);

  const octal = `${vendorRegisters}` in OCTAL_LATENCIES;
  table.put(18, 0, 32, 0);
  table.flags(18, 29, [vendorRegisters === "octaflash", false, traits.swapsBytePairs]);
  table.put(19, 0, 32, 0);
  if (octal) table.put(20, 24, 8, 0x88);
}

function fourByteTable({ fourByteOpcodes, erases, programs }: ChipTraits): number[] {
  const table = new Table(2);
  table.flags(
    1,
    0,
    positions.FOUR_BYTE_BITS.map((opcode) => fourByteOpcodes.includes(opcode)),
  );
  // This bit promises a 1-4-4 program, which ISSI's 3Eh is not.
  if (!programs.some(({ protocol }) => protocol === "1S-4S-4S")) table.put(1, 8, 1, false);
  erases.slice(0, 4).forEach(({ opcode }, type) => {
    const twin = FOUR_BYTE_TWINS[opcode] ?? opcode;
    table.put(1, 9 + type, 1, fourByteOpcodes.includes(twin));
    if (fourByteOpcodes.includes(twin)) table.put(2, 8 * type, 8, twin);
  });
  return table.words;
}

function sectorMapTable({ detection, maps }: SectorMap, { erases }: ChipTraits): number[] {
  const commands = detection.flatMap(({ opcode, addressBytes, address, dummyClocks, mask }, index) => {
    const lengths =
      ([0, 3, 4, "mode"].indexOf(addressBytes) << 6) | 0x30 | (dummyClocks === "variable" ? 15 : dummyClocks);
    return [(mask << 24) | (lengths << 16) | (opcode << 8) | (index === detection.length - 1 ? 0xfd : 0xfc), address];
  });
  const types = (sizes: readonly number[]): number =>
    erases.slice(0, 4).reduce((mask, { size }, type) => (sizes.includes(size) ? mask | (1 << type) : mask), 0xf0);
  const descriptors = maps.flatMap(({ id, regions }, index) => [
    0xff000000 | ((regions.length - 1) << 16) | (id << 8) | (index === maps.length - 1 ? 0xff : 0xfe),
    ...regions.map(({ size, eraseSizes }) => (size - 256) | types(eraseSizes)),
  ]);
  return [...commands, ...descriptors];
}

function profileTable(family: string): number[] {
  const [at100, at133, at166, at200] = OCTAL_LATENCIES[family];
  const first = family === "xccela" ? 0x1000fd00 : 0x2000ee00;
  return [first, 0, 0, at200 << 7, (at166 << 27) | (at133 << 17) | (at100 << 7)];
}

/** An SFDP space that tells of `traits`, as far as a basic table of `length` words and its companions can. */
export function writeTables(traits: ChipTraits, length: number): Uint8Array {
  const basic = new Table(length);
  putGeometry(basic, traits);
  putTimes(basic, traits);
  putMethods(basic, traits);
  const tables: [number, number[]][] = [[positions.BASIC_TABLE, basic.words]];
  const family = `${traits.vendorRegisters}`;
  if (traits.sectorMap) tables.push([positions.SECTOR_MAP_TABLE, sectorMapTable(traits.sectorMap, traits)]);
  if (length >= 16 && traits.fourByteOpcodes.length > 0)
    tables.push([positions.FOUR_BYTE_TABLE, fourByteTable(traits)]);
  if (length >= 20 && family in OCTAL_LATENCIES) tables.push([positions.PROFILE_TABLE, profileTable(family)]);

  const revision = REVISIONS[length];
  const words = [positions.SIGNATURE, 0xff000100 | ((tables.length - 1) << 16) | revision];
  let address = 8 + 8 * tables.length;
  for (const [id, table] of tables) {
    const minor = id === positions.BASIC_TABLE ? revision : 0;
    words.push((table.length << 24) | 0x10000 | (minor << 8) | (id & 0xff), 0xff000000 | address);
    address += 4 * table.length;
  }
  words.push(...tables.flatMap(([, table]) => table));
  return Uint8Array.from({ length: address }, (_, at) => words[at >> 2] >>> (8 * (at % 4)));
}
