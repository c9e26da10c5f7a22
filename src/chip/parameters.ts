// A chip's parameters: its facts (facts.ts), and the command sequences that its vendor adds, which need a port.
import { coded } from "../base/errors.js";
import { BUSY_BIT, type Command, type Facts, type Flag, type OctalFacts } from "./facts.js";
import type { Port } from "./port.js";

/** One-time programmable memory. Region n starts at `base + n * stride`. */
export interface OtpLayout {
  readonly regions: number;
  readonly regionSize: number;
  readonly base: number;
  readonly stride: number;
  /** Takes an address and 8 dummy clocks. */
  readonly readOpcode: number;
  readonly programOpcode: number;
  /** For a chip that puts this memory in the array's place. */
  readonly enterOpcode?: number;
  readonly exitOpcode?: number;
  isLocked(port: Port, region: number): boolean;
  lock(port: Port, region: number): void;
}

/** 8D-8D-8D, and the way into it. */
export interface OctalMode extends OctalFacts {
  /**
   * Sets the read latency and switches, through volatile registers. A soft reset undoes both. It reads the latency back
   * after the last write enable, so that a loss of power cannot leave the chip switched without it.
   */
  enter?(port: Port, dummyCycles: number): void;
}

/** A stretch of the chip. */
export interface Range {
  readonly address: number;
  readonly byteLength: number;
}

/** A lock on each block, in place of the level bits. The chip must be parked. */
export interface BlockLocks {
  /** The locked stretches among the blocks that `range` touches, in rising order. */
  read(range: Range): Range[];
  /** Locks or unlocks exactly this range, or throws. */
  change(range: Range, locked: boolean): void;
  /** Repeats every change, since a reset locks all blocks again. */
  restore(): void;
}

/** Enters and leaves 4-byte mode. */
export interface AddressMode {
  setMode(fourBytes: boolean): void;
}

/** All that the driver knows of a chip: its facts, and its vendor's command sequences. Discovery fills it in. */
export interface Parameters extends Facts {
  octal?: OctalMode | undefined;
  otp?: OtpLayout | undefined;
  /** Replaces JESD216's way to enable quad. Returns whether quad is now enabled. */
  enableQuad?(port: Port): boolean;
  /** Where `enableQuad` leaves its bit. */
  quadEnableFlag?(port: Port): Flag;
  enter222?(port: Port): void;
  /** Lifts the lock that the chip powers up with, but no other. */
  unlockAfterPowerUp?(port: Port): void;
  /** Lifts every lock, on a chip that does not keep level bits where others do. Returns whether it did. */
  unlockAll?(port: Port): boolean;
  /** The chip's block locks, if it has been set to use them. */
  findBlockLocks?: ((port: Port, mode: AddressMode) => BlockLocks | undefined) | undefined;
  readUniqueId?(port: Port): Uint8Array;
  /** Replaces the page program command, for a piece of one page. Returns true if it saw the chip accept it. */
  programPiece?(port: Port, address: number, data: Uint8Array): boolean;
}

export const FAST_READ: Command = Object.freeze({ opcode: 0x0b, dummyCycles: 8 });
const SLOW_READ: Command = Object.freeze({ opcode: 0x03 });
const PAGE_PROGRAM: Command = Object.freeze({ opcode: 0x02 });

/** What holds for nearly every chip. The size and erase types have to come from a later layer. */
export function defaultParameters(name: string): Parameters {
  return {
    name,
    fixUps: [],
    notes: [],
    sizeBytes: 0,
    pageSize: 256,
    writeAlign: 1,
    eraseTypes: [],
    sectorMap: undefined,
    chipErase: true,
    reads: { "1S-1S-1S": SLOW_READ },
    fastRead: FAST_READ,
    programs: { "1S-1S-1S": PAGE_PROGRAM },
    quadEnable: undefined,
    addressing: undefined,
    useSfdp: true,
    pageProgramTypicalUs: 400,
    pageProgramMaxUs: 20_000,
    fourByteMethods: [],
    ready: BUSY_BIT,
  };
}

/** Returns `support`, which is what a feature needs. If the chip lacks it, throws `ENOTSUP` naming part and feature. */
export function needFeature<T>(chip: Pick<Facts, "name">, support: T | undefined, feature: string): T {
  if (support) return support;
  throw coded("ENOTSUP", `${chip.name} has no ${feature} that this driver knows of`);
}
