import type { ByteBuffer } from "../base/bytes.js";
import type { Protocol } from "../bus/operation.js";
import { badSfdp, bits, opcodeAt, wordsOf } from "./words.js";

/** How to read in one protocol. */
export interface ReadMode {
  readonly opcode: number;
  readonly modeCycles: number;
  readonly dummyCycles: number;
}

/** One of the basic table's four erase types. */
export interface SfdpEraseType {
  /** 1 to 4, by which other tables refer to it. */
  readonly type: number;
  readonly sizeBytes: number;
  readonly opcode: number;
  readonly typicalMs: number | undefined;
  readonly maxMs: number | undefined;
}

/** How an erase is suspended. */
export interface Suspend {
  readonly suspendOpcode: number;
  readonly resumeOpcode: number;
  /** The longest that suspending takes. */
  readonly latencyUs: number;
  /** How long a resumed erase must run if it is to make progress. */
  readonly intervalUs: number;
}

/** How deep power-down is entered and left. */
export interface DeepPowerDown {
  readonly enterOpcode: number;
  readonly exitOpcode: number;
  readonly exitDelayNs: number;
}

/**
 * A way past 16 MiB: the B7h command, the extended address register, the bank register, a non-volatile configuration
 * bit, dedicated opcodes, or four address bytes at all times.
 */
export type FourByteMethod = "command" | "extended" | "bank" | "nonvolatile" | "opcodes" | "always";

/** The basic flash parameter table. What a short table does not say is `undefined`. */
export interface BasicTable {
  readonly words: number;
  readonly sizeBytes: number;
  readonly pageSize: number | undefined;
  readonly addressWidths: "3" | "3 or 4" | "4";
  /** Some reads use both clock edges. */
  readonly dtr: boolean;
  /** The 4 KiB erase works at every address. */
  readonly uniform4K: boolean;
  /** Every read but the 1-1-1 ones, which all chips have. */
  readonly reads: Readonly<Partial<Record<Protocol, ReadMode>>>;
  readonly eraseTypes: readonly SfdpEraseType[];
  readonly pageProgramTypicalUs: number | undefined;
  readonly pageProgramMaxUs: number | undefined;
  readonly chipEraseTypicalMs: number | undefined;
  readonly chipEraseMaxMs: number | undefined;
  readonly suspend: Suspend | undefined;
  readonly deepPowerDown: DeepPowerDown | undefined;
  /** JESD216's code, 0 to 6, or 7, which is reserved. */
  readonly quadEnable: number | undefined;
  /** JESD216's bits for the ways into 4-4-4: 38h after quad enable, 38h, 35h, and two register writes. */
  readonly enter444: number | undefined;
  /** The command that leaves 4-4-4, if there is one. */
  readonly exit444Opcode: number | undefined;
  readonly fourByteMethods: readonly FourByteMethod[] | undefined;
  /** E9h leaves 4-byte mode. */
  readonly exits4ByteWithE9: boolean | undefined;
  readonly softReset: "66-99" | "f0" | "none" | undefined;
  /** 50h makes the next status write volatile. */
  readonly volatileStatus: boolean | undefined;
  /** The second command byte in 8D-8D-8D. */
  readonly commandExtension: "repeat" | "invert" | "reserved" | "16-bit" | undefined;
  /** In 8D-8D-8D the two bytes of each clock change places. */
  readonly swapsBytePairs: boolean | undefined;
}

const MAX_SIZE = 2 ** 32;
const MIN_SIZE = 256;
const ERASE_MS = Object.freeze([1, 16, 128, 1000]);
const CHIP_ERASE_MS = Object.freeze([16, 256, 4000, 64000]);
const LATENCY_NS = Object.freeze([128, 1000, 8000, 64000]);
const EXTENSIONS = Object.freeze(["repeat", "invert", "reserved", "16-bit"] as const);
const METHODS = Object.freeze(["command", "extended", "bank", "nonvolatile", "opcodes", "always"] as const);

/** A time of seven bits: a count less one, below two bits that choose its unit. */
const timeAt = (word: number, low: number, units: readonly number[]): number =>
  (((word >> low) & 31) + 1) * units[(word >> (low + 5)) & 3];

function sizeOf(density: number): number {
  const field = density & 0x7fffffff;
  const size = density < 0 ? 2 ** (field - 3) : (field & 7) === 7 ? (field >> 3) + 1 : 0;
  if (size >= MIN_SIZE && size <= MAX_SIZE && size % MIN_SIZE === 0) return size;
  throw badSfdp("its density is no size from 256 bytes to 4 GiB");
}

/** Half a word holds the dummy clocks, the mode clocks and the opcode. */
function addRead(reads: Partial<Record<Protocol, ReadMode>>, protocol: Protocol, half: number): void {
  const opcode = opcodeAt(half, 8);
  if (opcode) reads[protocol] = { opcode, modeCycles: (half >> 5) & 7, dummyCycles: half & 31 };
}

function readsOf(word: Int32Array): BasicTable["reads"] {
  const reads = {};
  const { 1: first, 3: quad, 4: dual, 5: modes, 17: octal, 21: dtr = 0, length } = word;
  if (first & 0x10000) addRead(reads, "1S-1S-2S", dual);
  if (first & 0x100000) addRead(reads, "1S-2S-2S", dual >> 16);
  if (modes & 1) addRead(reads, "2S-2S-2S", word[6] >> 16);
  if (first & 0x400000) addRead(reads, "1S-1S-4S", quad >> 16);
  if (first & 0x200000) addRead(reads, "1S-4S-4S", quad);
  if (modes & 0x10) addRead(reads, "4S-4S-4S", word[7] >> 16);
  if (octal) {
    addRead(reads, "1S-1S-8S", octal >> 16);
    addRead(reads, "1S-8S-8S", octal);
  }
  if (length > 23) {
    if (dtr & 1) addRead(reads, "1S-1D-1D", word[22]);
    if (dtr & 2) addRead(reads, "1S-2D-2D", word[22] >> 16);
    if (dtr & 4) addRead(reads, "1S-4D-4D", word[23]);
    if (dtr & 8) addRead(reads, "4S-4D-4D", word[23] >> 16);
  }
  return reads;
}

function eraseTypesOf(word: Int32Array, chipSize: number, times: number | undefined): readonly SfdpEraseType[] {
  const types: SfdpEraseType[] = [];
  for (let index = 0; index < 4; index++) {
    let half = word[8 + (index >> 1)] >> (16 * (index & 1));
    // Some early tables give their 4 KiB erase only in the first word.
    if (index === 3 && types.length === 0 && !(half & 0xff) && (word[1] & 3) === 1) half = (word[1] & 0xff00) | 12;
    const opcode = opcodeAt(half, 8);
    if (!opcode) continue;
    const sizeBytes = (half & 0xff) < 31 ? 1 << (half & 0xff) : Infinity;
    // Some list their chip erase here, which takes no address.
    if (sizeBytes === 1 || sizeBytes > chipSize || opcode === 0x60 || opcode === 0xc7) continue;
    const typicalMs = times && timeAt(times, 4 + 7 * index, ERASE_MS);
    const maxMs = typicalMs && typicalMs * maxFactor(times);
    types.push({ type: index + 1, sizeBytes, opcode, typicalMs, maxMs });
  }
  return types;
}

const maxFactor = (word = 0): number => 2 * ((word & 15) + 1);

function suspendOf(limits = -1, opcodes = 0): Suspend | undefined {
  const suspendOpcode = opcodeAt(opcodes, 24);
  const resumeOpcode = opcodeAt(opcodes, 16);
  if (limits < 0 || !suspendOpcode || !resumeOpcode) return undefined;
  const latencyUs = Math.ceil(timeAt(limits, 24, LATENCY_NS) / 1000);
  return { suspendOpcode, resumeOpcode, latencyUs, intervalUs: (bits(limits, 23, 20) + 1) * 64 };
}

function deepPowerDownOf(word = -1): DeepPowerDown | undefined {
  const enterOpcode = opcodeAt(word, 23);
  if (word < 0 || !enterOpcode) return undefined;
  // A chip that names no opcode wakes on any chip select.
  const exitOpcode = opcodeAt(word, 15) ?? 0xab;
  return { enterOpcode, exitOpcode, exitDelayNs: timeAt(word, 8, LATENCY_NS) };
}

function fourByteMethodsOf(entry: number): readonly FourByteMethod[] {
  // B7h has two bits: without and with a write enable first.
  const offered = (entry >> 1) | (entry & 1);
  return offered === 0 ? [] : METHODS.filter((_, bit) => offered & (1 << bit));
}

/** Decodes a basic flash parameter table of 9 to 255 words, of which the first 23 are defined. Throws `ESFDP`. */
export function basicTableOf(table: ByteBuffer): BasicTable {
  const word = wordsOf(table, 9);
  const first = word[1];
  const widths = bits(first, 18, 17);
  if (widths === 3) throw badSfdp("its address width is the reserved value");
  const sizeBytes = sizeOf(word[2]);

  // A word of all ones was never programmed.
  const optional = (index: number): number | undefined => (word[index] === -1 ? undefined : word[index]);
  const eraseTimes = optional(10) || undefined;
  const program = optional(11) || undefined;
  const quad = optional(15);
  const control = optional(16);
  const octal = optional(18);
  const pageProgramTypicalUs = program && (bits(program, 12, 8) + 1) * (program & 0x2000 ? 64 : 8);
  const chipEraseTypicalMs = program && timeAt(program, 24, CHIP_ERASE_MS);
  const hasQuad = quad !== undefined;
  const hasControl = control !== undefined;

  return {
    words: word.length - 1,
    sizeBytes,
    // Without its eleventh word a table says only whether the chip has a page buffer.
    pageSize: program ? 1 << bits(program, 7, 4) : first & 4 ? undefined : 1,
    addressWidths: widths === 0 ? "3" : widths === 1 ? "3 or 4" : "4",
    dtr: (first & 0x80000) !== 0,
    uniform4K: (first & 3) === 1,
    reads: readsOf(word),
    eraseTypes: eraseTypesOf(word, sizeBytes, eraseTimes),
    pageProgramTypicalUs,
    pageProgramMaxUs: pageProgramTypicalUs && pageProgramTypicalUs * maxFactor(program),
    chipEraseTypicalMs,
    chipEraseMaxMs: chipEraseTypicalMs && chipEraseTypicalMs * Math.max(maxFactor(eraseTimes), maxFactor(program)),
    suspend: suspendOf(word[12], word[13]),
    deepPowerDown: deepPowerDownOf(word[14]),
    quadEnable: hasQuad ? bits(quad, 22, 20) : undefined,
    enter444: hasQuad ? bits(quad, 8, 4) : undefined,
    exit444Opcode: hasQuad && quad & 3 ? (quad & 1 ? 0xff : 0xf5) : undefined,
    fourByteMethods: hasControl ? fourByteMethodsOf(control >>> 24) : undefined,
    exits4ByteWithE9: hasControl ? (control & 0xc000) !== 0 : undefined,
    softReset: hasControl ? (control & 0x1000 ? "66-99" : control & 0x800 ? "f0" : "none") : undefined,
    volatileStatus: hasControl ? (control & 0xc) !== 0 : undefined,
    commandExtension: octal === undefined ? undefined : EXTENSIONS[bits(octal, 30, 29)],
    swapsBytePairs: octal === undefined ? undefined : octal < 0,
  };
}
