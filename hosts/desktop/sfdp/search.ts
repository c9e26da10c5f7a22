// Finds the one dump in an input, among all that might be one.
import { codeOf, messageOf } from "../../../src/base/errors.js";
import { decodeIntelHex, isIntelHex } from "../input/intel-hex.js";
import { LINE_END, linesOf, textOf } from "../input/text.js";
import { headersOf, tableIn } from "./driver.js";
import {
  ANY_BYTES,
  BARE_TABLE,
  BARE_WORD_SIZES,
  bareKindOf,
  hasUsualLength,
  signatureIn,
  WHOLE_SPACE,
} from "./goals.js";
import { badDump, type Listing, startOf, unswapped } from "./listing.js";
import { hasWrongReservedBits, misplacedBasicTable, shiftInSpace } from "./shifts.js";
import {
  tablesAfterHeaders,
  tablesAfterLabelledHeaders,
  tablesEndToEnd,
  tablesUnderHeadings,
} from "./table-by-table.js";
import { respelled, unfolded } from "./text/respell.js";
import { type Goal, scan } from "./text/scan.js";
import { sourceListings } from "./text/source-code.js";
import { Text } from "./text/tokens.js";

const MAX_LINES = 65_536;
/** How many arrays in one text are tried. */
const MAX_ARRAYS = 1000;

export const isSigned = (listing: Listing): boolean =>
  signatureIn(startOf(listing)).some(({ skip, wordSize }) => skip === 0 && wordSize === 1);

function asSigned(listing: Listing): Listing[] {
  const opening = signatureIn(startOf(listing)).find(({ skip }) => skip === 0);
  return opening ? [unswapped(listing, opening.wordSize)] : [];
}

function asBare(listing: Listing): Listing[] {
  const sizes = startOf(listing).length > 1024 ? [] : BARE_WORD_SIZES;
  return sizes
    .map((size) => unswapped(listing, size))
    .filter(bareKindOf)
    .slice(0, 1);
}

function hasTables(listing: Listing, count = Infinity): boolean {
  const headers = headersOf(startOf(listing));
  const isThere = headers.slice(0, count).every((header) => header.words === 0 || tableIn(listing.segments, header));
  return !listing.fault && headers.length > startOf(listing)[6] && isThere && !misplacedBasicTable(listing);
}

function isComplete(listing: Listing): boolean {
  if (isSigned(listing)) return hasTables(listing) && !shiftInSpace(listing);
  return !listing.fault && (bareKindOf(listing) === "smpt" || hasUsualLength(startOf(listing).length));
}

const overlap = ({ lines: [a, b] = [0, 0] }: Listing, { lines: [c, d] = [0, 0] }: Listing): boolean => a <= d && c <= b;

/** Source code is read by its own rules, unless those fail where the general ones do not. */
function merged(arrays: Listing[], rows: Listing[]): Listing[] {
  const yields = (array: Listing): boolean =>
    !array.warnings?.length && !isComplete(array) && rows.some((found) => overlap(array, found) && isComplete(found));
  const kept = arrays.filter((array) => !yields(array));
  return [...kept, ...rows.filter((found) => !kept.some((array) => overlap(array, found)))];
}

const sizeOf = ({ segments }: Listing): number => segments.reduce((sum, { bytes }) => sum + bytes.length, 0);

/** The last byte of a print that was cut short may have lost a digit. */
function agree(whole: Listing, part: Listing): boolean {
  const spared = isComplete(part) ? 0 : 1;
  return part.segments.slice(0, 256).every(({ address, bytes }) =>
    whole.segments.slice(0, 256).every((other) => {
      const from = Math.max(address, other.address);
      const to = Math.min(address + bytes.length - spared, other.address + other.bytes.length);
      const shared = bytes.subarray(from - address, to - address);
      return to <= from || Buffer.compare(shared, other.bytes.subarray(from - other.address, to - other.address)) === 0;
    }),
  );
}

/** The one dump among these. The same dump in two forms, or printed twice, is still one, and the best copy counts. */
function only(found: Listing[]): Listing {
  const ranked = found.map((listing) => ({ listing, rank: sizeOf(listing) + (isComplete(listing) ? 2 ** 32 : 0) }));
  const [best, ...others] = ranked.sort((a, b) => b.rank - a.rank).map(({ listing }) => listing);
  const other = others.find((listing) => !agree(best, listing));
  const starts = [best, other].map((listing) => listing?.lines?.[0] ?? 0).sort((a, b) => a - b);
  if (other) throw badDump(`it holds different dumps, on lines ${starts.join(" and ")}; keep one`);
  if (best.fault) throw badDump(best.fault);
  return best;
}

/** A line that only mentions the signature is no dump. */
const hasHeaders = (listing: Listing): boolean => startOf(listing).length >= 16 && startOf(listing)[5] === 1;

const hasAddresses = ({ clues, lines: [first, last] = [0, 0] }: Listing): boolean => !clues && last > first;

/** Rows of equal length also look folded, and joining those would turn their heads into bytes. */
function afterUnfolding(raw: readonly string[], goal: Goal, before: Listing[]): Listing[] {
  const lines = unfolded(raw);
  return (lines ? scan(new Text(respelled(lines)), goal) : []).filter((found) => {
    const { spelling, first } = found.layout;
    const keepsHeads =
      (spelling.size > 0 || first.items.length === 1) && (hasAddresses(found) || !before.some(hasAddresses));
    const wasFolded = lines?.[first.line] !== raw[first.line];
    return wasFolded && keepsHeads && !found.stop && isComplete(found) && !found.warnings?.length;
  });
}

/** A log that has the headers only as bytes. Read on from them, its tables may fill the basic table's place by chance. */
function tablesApart(text: Text, signed: Listing[], spaces: Listing[]): Listing | undefined {
  const labelled = signed[0] && tablesAfterLabelledHeaders(text, signed[0]);
  const apart = labelled ?? (spaces[0] && (tablesEndToEnd(spaces[0]) ?? tablesAfterHeaders(text, spaces[0])));
  const hasBasicTable = spaces.some((space) => hasTables(space, 1) && !hasWrongReservedBits(space));
  return apart && (!hasBasicTable || (hasTables(apart) && !spaces.some((space) => hasTables(space))))
    ? apart
    : undefined;
}

function searchText(raw: readonly string[], arrays: Listing[]): Listing | undefined {
  const text = new Text(respelled(raw));
  const likely = arrays.filter((array) => startOf(array).subarray(0, 8).includes(0x53)).slice(0, MAX_ARRAYS);
  const signed = merged(likely.flatMap(asSigned), scan(text, WHOLE_SPACE));
  const spaces = signed.filter(hasHeaders);
  if (spaces.some(isComplete)) return only(spaces);

  const mended = signed.length > 0 ? afterUnfolding(raw, WHOLE_SPACE, signed) : [];
  if (mended.length > 0) return only(mended);

  const headed = tablesUnderHeadings(text);
  const joined = headed.filter(isSigned);
  if (joined.length > 0) return only(joined);
  const apart = tablesApart(text, signed, spaces);
  if (apart) return apart;
  if (spaces.length > 0 && headed.length === 0) return only(spaces);

  const long = arrays.filter((array) => startOf(array).length >= 8).slice(0, MAX_ARRAYS);
  let bare = merged(long.flatMap(asBare), scan(text, BARE_TABLE));
  const mendedBare = bare.some(isComplete) ? [] : afterUnfolding(raw, BARE_TABLE, bare);
  if (mendedBare.length > 0) bare = mendedBare;
  if (bare.length > 0) {
    const table = only(bare);
    const notes = headed.flatMap(({ warnings = [] }) => warnings);
    const cut = notes.length === 0 && headed.length === 0 && signed.find((listing) => startOf(listing).length > 4);
    if (cut) notes.push(`the headers on line ${cut.lines?.[0]} are cut short or damaged, so only a bare table is read`);
    return { ...table, warnings: [...new Set([...(table.warnings ?? []), ...notes])] };
  }
  const rest = signed.length > 0 ? signed : [...arrays, ...scan(text, ANY_BYTES)];
  return rest.length > 0 ? only([rest.reduce((a, b) => (startOf(b).length > startOf(a).length ? b : a))]) : undefined;
}

/** A terminal's capture has the program's messages before the bytes that it wrote raw. */
function binaryIn(input: Buffer): Listing {
  const start = input.toString("latin1", 0, 65_536);
  const messages = /^[\t\n\r -~]*[\n :](?=SFDP.[^\r\n -~])/s.exec(start)?.[0].length ?? 0;
  const warnings = messages > 0 ? [`the ${messages} bytes of text before the signature are left out`] : [];
  return { form: "binary", segments: [{ address: 0, bytes: input.subarray(messages) }], warnings };
}

function intelHexIn(text: string): Listing | undefined {
  try {
    const segments = decodeIntelHex(text);
    const origin = segments[0]?.address;
    if (origin === undefined) return undefined;
    const near = segments.filter(({ address }) => address - origin < 0x1000000);
    return {
      form: "Intel HEX",
      origin,
      segments: near.map(({ address, bytes }) => ({ address: address - origin, bytes })),
    };
  } catch (error) {
    throw codeOf(error) === undefined ? error : badDump(messageOf(error));
  }
}

/** The dump in an input, or else its longest run of bytes. `lines` are those of a text. */
export function search(input: Buffer): { listing: Listing | undefined; lines?: string[] } {
  const lines = linesOf(input);
  if (input.length === 0 || lines?.every((line) => line === "")) throw badDump("it is empty");
  if (!lines) {
    const binary = binaryIn(input);
    return { listing: [...asSigned(binary), ...asBare(binary), binary][0] };
  }
  if (lines.length > MAX_LINES) throw badDump(`it has over ${MAX_LINES} lines, too many for an SFDP dump`);
  const text = textOf(input) ?? "";
  if (/^\s*:/.test(text) && isIntelHex(text)) return { listing: intelHexIn(text) };
  return { listing: searchText(text.split(LINE_END), sourceListings(lines)), lines };
}
