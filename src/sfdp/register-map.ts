import type { ByteBuffer } from "../base/bytes.js";
import { bits, wordsOf } from "./words.js";

/** Where one die's registers start, for the commands that take a register address. */
export interface RegisterOffsets {
  readonly volatile: number;
  readonly nonvolatile: number;
}

/** Where a status flag is. */
export interface RegisterBit {
  readonly readOpcode: number;
  /** Added to the die's offset. `undefined` if the command takes no address. */
  readonly address: number | undefined;
  readonly bit: number;
  /** The flag is set when the bit is 0. */
  readonly inverted: boolean;
}

/** The status, control and configuration register map (SCCR). */
export interface RegisterMapTable {
  readonly offsets: RegisterOffsets;
  readonly busy: RegisterBit | undefined;
  readonly writeLatch: RegisterBit | undefined;
  readonly programError: RegisterBit | undefined;
  readonly eraseError: RegisterBit | undefined;
}

const offsetsAt = (word: Int32Array, index: number): RegisterOffsets => ({
  volatile: word[index] >>> 0,
  nonvolatile: word[index + 1] >>> 0,
});

function registerBit(word = 0): RegisterBit | undefined {
  if (word >= 0) return undefined;
  return {
    readOpcode: bits(word, 15, 8),
    address: bits(word, 28, 28) ? bits(word, 23, 16) : undefined,
    bit: bits(word, 26, 24),
    inverted: bits(word, 30, 30) === 1,
  };
}

/** Decodes the register map. Throws `ESFDP`. */
export function decodeRegisterMapTable(table: ByteBuffer): RegisterMapTable {
  const word = wordsOf(table, 2);
  return {
    offsets: offsetsAt(word, 1),
    busy: registerBit(word[5]),
    writeLatch: registerBit(word[6]),
    programError: registerBit(word[7]),
    eraseError: registerBit(word[8]),
  };
}

/** Decodes the register map's companion, which has the offsets of every die after the first. Throws `ESFDP`. */
export function decodeDieOffsetsTable(table: ByteBuffer): readonly RegisterOffsets[] {
  const word = wordsOf(table, 2);
  const dies: RegisterOffsets[] = [];
  for (let index = 1; index + 1 < word.length; index += 2) dies.push(offsetsAt(word, index));
  return dies;
}
