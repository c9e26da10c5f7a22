import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { coded } from "../base/errors.js";

/** The longest table that a parameter header can declare. */
const MAX_WORDS = 255;

/** A table, or the whole SFDP space, is unusable. */
export const badSfdp = (message: string): Error => coded("ESFDP", message);

/**
 * A table's little-endian words, numbered from 1 as JESD216 does; entry 0 is unused. They are signed, because XS holds
 * larger numbers in floating point, so read them only through `bits` or `>>> 0`.
 */
export function wordsOf(table: ByteBuffer, minWords: number): Int32Array {
  const bytes = bytesOf(table);
  const count = bytes.length >> 2;
  if (bytes.length & 3 || count < minWords || count > MAX_WORDS) {
    throw badSfdp(`it has ${bytes.length} bytes, not ${minWords} to ${MAX_WORDS} words of 4`);
  }
  // Every host that Node or XS runs on is little-endian.
  const words = new Int32Array(count + 1);
  new Uint8Array(words.buffer).set(bytes, 4);
  return words;
}

/** Bits `high` down to `low` of a word. */
export const bits = (word: number, high: number, low: number): number => (word << (31 - high)) >>> (31 - high + low);

/** Tables mark an unused opcode with 00h or FFh. */
export function opcodeAt(word: number, low: number): number | undefined {
  const opcode = (word >> low) & 0xff;
  return opcode === 0 || opcode === 0xff ? undefined : opcode;
}
