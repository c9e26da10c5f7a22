// This folder turns a pasted SFDP dump into a report or a simulated chip. It reaches the driver's insides only through
// driver.ts. Read this file first: it finds the dump in an input, and works out what it is a dump of. Then
// description.ts decodes it, and report.ts prints that.
import { hex } from "../../../src/base/bytes.js";
import { codeOf, coded, messageOf } from "../../../src/base/errors.js";
import { decodeBasicTable, decodeSectorMapTable, type SectorMapTable, type Sfdp } from "../../../src/sfdp/index.js";
import { addressedListings } from "./addressed-lines.js";
import { decodeCopy, headersOf, type Segment, tableIn } from "./driver.js";
import { hexListings } from "./hex-lines.js";
import { badDump, linesOf, readInput } from "./input.js";
import { hexOf, type Listing, quote, signatureWidth } from "./listing.js";
import { sourceListings } from "./source-code.js";
import { BASIC_TABLE, tableName, totalOf } from "./tables.js";

/** A table without the headers that would say what it is. */
export type BareTable = "bfpt" | "smpt";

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

/** The revision that brought each length of basic table. */
const MINOR_BY_WORDS: Record<number, number> = { 9: 0, 16: 6, 20: 8, 23: 10 };
/** How many runs of bytes in one text are tried as bare tables. */
const MAX_CANDIDATES = 1000;
const MAX_LINES = 65_536;
const FORMS = "binary, plain hexadecimal, xxd, hexdump, a C array or an sfdp-bfp property";

const startOf = ({ segments }: Listing): Uint8Array => segments[0].bytes;
const widthOf = (listing: Listing): number => signatureWidth(hexOf(startOf(listing).subarray(0, 4)));
const isChipSize = (size: number): boolean => size >= 1024 && Math.log2(size) % 1 === 0;

/** `hexdump` and `xxd -e` print little-endian words, which reverses the bytes of each. */
function unswapped(listing: Listing, width: number): Listing {
  if (width === 1) return listing;
  const segments = listing.segments.map(({ address, bytes }) => {
    const whole = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % width)));
    return { address, bytes: width === 2 ? whole.swap16() : whole.swap32() };
  });
  return { ...listing, segments, form: `${listing.form}, in little-endian words of ${width} bytes` };
}

function holds(test: () => boolean): boolean {
  try {
    return test();
  } catch (error) {
    if (codeOf(error) === "ESFDP") return false;
    throw error;
  }
}

/** Almost any bytes decode as something, but only a real table gives a size that is a power of two. */
function bareKindOf(bytes: Uint8Array): BareTable | undefined {
  if (bytes.length < 8) return undefined;
  if (holds(() => isChipSize(decodeBasicTable(bytes).sizeBytes))) return "bfpt";
  return holds(() => decodeSectorMapTable(bytes).maps.some((map) => isChipSize(totalOf(map)))) ? "smpt" : undefined;
}

const isBare = (listing: Listing): boolean => bareKindOf(startOf(listing)) !== undefined;

/** Says where the bytes from `start` on break off, and what the text has in their place. */
function explainMissing({ segments, lines }: Listing, text: string[] | undefined, start: number): string {
  const before = segments.filter(({ address }) => address <= start).length - 1;
  const end = segments[before].address + segments[before].bytes.length;
  const next = segments[before + 1];
  if (next) return `the dump has no bytes from ${hex(end)}h to ${hex(next.address - 1)}h`;
  const following = lines && text?.[lines[1]];
  const stop = following ? ` (line ${lines[1] + 1} is not part of it: ${quote(following)})` : "";
  return `the dump is cut short after ${end} bytes${stop}`;
}

function wholeSpace(listing: Listing, text: string[] | undefined): ChipDump {
  const { form, segments, warning } = listing;
  const start = startOf(listing);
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
  if (warning) warnings.unshift(warning);
  return { kind: "full", form, segments, warnings, sfdp: decodeCopy({ headers, segments }) };
}

function bareTable(listing: Listing, kind: BareTable): Dump {
  const { form, warning } = listing;
  const table = startOf(listing);
  const warnings = warning ? [warning] : [];
  if (listing.segments.length > 1) throw badDump(explainMissing(listing, undefined, 0));
  try {
    if (kind === "smpt") return { kind, form, warnings, table: decodeSectorMapTable(table) };
    decodeBasicTable(table);
  } catch (error) {
    throw badDump(`it is not a whole ${kind === "smpt" ? "sector map" : "basic"} table: ${messageOf(error)}`);
  }
  const words = table.length / 4;
  const minor = MINOR_BY_WORDS[words];
  if (minor === undefined) warnings.push(`a basic table has 9, 16, 20 or 23 words, not ${words}: it may be cut short`);
  const revision = [minor ?? (words < 16 ? 0 : 6), 1];
  const bytes = Uint8Array.of(
    ...Buffer.from("SFDP"),
    ...revision,
    0,
    0xff,
    0,
    ...revision,
    words,
    16,
    0,
    0,
    0xff,
    ...table,
  );
  const segments = [{ address: 0, bytes }];
  return { kind, form, warnings, segments, sfdp: decodeCopy({ headers: headersOf(bytes), segments }) };
}

function whyNoDump(listing: Listing): string {
  const bytes = Buffer.from(startOf(listing));
  const [first] = bytes;
  if (listing.lines && bytes.length < 4) return `it holds no dump in any known form (${FORMS})`;
  if ((first === 0 || first === 0xff) && bytes.every((byte) => byte === first)) {
    return `every byte is ${hex(first)}h: the chip has no SFDP, or did not answer; check the wiring and the 8 dummy clocks`;
  }
  const signature = bytes.subarray(0, 16).indexOf("SFDP");
  if (signature > 0)
    return `the signature is at byte ${signature}, not 0: remove the command and dummy bytes before it`;
  if (hexOf(bytes.subarray(0, 3)) === "464450")
    return "its first byte is missing: the read had 8 dummy clocks too many";
  if (hexOf(bytes.subarray(0, 4)) === "04312305") return "it is in octal; use od -Ax -tx1";
  if (listing.origin) return `it starts at address ${hex(listing.origin)}h, so its first lines are missing`;
  if (first >= 0xe5 && bytes[3] === 0xff && (bytes[1] === 0x20 || bytes[1] === 0xff)) {
    return `it starts like a bare basic table, but its ${bytes.length} bytes are cut short or damaged`;
  }
  const start = hexOf(bytes.subarray(0, 4)).replace(/..\B/g, "$& ");
  return `it starts with ${start}, not "SFDP" (53 46 44 50), and is not a whole basic table or sector map either`;
}

/** The one dump among these. The same dump in two forms is still one, and the longer form counts. */
function only(found: Listing[]): Listing {
  const [longest, ...others] = found.sort((a, b) => startOf(b).length - startOf(a).length);
  const differs = (bytes: Uint8Array): boolean =>
    Buffer.compare(bytes, startOf(longest).subarray(0, bytes.length)) !== 0;
  const other = others.find((listing) => differs(startOf(listing)));
  const starts = [longest, other].map((listing) => listing?.lines?.[0] ?? 0).sort((a, b) => a - b);
  if (other) throw badDump(`it holds different dumps, on lines ${starts.join(" and ")}; keep one`);
  if (longest.fault) throw badDump(longest.fault);
  return longest;
}

/** Every run of bytes in a text. Lines inside an array, or with addresses, would also pass for plain hexadecimal. */
function listingsIn(text: string[]): Listing[] {
  const marked = [...sourceListings(text), ...addressedListings(text)];
  const rest = text.slice();
  for (const listing of marked) {
    const [first, last] = listing.lines ?? [1, 0];
    if (startOf(listing).length >= 8 || listing.fault) rest.fill("?", first - 1, last);
  }
  return [...marked, ...hexListings(rest)];
}

/** Decodes an input in any known form. `table` says that it is a bare table. Throws `ESFDP`, naming the cause. */
export function parseDump(input: Buffer, table?: BareTable): Dump {
  const text = linesOf(input);
  if (input.length === 0 || text?.every((line) => line === "")) throw badDump("it is empty");
  if (text && text.length > MAX_LINES) throw badDump(`it has over ${MAX_LINES} lines, too many for an SFDP dump`);
  const listings = text ? listingsIn(text) : [{ form: "binary", segments: [{ address: 0, bytes: input }] }];
  if (listings.length === 0) throw badDump(`it holds no dump in any known form (${FORMS})`);

  const signed = listings.filter(widthOf).map((listing) => unswapped(listing, widthOf(listing)));
  if (signed.length > 0 && table) throw badDump("it is a whole SFDP dump, not a bare table; leave out --table");
  if (signed.length > 0) return wholeSpace(only(signed), text);

  const bare = listings
    .filter((listing) => startOf(listing).length >= 8 && startOf(listing).length <= 1020)
    .slice(0, MAX_CANDIDATES)
    .flatMap((listing) => [1, 2, 4].map((width) => unswapped(listing, width)).find(isBare) ?? []);
  const longest = listings.reduce((a, b) => (startOf(b).length > startOf(a).length ? b : a));
  const listing = only(bare.length > 0 ? bare : [longest]);
  const kind = table ?? bareKindOf(startOf(listing));
  if (!kind) throw badDump(whyNoDump(listing));
  return bareTable(listing, kind);
}

/** Reads and decodes a file, or standard input for `-`. Errors name it. */
export async function loadDump(path: string, table?: BareTable): Promise<Dump> {
  try {
    return parseDump(await readInput(path), table);
  } catch (error) {
    if (codeOf(error) !== "ESFDP") throw error;
    throw coded("ESFDP", `${path === "-" ? "standard input" : path}: ${messageOf(error)}`);
  }
}
