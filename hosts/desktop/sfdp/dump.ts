// This folder turns a pasted SFDP dump into a report or a simulated chip. It reaches the driver's insides only through
// driver.ts. Read this file first: it has search.ts find the dump in an input, and works out what it is a dump of. Then
// description.ts decodes it, and report.ts prints that.
import { hex } from "../../../src/base/bytes.js";
import { codeOf, messageOf } from "../../../src/base/errors.js";
import { decodeBasicTable, decodeSectorMapTable, type SectorMapTable, type Sfdp } from "../../../src/sfdp/index.js";
import { nameOf, readInput } from "../input/read.js";
import { decodeCopy, headersOf, type Segment, tableIn } from "./driver.js";
import { bareKindOf, type BareTable } from "./goals.js";
import { badDump, headerBytes, hexOf, type Listing, quote, startOf } from "./listing.js";
import { isSigned, search } from "./search.js";
import { misplacedBasicTable, shiftInBareTable, shiftInSpace } from "./shifts.js";
import { BASIC_TABLE, MINOR_BY_WORDS, minorOf, tableName } from "./tables.js";

export type { BareTable };

export const MAX_INPUT_BYTES = 4 * 1024 * 1024;

interface Origin {
  /** How it was written. */
  readonly form: string;
  /** What seems to be missing from it. */
  readonly warnings: readonly string[];
}

/** A whole SFDP space, or a bare basic table with headers made up for it. */
export interface ChipDump extends Origin {
  readonly kind: "full" | "bfpt";
  readonly segments: readonly Segment[];
  readonly sfdp: Sfdp;
}

export interface SectorMapDump extends Origin {
  readonly kind: "smpt";
  readonly table: SectorMapTable;
}

export type Dump = ChipDump | SectorMapDump;

const NO_DUMP =
  'it holds no dump in any known form: neither "SFDP" (53 46 44 50) nor a basic table is there, in any spelling of bytes';

/** Says where the bytes from `start` on break off, and what the text has in their place. */
function explainMissing({ segments, lines, stop }: Listing, text: string[] | undefined, start: number): string {
  const before = segments.filter(({ address }) => address <= start).length - 1;
  const end = segments[before].address + segments[before].bytes.length;
  const next = segments[before + 1];
  if (next) return `the dump has no bytes from ${hex(end)}h to ${hex(next.address - 1)}h`;
  const following = lines && text?.[lines[1]];
  const cause = stop ?? (following && `line ${lines[1] + 1} is not part of it: ${quote(following)}`);
  return `the dump is cut short after ${end} bytes${cause ? ` (${cause})` : ""}`;
}

function wholeSpace(listing: Listing, text: string[] | undefined): ChipDump {
  const { form, segments, lines } = listing;
  const start = startOf(listing);
  // The minor revision and the major, which is 1, have made one byte.
  if (lines && start[5] !== 1 && (start[4] & 15) === 1)
    throw badDump(
      `the bytes on line ${lines[0]} have no leading zeros and nothing between them; print two digits for each`,
    );
  const headers = headersOf(start);
  if (headers.length <= (start[6] ?? 0)) throw badDump(`${explainMissing(listing, text, 0)}, inside its headers`);
  const missing = headers.filter((header) => header.words > 0 && !tableIn(segments, header));
  const warnings = missing.map(({ id, address, words }) => {
    const place = `${hex(address)}h to ${hex(address + 4 * words - 1)}h`;
    return `${explainMissing(listing, text, address)}, but table ${hex(id, 4)} (${tableName(id)}) lies from ${place}`;
  });
  const basic = missing.findIndex(({ id }) => id === BASIC_TABLE);
  if (basic >= 0 && headers.every((header) => header.id !== BASIC_TABLE || missing.includes(header)))
    throw badDump(warnings[basic]);
  const misplaced = misplacedBasicTable(listing);
  const shift = misplaced ?? shiftInSpace(listing);
  warnings.unshift(...(listing.warnings ?? []), ...(shift ? [shift] : []));
  // Some chips have odd tables, but then these still give a likely size.
  const table = { form, segments: [{ address: 0, bytes: tableIn(segments, headers[0]) ?? start }] };
  if (misplaced && bareKindOf(table) !== "bfpt") throw badDump(misplaced);
  try {
    return { kind: "full", form, segments, warnings, sfdp: decodeCopy({ headers, segments }) };
  } catch (error) {
    const cause = shift ?? listing.clues?.oddity;
    throw cause ? badDump(`${messageOf(error)}: ${cause}`) : error;
  }
}

function bareTable(listing: Listing, kind: BareTable): Dump {
  const { form, stop, prequel, sequel } = listing;
  const table = startOf(listing);
  const warnings = [...(listing.warnings ?? [])];
  if (prequel) warnings.push(`the bytes up to line ${prequel} are left out: nothing says where they belong`);
  if (sequel) warnings.push(`the bytes from line ${sequel} on are left out: nothing says where they belong`);
  else if (stop) warnings.push(`the table may be cut short: ${stop}`);
  if (listing.segments.length > 1) throw badDump(explainMissing(listing, undefined, 0));
  try {
    if (kind === "smpt") return { kind, form, warnings, table: decodeSectorMapTable(table) };
    decodeBasicTable(table);
  } catch (error) {
    throw badDump(`it is not a whole ${kind === "smpt" ? "sector map" : "basic"} table: ${messageOf(error)}`);
  }
  const words = table.length / 4;
  const shift = shiftInBareTable(listing);
  if (!(words in MINOR_BY_WORDS))
    warnings.push(`a basic table has 9, 16, 20 or 23 words, not ${words}: it may be cut short`);
  else if (shift) warnings.push(shift);
  const minor = minorOf(words);
  const bytes = Buffer.concat([headerBytes(minor, [{ id: BASIC_TABLE, major: 1, minor, address: 16, words }]), table]);
  const segments = [{ address: 0, bytes }];
  return { kind, form, warnings, segments, sfdp: decodeCopy({ headers: headersOf(bytes), segments }) };
}

function whyNoDump(listing: Listing): string {
  const bytes = Buffer.from(startOf(listing));
  const [first] = bytes;
  if (listing.lines && bytes.length < 4) return NO_DUMP;
  if ((first === 0 || first === 0xff) && bytes.every((byte) => byte === first)) {
    return `every byte is ${hex(first)}h: the chip has no SFDP, or did not answer; check the wiring and the 8 dummy clocks`;
  }
  const signature = bytes.subarray(0, 16).indexOf("SFDP");
  if (signature > 0)
    return `the signature is at byte ${signature}, not 0: remove the command and dummy bytes before it`;
  if (hexOf(bytes.subarray(0, 3)) === "464450")
    return `its first byte is missing: ${listing.lines ? `line ${listing.lines[0]} is garbled, or ` : ""}the read had 8 dummy clocks too many`;
  if (listing.origin) return `it starts at address ${hex(listing.origin)}h, so its first lines are missing`;
  if (first >= 0xe5 && bytes[3] === 0xff && (bytes[1] === 0x20 || bytes[1] === 0xff)) {
    return `it starts like a bare basic table, but its ${bytes.length} bytes are cut short or damaged`;
  }
  const start = hexOf(bytes.subarray(0, 4)).replace(/..\B/g, "$& ");
  const where = listing.lines ? ` on line ${listing.lines[0]}` : "";
  return `it starts with ${start}${where}, not "SFDP" (53 46 44 50), and is not a whole basic table or sector map either`;
}

/** Decodes an input in any known form. `table` says that it is a bare table. Throws `ESFDP`, naming the cause. */
export function parseDump(input: Buffer, table?: BareTable): Dump {
  const { listing, lines } = search(input);
  if (!listing) throw badDump(NO_DUMP);
  if (isSigned(listing) && table) throw badDump("it is a whole SFDP dump, not a bare table; leave out --table");
  if (isSigned(listing)) return wholeSpace(listing, lines);
  const kind = table ?? bareKindOf(listing);
  if (!kind) throw badDump(whyNoDump(listing));
  return bareTable(listing, kind);
}

/** Reads and decodes a file, or standard input for `-`. Errors name it. */
export function loadDump(path: string, table?: BareTable): Dump {
  try {
    return parseDump(readInput(path, MAX_INPUT_BYTES, "an SFDP dump"), table);
  } catch (error) {
    throw codeOf(error) === undefined ? error : badDump(`${nameOf(path)}: ${messageOf(error)}`);
  }
}
