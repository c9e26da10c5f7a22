// Puts an SFDP space together from a log that prints each table by itself.
import { hex } from "../../../src/base/bytes.js";
import { headersOf, type Segment, type TableHeader } from "./driver.js";
import { BARE_TABLE, bareKindOf, WHOLE_SPACE } from "./goals.js";
import { endOfTables, headerBytes, type Listing, startOf } from "./listing.js";
import { BASIC_TABLE, minorOf, startsWell, tableName } from "./tables.js";
import { rowOf } from "./text/rows.js";
import { type Found, type Goal, type Range, scan } from "./text/scan.js";
import { Text } from "./text/tokens.js";

/** What a line, or two, says about the table that follows. */
interface Heading {
  readonly line: number;
  readonly id: number;
  readonly address: number;
  /** The address if it is decimal, or NaN if it cannot be. */
  readonly decimalAddress: number;
  readonly major: number;
  readonly minor: number | undefined;
  /** The lengths in bytes that it may mean. */
  readonly lengths: readonly number[];
  readonly index: number | undefined;
}

const MAX_HEADINGS = 1024;
/** Bytes as soon as this after a table are another, whose heading is garbled. */
const LINES_TO_NEXT_TABLE = 3;
const IS = String.raw`(?: is)?[\s:=]{0,3}`;
const ID = new RegExp(String.raw`\b(?:id|PH\d+:)${IS}(?:0x)?([\da-f]{1,4})h?\b`, "i");
const BARE_ID = /\b(?:0x)?(ff[\da-f]{2})h?\b/i;
const ADDRESS = new RegExp(
  String.raw`(?:@|\b(?:pointer|ptr|ptp|address|addr|offset|at))${IS}((?:0x)?[\da-f]{1,8}h?)\b`,
  "i",
);
const LENGTH = new RegExp(
  String.raw`\b(\d{1,4}) ?(B|bytes|DW|d?words)\b|\b(?:len|length|size)${IS}(0x[\da-f]{1,3}|\d{1,4})\b(?! ?(?:B|bytes)\b)`,
  "i",
);
const REVISION = /(?:rev|version|\bv)\D{0,8}(\d)\.(\d{1,2})\b/i;
const SPACE_REVISION = /SFDP (?:v|rev)\D{0,10}1\.(\d{1,2})\b/i;
const INDEX = /(?:\bPH|header |\btable )(\d{1,3})\b(?:\/(\d{1,3}))?/i;
const HEADER_LABEL = /header|hdr|param|\bPH/i;
const COUNT = /\bwith (\d{1,3}) PH\b|parameter headers(?: is|:) (\d{1,3})\b|\bNP[HN] (?:is|=) (\d{1,3})\b/i;

function headingAt(lines: readonly string[], line: number): Heading | undefined {
  const own = lines[line];
  const id = ID.exec(own) ?? (ADDRESS.test(own) ? BARE_ID.exec(own) : null);
  if (!id) return undefined;
  const next = lines[line + 1] ?? "";
  const words = ADDRESS.test(own) || ID.test(next) ? own : `${own} ${next}`;
  const numeral = ADDRESS.exec(words)?.[1] ?? "";
  const address = parseInt(numeral, 16);
  if (!(address < 0x1000000)) return undefined;
  const [, count, unit = "", plain] = LENGTH.exec(words) ?? [];
  const [, major = 1, minor] = REVISION.exec(words) ?? [];
  const length = Number(count ?? plain);
  const index = (INDEX.exec(own) ?? INDEX.exec(lines[line - 1] ?? ""))?.[1];
  return {
    line,
    // Some programs print only the low byte.
    id: parseInt(id[1], 16) | (id[1].length <= 2 ? 0xff00 : 0),
    address,
    decimalAddress: /^[1-9]\d*$/.test(numeral) ? Number(numeral) : NaN,
    major: Number(major),
    minor: minor === undefined ? undefined : Number(minor),
    lengths: Number.isNaN(length) ? [] : /^b/i.test(unit) ? [length] : unit ? [4 * length] : [4 * length, length],
    index: index === undefined ? undefined : Number(index),
  };
}

const basicTablesIn = (text: Text, range?: Range): Found[] =>
  scan(text, BARE_TABLE, range).filter((found) => bareKindOf(found) === "bfpt");

const isSound = ({ fault, segments }: Listing): boolean => !fault && segments.length === 1;

/** The runs of bytes that are printed as the basic table is, and have one of these lengths. */
function tablesLike(basic: Found, text: Text, range: Range, lengths: readonly number[]): Found[] {
  const fits = (length: number): boolean => (lengths.length > 0 ? lengths.includes(length) : length % 4 === 0);
  const accepts = (found: Found): boolean => {
    const [{ length }, width] = [startOf(found), basic.layout.first.digits.length];
    const isAsWide = [width, 2 * length].includes(found.layout.first.digits.length);
    return isSound(found) && isAsWide && found.style === basic.style && length >= 4 && fits(length);
  };
  const { wordSize, layout } = basic;
  const openings = (): { skip: number; wordSize: number }[] => [{ skip: 0, wordSize }];
  const isWhole = (_: Buffer, length: number): boolean => length >= Math.max(0, ...lengths);
  return scan(text, { hint: /[\da-f]/i, spelling: layout.spelling, openings, isWhole, accepts, maxBytes: 1024 }, range);
}

function assembled(start: Uint8Array, tables: readonly [address: number, Found][], notes: string[]): Listing {
  const parts: Segment[] = tables.map(([address, found]) => ({ address, bytes: startOf(found) }));
  const [[, basic]] = tables;
  return {
    form: `${basic.form}, table by table`,
    segments: [{ address: 0, bytes: start }, ...parts.sort((a, b) => a.address - b.address)],
    lines: [basic.lines[0], Math.max(...tables.map(([, found]) => found.lines[1]))],
    warnings: [...tables.flatMap(([, found]) => found.warnings ?? []), ...notes],
  };
}

/** Tables start at a multiple of 4, and nearly always of 16, which shows addresses that are decimal. */
function inTheirRadix(headings: readonly Heading[]): readonly Heading[] {
  const decimal = headings.map((heading) => ({ ...heading, address: heading.decimalAddress }));
  const areRound = (all: readonly Heading[], step: number): boolean => all.every(({ address }) => address % step === 0);
  return [4, 16].some((step) => areRound(decimal, step) && !areRound(headings, step)) ? decimal : headings;
}

/** One print's headings, and the lines that belong to it. */
function underHeadings(text: Text, headings: readonly Heading[], [from, to]: Range): Listing | undefined {
  const rangeOf = (index: number): Range => [headings[index].line, headings[index + 1]?.line ?? to];
  const [{ lengths, line }] = headings;
  const basics = basicTablesIn(text, rangeOf(0)).filter(isSound);
  const basic = basics.filter((found) => lengths.includes(startOf(found).length)).at(-1) ?? basics.at(-1);
  if (!basic) return undefined;

  const notes: string[] = [];
  const tables: [number, Found][] = [];
  const headers = headings.map(({ id, address, major, minor, lengths, line }, index): TableHeader => {
    const found = index === 0 ? basic : tablesLike(basic, text, rangeOf(index), lengths).at(-1);
    const words = (found ? startOf(found).length : (lengths[0] ?? 0)) >> 2;
    if (found) tables.push([address, found]);
    else
      notes.push(
        `table ${hex(id, 4)} (${tableName(id)}) is left out: line ${line + 1} names it, but its bytes are missing or damaged`,
      );
    return { id, address, major, minor: minor ?? (id === BASIC_TABLE ? minorOf(words) : 0), words: found ? words : 0 };
  });
  if (lengths.length > 0 && !lengths.includes(startOf(basic).length))
    notes.push(`line ${line + 1} gives the basic table ${lengths[0]} bytes, but ${startOf(basic).length} are printed`);

  const lines = text.lines.slice(from, to).map((line) => line.slice(0, 400));
  const counts = lines.map((line) => {
    const [, count = 0, sameCount = 0, last = -1] = COUNT.exec(line) ?? [];
    const [, index = -1, lastIndex = -1] = /PH|header/i.test(line) ? (INDEX.exec(line) ?? []) : [];
    return Math.max(Number(count), Number(sameCount), ...[last, index, lastIndex].map((value) => Number(value) + 1));
  });
  const count = counts.reduce((most, next) => Math.max(most, next), 0);
  if (count > headings.length)
    notes.push(
      `line ${from + counts.indexOf(count) + 1} speaks of ${count} tables, but the log shows only ${headings.length}`,
    );
  for (const [, { lines: own }] of count > headings.length || headings.length === 1 ? [] : tables) {
    const end = Math.min(own[1] + LINES_TO_NEXT_TABLE, headings.find(({ line }) => line >= own[1])?.line ?? to);
    const more = tablesLike(basic, text, [own[1], end], []).find(({ lines }) =>
      rowOf(text, basic.layout, lines[0] - 1),
    );
    if (more) notes.push(`the bytes from line ${more.lines[0]} on are left out: nothing says where they belong`);
  }
  if (headings.length === 1) return { ...basic, warnings: [...(basic.warnings ?? []), ...notes] };
  const minor = lines.flatMap((line) => SPACE_REVISION.exec(line)?.[1] ?? [])[0] ?? headers[0].minor;
  return assembled(headerBytes(Number(minor), headers), tables, notes);
}

/** Each print of tables under lines that give their IDs and addresses. A lone basic table stays bare. */
export function tablesUnderHeadings(text: Text): Listing[] {
  const lines = text.lines.map((line) => line.slice(0, 400));
  const prints: Heading[][] = [];
  for (let line = 0, count = 0; line < lines.length && count < MAX_HEADINGS; line++) {
    const heading = headingAt(lines, line);
    if (!heading) continue;
    count++;
    // A chip may have several revisions of the basic table.
    const print = prints.at(-1);
    const isFirst = heading.id === BASIC_TABLE && !(print && (heading.index ?? 0) > (print.at(-1)?.index ?? 0));
    if (isFirst) prints.push([heading]);
    else if (print && print.length < 256) print.push(heading);
  }
  const edges = prints.map(([{ line }]) => line);
  return prints.flatMap((print, index) => {
    const listing = underHeadings(text, inTheirRadix(print), [
      index === 0 ? 0 : Math.max(edges[index - 1], edges[index] - 4),
      edges[index + 1] ?? lines.length,
    ]);
    return listing ?? [];
  });
}

const noteOn = (id: number, line: number): string =>
  `the bytes on line ${line} are taken for table ${hex(id, 4)} (${tableName(id)}), by their count`;

/** The tables of a dump that has little but its headers, from the runs of bytes after it, by their lengths. */
export function tablesAfterHeaders(text: Text, listing: Listing): Listing | undefined {
  const start = startOf(listing);
  const [first, ...others] = headersOf(start);
  if (!first || listing.fault || others.length < start[6] || others.length > 16) return undefined;
  const from = listing.lines?.[0] ?? 0;
  const basic = basicTablesIn(text, [from, text.lines.length]).find(
    (found) => startOf(found).length === 4 * first.words,
  );
  if (!basic || !isSound(basic)) return undefined;
  const lengths = others.map(({ words }) => 4 * words);
  const runs =
    others.length > 0
      ? tablesLike(basic, text, [basic.lines[1], Math.min(basic.lines[1] + 1000, text.lines.length)], [])
      : [];
  const notes = [noteOn(first.id, basic.lines[0])];
  const tables: [number, Found][] = [[first.address, basic]];
  others.forEach(({ id, address }, index) => {
    const rivals = others.filter((_, other) => lengths[other] === lengths[index]);
    const fitting = runs.filter((found) => startOf(found).length === lengths[index]);
    if (fitting.length !== rivals.length) return;
    const found = fitting[rivals.indexOf(others[index])];
    tables.push([address, found]);
    notes.push(noteOn(id, found.lines[0]));
  });
  return assembled(start.subarray(0, 8 * (others.length + 2)), tables, notes);
}

/** The same where the signature and each header have a line of their own, with a label, wherever the tables come. */
export function tablesAfterLabelledHeaders(text: Text, { lines: [first] = [0, 0] }: Listing): Listing | undefined {
  const [opening] = first > 0 ? scan(text, WHOLE_SPACE, [first - 1, first]) : [];
  if (!opening || startOf(opening).length !== 8) return undefined;
  const header: Goal = {
    hint: /[\da-f]/i,
    spelling: opening.layout.spelling,
    openings: () => [{ skip: 0, wordSize: opening.wordSize }],
    isWhole: () => true,
    accepts: (found) => startOf(found).length === 8 && startOf(found)[2] === 1,
  };
  const parts = [startOf(opening)];
  const count = parts[0][6] + 2;
  const rest = text.lines.slice(0, first + MAX_HEADINGS);
  for (let line = first; line < rest.length && parts.length < count; line++) {
    // By itself, or a table below it would pass for the rest of the line.
    const [found] = HEADER_LABEL.test(rest[line]) ? scan(new Text([rest[line].slice(0, 400)]), header) : [];
    if (!found) continue;
    parts.push(startOf(found));
    // Its bytes could pass for a table of two words.
    rest[line] = "Next:";
  }
  if (parts.length < count) return undefined;
  const segments = [{ address: 0, bytes: Buffer.concat(parts) }];
  return tablesAfterHeaders(new Text(rest), { ...opening, segments });
}

/** Takes apart a dump that has just the bytes of its headers and tables, each table from the start of a line. */
export function tablesEndToEnd(listing: Listing): Listing | undefined {
  const bytes = startOf(listing);
  const headers = headersOf(bytes);
  const lineOf = listing.clues?.lineOf;
  const start = 8 * (bytes[6] + 2);
  const length = headers.reduce((sum, { words }) => sum + 4 * words, start);
  if (!lineOf || listing.fault || listing.stop || bytes.length !== length || length >= endOfTables(bytes))
    return undefined;
  for (const order of [headers, [...headers].sort((a, b) => a.address - b.address)]) {
    let end = start;
    const tables = order.map(({ id, address, words }) => ({
      id,
      address,
      at: end,
      bytes: bytes.subarray(end, (end += 4 * words)),
    }));
    const fits = ({ id, at, bytes }: (typeof tables)[number]): boolean =>
      lineOf(at) > lineOf(at - 1) && (id !== BASIC_TABLE || startsWell(bytes));
    if (!tables.every(fits)) continue;
    const parts = tables.map(({ address, bytes }) => ({ address, bytes })).sort((a, b) => a.address - b.address);
    return {
      form: `${listing.form}, table by table`,
      segments: [{ address: 0, bytes: bytes.subarray(0, start) }, ...parts],
      lines: listing.lines,
      warnings: tables.map(({ id, at }) => noteOn(id, lineOf(at))),
    };
  }
  return undefined;
}
