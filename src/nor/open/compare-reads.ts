// Finding bytes that can test a route, and saying what is wrong when it reads them differently from the plain one.
import { findDifference, findOther } from "../../base/kernels/index.js";
import { ADDRESS, DATA, linesOf, type Protocol } from "../../bus/operation.js";
import { type Reader, readRange } from "../link/read.js";

export const SAMPLE_BYTES = 32;
const LIKELY_PLACES = Object.freeze([0, 0x1000, 0x10000]);

/** Some bytes of the chip, read in the plain way. */
export interface Sample {
  readonly address: number;
  readonly bytes: Uint8Array;
  /** Its bytes are not all alike, so a read that goes wrong will show. */
  readonly isVaried: boolean;
}

export const isVaried = (bytes: Uint8Array): boolean => findOther(bytes[0], bytes, 0, bytes.length) >= 0;

/**
 * Whether bytes that travel on `lines` lines take each line both high and low, and apart from its neighbour, so that a
 * stuck line, two crossed ones or a slip would show.
 */
export function testsEveryLine(bytes: Uint8Array, lines: number): boolean {
  // Data that repeats within four bytes reads the same with some wrong numbers of dummy clocks.
  const repeatsAfter = (step: number): boolean => findDifference(bytes, 0, bytes, step, bytes.length - step) < 0;
  if (bytes.length <= 4 || repeatsAfter(4) || repeatsAfter(3)) return false;
  const allLines = (1 << lines) - 1;
  let high = 0;
  let low = 0;
  // Bit n is for lines n and n + 1. With IO0 or IO1 crossed, the chip would not have answered at all.
  let apart = 3 | (1 << (lines - 1));
  // Real data settles this within a few bytes.
  for (let at = 0; at < bytes.length && (high & low & apart & allLines) !== allLines; at++) {
    for (let shift = 0, byte = bytes[at]; shift < 8; shift += lines, byte >>= lines) {
      high |= byte;
      low |= ~byte;
      apart |= byte ^ (byte >> 1);
    }
  }
  return (high & low & apart & allLines) === allLines;
}

/**
 * False if the chip takes more or fewer address bytes than it is sent. What is written then reads back right from the
 * same address, so only this shows it: a read from the next address does not start one byte further on.
 */
export function takesAddresses(device: Reader, { address, bytes, isVaried }: Sample): boolean {
  if (!isVaried) return true;
  const rest = new Uint8Array(bytes.length - 1);
  readRange(device, address + 1, rest, 0, rest.length);
  return findDifference(rest, 0, bytes, 1, rest.length) < 0;
}

/** Looks for data at `dataAt`, or else where applications tend to have it. On a blank chip the sample is not varied. */
export function findSample(device: Reader, dataAt?: number): Sample {
  const { sizeBytes } = device.chip;
  const bytes = new Uint8Array(Math.min(SAMPLE_BYTES, sizeBytes));
  let address = 0;
  for (let index = 0; index < (dataAt === undefined ? LIKELY_PLACES.length : 1); index++) {
    address = Math.min(dataAt ?? LIKELY_PLACES[index], sizeBytes - bytes.length);
    readRange(device, address, bytes, 0, bytes.length);
    if (isVaried(bytes)) return { address, bytes, isVaried: true };
  }
  return { address, bytes, isVaried: false };
}

/** Names two lines whose crossing turns `expected` into `actual`, if there are such. */
function findSwap(expected: Uint8Array, actual: Uint8Array, lines: number): string | undefined {
  for (let lower = 2; lower < lines; lower++) {
    const bitsOnLower = (0xff / (2 ** lines - 1)) << lower;
    for (let gap = 1; lower + gap < lines; gap++) {
      let at = 0;
      for (; at < expected.length; at++) {
        const differ = (expected[at] ^ (expected[at] >> gap)) & bitsOnLower;
        if ((expected[at] ^ differ ^ (differ << gap)) !== actual[at]) break;
      }
      if (at === expected.length) return `IO${lower} and IO${lower + gap} are swapped`;
    }
  }
  return undefined;
}

/** Says what most likely made a read in `protocol` differ, or `undefined` if it does not. It is off any hot path. */
export function explainDifference(expected: Uint8Array, actual: Uint8Array, protocol: Protocol): string | undefined {
  if (findDifference(expected, 0, actual, 0, expected.length) < 0) return undefined;
  const wrong = expected.reduce((bits, byte, at) => bits | (byte ^ actual[at]), 0);
  const everHigh = actual.reduce((bits, byte) => bits | byte, 0);
  const everLow = actual.reduce((bits, byte) => bits | ~byte, 0);
  const lines = linesOf(protocol, DATA);
  const stuck: string[] = [];
  let unexplained = wrong;
  for (let line = 0; line < lines; line++) {
    const bitsOnLine = (0xff / (2 ** lines - 1)) << line;
    if (!(wrong & bitsOnLine) || (everHigh & bitsOnLine && everLow & bitsOnLine)) continue;
    stuck.push(`IO${lines === 1 ? 1 : line} is stuck ${everHigh & bitsOnLine ? "high" : "low"}`);
    unexplained &= ~bitsOnLine;
  }
  if (!(everLow & 0xff) || !everHigh) return "the chip does not answer this command";
  if (!unexplained) return stuck.join(" and ");
  // With its address garbled too, a read over swapped lines shows no pattern.
  const more = lines > 2 && protocol[ADDRESS] !== "1" ? ", or two lines crossed" : "";
  return (
    findSwap(expected, actual, lines) ?? `the clock may be too fast for the wiring, or the dummy clocks wrong${more}`
  );
}
