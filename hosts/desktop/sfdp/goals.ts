// What the search of a text can look for: the signature, a bare table, or any bytes at all.
import { codeOf } from "../../../src/base/errors.js";
import { decodeBasicTable, decodeSectorMapTable } from "../../../src/sfdp/index.js";
import { endOfTables, type Listing, SIGNATURE, startOf, swapped, WORD_SIZES } from "./listing.js";
import { MINOR_BY_WORDS, startsWell, totalOf } from "./tables.js";
import { type Goal, MAX_SKIP, type Opening } from "./text/scan.js";

/** A table without the headers that would say what it is. */
export type BareTable = "bfpt" | "smpt";

const MAX_TABLE_BYTES = 4 * 255;

/** The signature's first byte, half and word, as a program might print them. */
const SPELLED = [0x53, 0x4653, 0x50444653, 0x53464450].flatMap((value) =>
  [16, 10, 8, 2].map((radix) => value.toString(radix)),
);

/** Bytes can come before the signature only where bytes are printed in order. */
export function signatureIn(bytes: Uint8Array): Opening[] {
  return WORD_SIZES.flatMap((wordSize) => {
    const skip = swapped(bytes.subarray(0, MAX_SKIP + 8), wordSize).indexOf(SIGNATURE, 0, "hex");
    return skip === 0 || (skip > 0 && wordSize === 1) ? [{ skip, wordSize }] : [];
  });
}

export const WHOLE_SPACE: Goal = {
  hint: new RegExp(SPELLED.join("|")),
  isSigned: true,
  mayOpen: (bytes) => bytes.includes(0x53),
  openings: signatureIn,
  isWhole: (start, length) => length >= 8 && start.indexOf(SIGNATURE, 0, "hex") === 0 && length >= endOfTables(start),
  accepts: (found) => signatureIn(startOf(found))[0]?.skip === 0,
};

const isChipSize = (size: number): boolean => size >= 1024 && Math.log2(size) % 1 === 0;

function holds(test: () => boolean): boolean {
  try {
    return test();
  } catch (error) {
    if (codeOf(error) === "ESFDP") return false;
    throw error;
  }
}

/** Almost any bytes decode as something, but only a real table gives a size that is a power of two. */
export function bareKindOf(listing: Listing): BareTable | undefined {
  const bytes = startOf(listing);
  if (bytes.length < 8 || bytes.length > MAX_TABLE_BYTES) return undefined;
  if (startsBasic(bytes) && holds(() => isChipSize(decodeBasicTable(bytes).sizeBytes))) return "bfpt";
  if (!startsMap(bytes)) return undefined;
  return holds(() => decodeSectorMapTable(bytes).maps.some((map) => isChipSize(totalOf(map)))) ? "smpt" : undefined;
}

/** The second word is the size in bits: less one, or as a power of two. */
function startsBasic(bytes: Uint8Array): boolean {
  const density = bytes.length < 8 ? 0 : Buffer.from(bytes.subarray(4, 8)).readUInt32LE();
  return density < 2 ** 31 ? isChipSize((density + 1) / 8) : density - 2 ** 31 <= 35;
}

/** The first descriptor is a command with a real opcode, or a map and a region with their reserved ones. */
const startsMap = (bytes: Uint8Array): boolean =>
  bytes.length >= 8 &&
  bytes[0] >= 0xfc &&
  bytes[1] < 0xff &&
  (!(bytes[0] & 2) || (bytes[3] === 0xff && bytes[4] >= 0xf0));

/** A chip with only one region needs no map. Nothing but blank bytes follows the last map. */
function isOnlyMaps(bytes: Uint8Array): boolean {
  const { detection, maps } = decodeSectorMapTable(bytes);
  const length = maps.reduce((sum, { regions }) => sum + 4 + 4 * regions.length, 8 * detection.length);
  return length > 8 && bytes.subarray(length).every((byte) => byte === 0xff);
}

/** Each size is one more chance for other bytes to pass for a table. */
export const BARE_WORD_SIZES = [1, 2, 4];

export const hasUsualLength = (length: number): boolean => length / 4 in MINOR_BY_WORDS;

const mayBeFirst = (byte: number): boolean => byte >= 0xfc || (byte >= 0xe0 && byte % 2 === 1);

/** Both kinds of table have reserved ones at the top of their first byte, or of their first word. */
export const BARE_TABLE: Goal = {
  hint: /(?<![g-wyz])[ef][\da-f]|2[2-5]\d|3[4-7]\d|111|-\d|\d{5}/i,
  mayOpen(bytes) {
    const word = [...bytes.subarray(0, 4)];
    const hasOnes = word.length < 4 || word.some((byte) => byte >= 0xfc);
    return hasOnes && word.some(mayBeFirst) && word.some((byte) => byte !== 0xff);
  },
  maxBytes: MAX_TABLE_BYTES,
  openings: (bytes) =>
    BARE_WORD_SIZES.filter((size) => [startsBasic, startsMap].some((starts) => starts(swapped(bytes, size)))).map(
      (wordSize) => ({ skip: 0, wordSize }),
    ),
  isWhole: (start, length) =>
    startsBasic(start) ? hasUsualLength(length) : holds(() => decodeSectorMapTable(start).maps.length > 0),
  accepts(found) {
    const kind = bareKindOf(found);
    // A log is full of other numbers, so there a table has more to prove.
    if (!kind || (found.lines[0] === 1 && found.layout.first.head.length === 0)) return kind !== undefined;
    return kind === "bfpt" ? startsWell(startOf(found)) : isOnlyMaps(startOf(found));
  },
};

/** For saying what is wrong with a text in which nothing else is found. */
export const ANY_BYTES: Goal = {
  hint: /[\da-f]{2}/i,
  openings: (bytes) => (bytes.length >= 4 ? [{ skip: 0, wordSize: 1 }] : []),
  isWhole: () => true,
  accepts: ({ layout: { first, head, hasCharacters, spelling }, segments: [{ bytes }] }) =>
    (!first.isStray || hasCharacters) &&
    (spelling.size > 0 || first.items[0]?.text.length % 2 === 0) &&
    bytes.length >= (head.length > 0 ? 8 : 4),
};
