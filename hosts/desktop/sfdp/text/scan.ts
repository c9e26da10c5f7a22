// Finds bytes in a text, whatever program printed them. It knows no program's format, and touches nothing outside
// hosts/desktop/sfdp. Read this file first. It guesses where a dump starts and how its numbers are spelled
// (tokens.ts), and keeps the guess whose first bytes are what is sought. That line shows what the others look like
// (rows.ts). Their bytes are then placed by address (addresses.ts) or in order (sequence.ts).
import { type Listing, swapped, unswapped } from "../listing.js";
import { addressOf, columnOf, placed } from "./addresses.js";
import { doubtsAboutDigits, withoutCutNumber } from "./digits.js";
import { blendsIn, firstItems, type Guess, type Layout, layoutOf, type Row, rowOf, rowsOf } from "./rows.js";
import { garbledAt, joined, type WholeTest } from "./sequence.js";
import { markOf, type Spelling, spellingsOf, type Text } from "./tokens.js";

/** How the first bytes must be taken to give what is sought. */
export interface Opening {
  /** The bytes before it, such as a command and its dummy byte. */
  readonly skip: number;
  readonly wordSize: number;
}

/** What is sought. */
export interface Goal {
  /** One of its first tokens matches. */
  readonly hint: RegExp;
  /** It starts with the signature, which shows where it starts even among other bytes. */
  readonly isSigned?: boolean;
  /** Rules a guess out by the bytes on its first line, however few they are. */
  readonly mayOpen?: (bytes: Buffer) => boolean;
  readonly openings: (bytes: Buffer) => Opening[];
  readonly isWhole: WholeTest;
  readonly accepts: (found: Found) => boolean;
  /** No more than one row beyond this is read. */
  readonly maxBytes?: number;
  readonly spelling?: Spelling;
}

export interface Found extends Listing {
  readonly lines: readonly [number, number];
  readonly layout: Layout;
  readonly wordSize: number;
  /** It is the same for the tables that one routine printed. */
  readonly style: string;
}

/** The most bytes that may come before the signature. */
export const MAX_SKIP = 16;
const OPENING_BYTES = MAX_SKIP + 8;
/** Beyond the first tokens of a line, which are all tried. */
const MAX_HINTS_IN_LINE = 4;
const MAX_LINES_BETWEEN_ROWS = 1000;
const RADIXES: Record<number, string> = { 16: "hexadecimal", 10: "decimal", 8: "octal", 2: "binary digits" };

/** The guesses for one line, the likeliest first. The longer a head is, the less can be mistaken for bytes. */
function* guessesAt(text: Text, line: number, { hint, spelling, isSigned }: Goal): Generator<Guess> {
  const tokens = text.tokens(line);
  const starts = new Set<number>();
  for (let at = 0, hints = 0; at < tokens.length && hints < MAX_HINTS_IN_LINE; at++) {
    if (!hint.test(tokens[at].isNegative ? `-${tokens[at].text}` : tokens[at].text)) continue;
    if (at >= OPENING_BYTES) hints++;
    for (let start = Math.max(0, at - (isSigned ? OPENING_BYTES : 3)); start <= at; start++) starts.add(start);
  }
  const numbers = [...starts]
    .reverse()
    .map((start) => [start, spelling ? [spelling] : spellingsOf(tokens[start])] as const);
  text.spend(2 * numbers.length + (tokens.length >> 2));
  for (const isSingle of [false, true])
    for (const [start, spellings] of numbers)
      for (const spelling of spellings) yield { line, start, spelling, isSingle };
}

function openingBytes(text: Text, guess: Guess, end: number, length: number): Buffer {
  let digits = "";
  for (const row of rowsOf(text, layoutOf(text, guess, 4 * OPENING_BYTES), end, 8)) {
    if (!row.isStray || row.line === guess.line) digits += row.digits.slice(0, 2 * OPENING_BYTES);
    if (digits.length >= 2 * length) break;
  }
  return Buffer.from(digits, "hex");
}

/** The rows up to where the first bytes come again, as they do when a board starts over. */
function rowsOfOnePrint(text: Text, layout: Layout, end: number, skip: number, goal: Goal): Row[] {
  const length = goal.isSigned ? 4 : 16;
  let room = goal.maxBytes ?? Infinity;
  const rows: Row[] = [];
  const digitsFrom = (index: number): string =>
    rows
      .slice(index)
      .reduce((all, row) => all + row.digits.slice(0, 2 * (skip + length)), "")
      .slice(2 * skip, 2 * (skip + length));
  let opening = "";
  let count = 0;
  for (const row of rowsOf(text, layout, end, MAX_LINES_BETWEEN_ROWS)) {
    rows.push(row);
    if ((room -= row.digits.length / 2) < 0) break;
    if (opening.length < 2 * length) [opening, count] = [digitsFrom(0), rows.length];
    else if (rows.length >= 2 * count && digitsFrom(-count) === opening) return rows.slice(0, -count);
  }
  return rows;
}

function withoutFirst(listing: Listing, skip: number, line: number): Listing {
  if (skip === 0) return listing;
  const segments = listing.segments.map(({ address, bytes }) =>
    address === 0 ? { address, bytes: bytes.subarray(skip) } : { address: address - skip, bytes },
  );
  const clues = listing.clues && { ...listing.clues, printed: (listing.clues.printed ?? skip) - skip };
  const note = `line ${line} has ${skip === 1 ? "a byte" : `${skip} bytes`} before the signature, taken for the command or its dummy clocks`;
  return { ...listing, segments, clues, warnings: [note, ...(listing.warnings ?? [])] };
}

/** The end of a row, or one column of several rows, could pass for a bare table. */
function isInWideRow(text: Text, guess: Guess): boolean {
  const blendsAt = (start: number): boolean => blendsIn(text.tokens(guess.line), start, guess.spelling);
  if (blendsAt(guess.start) && blendsAt(guess.start - 1)) return true;
  return guess.isSingle && firstItems(text, { ...guess, isSingle: false }, 3).items.length === 3;
}

function rowBefore(text: Text, layout: Layout, [from]: Range): Row | undefined {
  const { first, head } = layout;
  for (let line = first.line - 1; head.length === first.head.length && line >= Math.max(from, first.line - 3); line--) {
    const row = rowOf(text, layout, line);
    if (row?.digits.length === first.digits.length && (!row.isStray || first.isStray)) return row;
  }
  return undefined;
}

function read(text: Text, guess: Guess, goal: Goal, { skip, wordSize }: Opening, range: Range): Found | undefined {
  const { line, start, spelling, isSingle } = guess;
  // Leading zeros can be missing only from hexadecimal that was printed as a number.
  if (spelling.radix === 16 && spelling.size > 1 && spelling.size !== wordSize) return undefined;
  text.spend(200);
  const layout = layoutOf(text, guess);
  const rows = withoutCutNumber(text, spelling, rowsOfOnePrint(text, layout, range[1], skip, goal));
  const blends = !isSingle && blendsIn(text.tokens(line), start, spelling);
  const column = columnOf(text, layout, rows, blends);
  if (blends && column?.index !== start - 1) return undefined;
  // Without a signature, a row that follows another is the middle of something.
  const before = goal.isSigned ? undefined : rowBefore(text, layout, range);
  const follows = before && !(column && addressOf(before, column) >= addressOf(rows[0], column));
  if (follows && before.line === line - 1) return undefined;
  const isWhole: WholeTest = (bytes, length) => goal.isWhole(swapped(bytes, wordSize).subarray(skip), length - skip);
  const [listing, used] = column ? placed(text, rows, column) : joined(text, layout, rows, isWhole);
  if (used.length === 0) return undefined;
  const form = column ? `${RADIXES[spelling.radix]} with addresses` : `plain ${RADIXES[spelling.radix]}`;
  const warnings = [...(listing.warnings ?? []), ...doubtsAboutDigits(text, layout, used)];
  const next = used[used.length - 1].lastLine + 1;
  const stop = listing.stop ?? (next < range[1] ? garbledAt(text, layout, next) : undefined);
  return {
    ...withoutFirst(unswapped({ ...listing, form, warnings, stop }, wordSize), skip, line + 1),
    lines: [line + 1, used[used.length - 1].lastLine + 1],
    prequel: follows ? before.line + 1 : undefined,
    layout,
    wordSize,
    style: markOf(layout.first.items[0] ?? text.tokens(line)[start]),
  };
}

/** The first line, and the one after the last, counted from 0. */
export type Range = readonly [number, number];

function foundAt(text: Text, line: number, goal: Goal, range: Range): Found | undefined {
  for (const guess of guessesAt(text, line, goal)) {
    if (!goal.isSigned && isInWideRow(text, guess)) continue;
    const { digits } = firstItems(text, guess, OPENING_BYTES);
    if (!digits || goal.mayOpen?.(Buffer.from(digits.slice(0, 2 * OPENING_BYTES), "hex")) === false) continue;
    for (const opening of goal.openings(openingBytes(text, guess, range[1], goal.isSigned ? OPENING_BYTES : 8))) {
      const found = 2 * opening.skip < digits.length ? read(text, guess, goal, opening, range) : undefined;
      if (found && goal.accepts(found)) return found;
    }
  }
  return undefined;
}

/** Each run of bytes that is what `goal` seeks. */
export function scan(text: Text, goal: Goal, range: Range = [0, text.lines.length]): Found[] {
  const all: Found[] = [];
  for (let line = range[0]; line < range[1]; line++) {
    const found = goal.hint.test(text.lines[line]) ? foundAt(text, line, goal, range) : undefined;
    if (!found) continue;
    all.push(found);
    line = found.lines[1] - 1;
  }
  return all;
}
