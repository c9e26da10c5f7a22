// Looks for signs that a dump without addresses has lost or gained bytes, which puts all later ones out of place.
import { hex } from "../../../src/base/bytes.js";
import { headersOf, tableIn } from "./driver.js";
import { endOf, endOfTables, type Listing, startOf } from "./listing.js";
import { BASIC_TABLE, startsWell } from "./tables.js";

/** The bytes of words 5 to 7 of a basic table that JESD216 fills with ones. */
const RESERVED = [17, 18, 19, 20, 21, 24, 25];

const isBlank = (bytes: Uint8Array): boolean => bytes.every((byte) => byte === 0xff);

/** A chip may have zeros there by mistake, but nothing else. */
const hasReservedBytes = (table: Uint8Array): boolean => RESERVED.every((at) => [0, 0xff].includes(table[at] ?? 0));

function doubt({ clues, lines = [0, 0] }: Listing, sign: string): string {
  return `${sign}, so bytes may have been lost or repeated (${clues?.oddity ?? `lines ${lines[0]} to ${lines[1]} have no addresses to check`})`;
}

/** If the basic table is not where its header says. Nothing after the headers can then be trusted. */
export function misplacedBasicTable(listing: Listing): string | undefined {
  const [header] = headersOf(startOf(listing));
  const table = header?.id === BASIC_TABLE ? tableIn(listing.segments, header) : undefined;
  if (!listing.clues || !table || table.length < 8 || startsWell(table)) return undefined;
  const line = listing.clues.lineOf?.(header.address);
  return doubt(listing, `no basic table starts at ${hex(header.address)}h${line ? `, on line ${line}` : ""}`);
}

/** In the basic table of a whole space without addresses. */
export function hasWrongReservedBits(listing: Listing): boolean {
  const basic = listing.clues && tableIn(listing.segments, headersOf(startOf(listing))[0]);
  return basic !== undefined && !hasReservedBytes(basic);
}

export function shiftInBareTable(listing: Listing): string | undefined {
  if (!listing.clues || hasReservedBytes(startOf(listing))) return undefined;
  return doubt(listing, "the basic table's reserved bits are wrong");
}

/** A table that has slid leaves blank bytes at one end of its place, and has bytes outside it at the other. */
function hasSlidTable(bytes: Uint8Array): boolean {
  const headers = headersOf(bytes).filter((header) => header.words > 0 && endOf(header) <= bytes.length);
  const isStray = (at: number): boolean =>
    at >= 8 * (bytes[6] + 2) &&
    !headers.some((other) => at >= other.address && at < endOf(other)) &&
    !isBlank(bytes.subarray(at, at + 4));
  return headers.some((header) => {
    const [start, end] = [header.address, endOf(header)];
    const isOpenEnded = header.id === BASIC_TABLE && isBlank(bytes.subarray(end - 4, end));
    return isOpenEnded || isBlank(bytes.subarray(start, start + 4)) || isStray(start - 4) || isStray(end);
  });
}

/** Blank bytes are in a table's place: it was pushed beyond the end, or pulled forward with the basic table's end. */
function hasVacantTable(bytes: Uint8Array, end: number): boolean {
  const headers = headersOf(bytes).filter(({ words }) => words > 0);
  const isBlankAt = (at: number): boolean => isBlank(bytes.subarray(at, at + 4));
  if (!headers.some(({ address }) => isBlankAt(address))) return false;
  return !isBlank(bytes.subarray(end, end + 32)) || isBlankAt(endOf(headers[0]) - 4);
}

/** A program prints up to the end of the last table, or a round number of bytes. */
export function shiftInSpace(listing: Listing): string | undefined {
  const { clues, sequel } = listing;
  const bytes = startOf(listing);
  const [{ length }, end] = [bytes, endOfTables(bytes)];
  if (!clues) return undefined;
  const goesOn = sequel !== undefined && !clues.isPlain;
  const { printed = length } = clues;
  const isUsual = printed % 64 === 0 || (!goesOn && (length === end || length % 64 === 0));
  if (hasWrongReservedBits(listing)) return doubt(listing, "the basic table's reserved bits are wrong");
  // A repeated row leaves the end of the last table just beyond its place.
  const spills =
    length <= end + 16 && bytes.subarray(end).some((byte) => byte !== 0xff && (byte !== 0 || !clues.isPlain));
  if (length < end || (isUsual && !spills && !hasVacantTable(bytes, end))) return undefined;
  const isTolerable = clues.isPlain || (!goesOn && length === Math.ceil(end / 16) * 16);
  const isOffByOne = clues.isPlain ? length === end + 1 || [1, 15].includes(length % 16) : length % 4 !== 0;
  if (isTolerable && !isUsual && !spills && !isOffByOne && !clues.oddity && !hasSlidTable(bytes)) return undefined;
  if (length === end && !goesOn) return doubt(listing, "one of the tables is blank");
  return doubt(listing, `the dump has ${goesOn ? printed : length} bytes, but its tables end at ${end}`);
}
