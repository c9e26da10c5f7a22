// Learns from the first line of a dump what its lines share, and reads the lines that are like it.
import { digitsOf, markOf, numeralOf, type Spelling, type Text, type Token } from "./tokens.js";

/** A guess at where a dump starts, and how it is written. */
export interface Guess {
  readonly line: number;
  /** How many tokens come before the bytes on that line. */
  readonly start: number;
  readonly spelling: Spelling;
  /** Each line has one number that counts, among others. */
  readonly isSingle: boolean;
}

/** A line of a dump: a head, such as a timestamp, a tag or an address; then bytes; then a tail. */
export interface Row {
  readonly line: number;
  readonly lastLine: number;
  readonly head: readonly Token[];
  readonly items: readonly Token[];
  /** The bytes, in hexadecimal. */
  readonly digits: string;
  readonly tail: string;
  /** The tail has words or numbers that the first row does not account for. */
  readonly isStray: boolean;
}

export interface Layout {
  readonly spelling: Spelling;
  readonly first: Row;
  /** What every later row starts with. The first row may have a label as well. */
  readonly head: readonly Token[];
  /** What stands between two bytes of the first row. */
  readonly joint: string | undefined;
  readonly maxItems: number;
  /** The tail shows the bytes again, as characters. */
  readonly hasCharacters: boolean;
  /** A row goes on in lines that have no head. */
  readonly isWrapped: boolean;
}

type Style = Pick<Layout, "spelling" | "joint" | "maxItems"> & Partial<Pick<Layout, "first" | "hasCharacters">>;

/** A colon ends an address, unless the first row has it between its bytes. */
const USUAL_JOINT = /^[,;|-]{0,2}$/;
const COMMENT = /^[\s,;)\]}]{0,99}(?:\/[/*]|[#|>])/;
const LOOK_AHEAD_LINES = 8;
const MAX_CHARACTERS = 64;

/** The letters and digits of a text. Tools differ in how they show other characters, and in their order in a word. */
export const lettersOf = (text: string): string => (text.toLowerCase().match(/[a-z\d]/g) ?? []).sort().join("");
export const charactersOf = (digits: string): string => lettersOf(Buffer.from(digits, "hex").toString("latin1"));

/** How many items are left when the column of characters is taken off, which can look like more of them. */
function countBeforeCharacters(line: string, items: readonly Token[], digits: readonly string[]): number | undefined {
  if (items.length > MAX_CHARACTERS || line.length > 12 * MAX_CHARACTERS) return undefined;
  for (let count = items.length; count > 0 && count > items.length - 8; count--) {
    const tail = line.slice(items[count - 1].end);
    if (tail.trim() && lettersOf(tail) === charactersOf(digits.slice(0, count).join(""))) return count;
  }
  return undefined;
}

function rowAt(text: Text, line: number, start: number, style: Style): Row {
  const { spelling, joint, maxItems, first, hasCharacters } = style;
  const tokens = text.tokens(line);
  const digits: string[] = [];
  for (let at = start; at < tokens.length && digits.length < maxItems; at++) {
    const isJoined = at === start || tokens[at].joint === joint || USUAL_JOINT.test(tokens[at].joint);
    const next = isJoined && digitsOf(tokens[at], spelling);
    if (!next) break;
    digits.push(next);
  }
  const items = tokens.slice(start, start + digits.length);
  const count = hasCharacters ? countBeforeCharacters(text.lines[line], items, digits) : undefined;
  digits.length = items.length = count ?? items.length;
  const tail = text.lines[line].slice(tokens[start + items.length - 1]?.end);
  const isLikeFirst =
    first?.isStray === true && (items.length === first.items.length || tail.trim() === first.tail.trim());
  const isExplained = count !== undefined || isLikeFirst || (hasCharacters && items.length === maxItems);
  const isStray = start + items.length < tokens.length && !isExplained && !COMMENT.test(tail);
  const row = { line, lastLine: line, head: tokens.slice(0, start), items, digits: digits.join(""), tail, isStray };
  text.spend(items.length + (start >> 3) + (row.digits.length >> 6));
  return row;
}

/** The first `count` items of a guess. That is enough to rule most guesses out. */
export function firstItems(text: Text, { line, start, spelling, isSingle }: Guess, count: number): Row {
  const joint = text.tokens(line)[start + 1]?.joint;
  return rowAt(text, line, start, { spelling, joint, maxItems: isSingle ? 1 : count });
}

const marksIn = (token: Token | undefined): string => token?.joint.replace(/[^:=,;>|]/g, "") ?? "";
const shapeOf = (token: Token): string =>
  token.text.length > 64 ? "" : numeralOf(token) ? "0" : token.text.replace(/[\d.]+(?:e[-+]?\d+)?/g, "0");

/** Heads are alike if only their numbers differ. A number with leading zeros does not get shorter. */
function hasHead(tokens: readonly Token[], model: readonly Token[], length: number): boolean {
  for (let at = 0; at < length; at++) {
    const [token, wanted] = [tokens[at], model[at]];
    if (!token || (token.text !== wanted.text && shapeOf(token) !== shapeOf(wanted))) return false;
    if (/^(?:0x)?0[\da-f]+$/.test(wanted.text) && token.text.length < wanted.text.length) return false;
    if (tokens[at + 1] && marksIn(tokens[at + 1]) !== marksIn(model[at + 1])) return false;
  }
  return true;
}

/** Whether the token before `start` would pass for one more of the bytes that begin there. */
export function blendsIn(tokens: readonly Token[], start: number, spelling: Spelling): boolean {
  const [before, token, after] = [tokens[start - 1], tokens[start], tokens[start + 1]];
  if (!before || !digitsOf(before, spelling) || markOf(before) !== markOf(token)) return false;
  if (spelling.size === 0 && before.text.length !== token.text.length) return false;
  // A dash or a bar may part the halves of a row.
  const half = tokens.slice(Math.max(0, start - 4), start);
  const isByte = (other: Token, at: number): boolean =>
    other.text.length <= token.text.length + 1 &&
    !!digitsOf(other, spelling) &&
    (at === 0 || other.joint === after?.joint);
  if (half.length === 4 && USUAL_JOINT.test(token.joint) && half.every(isByte)) return true;
  if (after ? token.joint !== after.joint : !USUAL_JOINT.test(token.joint)) return false;
  // The seconds of a time belong to the number before them.
  return start < 2 || before.joint === token.joint || /\s/.test(before.gap) || !numeralOf(tokens[start - 2]);
}

const isClean = ({ items, isStray }: Row): boolean => items.length > 0 && !isStray;

/** `limit` bounds the items that are read from one line. */
export function layoutOf(text: Text, guess: Guess, limit = Infinity): Layout {
  const { line, start, spelling, isSingle } = guess;
  const tokens = text.tokens(line);
  const loose = { spelling, joint: tokens[start + 1]?.joint, maxItems: isSingle ? 1 : limit };
  const trimmed = rowAt(text, line, start, { ...loose, hasCharacters: !isSingle });
  const hasCharacters =
    trimmed.digits.length >= 8 &&
    trimmed.tail.length < 4 * MAX_CHARACTERS &&
    /[^\s\da-fx,;:"'\]-]/i.test(trimmed.tail) &&
    lettersOf(trimmed.tail) === charactersOf(trimmed.digits);
  const first = hasCharacters || trimmed.items.length > MAX_CHARACTERS ? trimmed : rowAt(text, line, start, loose);
  text.spend(50);
  const style = { ...loose, first, hasCharacters, maxItems: hasCharacters ? first.items.length : loose.maxItems };

  const isRow = (at: number, length: number): boolean =>
    hasHead(text.tokens(at), tokens, length) && isClean(rowAt(text, at, length, style));
  const later = text.lines.slice(line + 1, line + 1 + LOOK_AHEAD_LINES).map((_, index) => line + 1 + index);
  const lengths = [start];
  for (let length = Math.min(start - 1, 24); length >= 0 && !isSingle; length--)
    if (!blendsIn(tokens, length, spelling)) lengths.push(length);
  let shared: number | undefined;
  for (const at of later) shared ??= lengths.find((length) => isRow(at, length));
  const isWrapped = shared === 0 && start > 0 && isRow(line + 1, 0) && later.some((at) => isRow(at, start));
  const head = tokens.slice(0, isWrapped ? start : (shared ?? start));
  return { ...style, head, isWrapped };
}

/** The line as a row, if it has the head. The row may have no bytes. */
export function rowOf(text: Text, layout: Layout, line: number): Row | undefined {
  const { first, head } = layout;
  const isLike = hasHead(text.tokens(line), text.tokens(first.line), head.length);
  return isLike ? rowAt(text, line, head.length, layout) : undefined;
}

function unwrapped(text: Text, layout: Layout, row: Row): Row {
  const parts = [row];
  for (let line = row.line + 1; layout.isWrapped && line < text.lines.length && !rowOf(text, layout, line); line++) {
    const part = rowAt(text, line, 0, layout);
    if (!isClean(part)) break;
    parts.push(part);
  }
  if (parts.length === 1) return row;
  const digits = parts.map((part) => part.digits).join("");
  return { ...row, lastLine: row.line + parts.length - 1, items: parts.flatMap((part) => part.items), digits };
}

/** The rows before line `end`. Up to `patience` other lines may come between two of them. */
export function* rowsOf(text: Text, layout: Layout, end: number, patience: number): Generator<Row> {
  let last = layout.first.line;
  for (let line = last; line < end && line <= last + 1 + patience; line++) {
    const found = line === layout.first.line ? layout.first : rowOf(text, layout, line);
    // A lone address ends a `hexdump`, but only after a star: elsewhere it is some other number.
    if (!found || (found.items.length === 0 && !isStar(text.lines[line - 1]))) continue;
    const row = unwrapped(text, layout, found);
    yield row;
    last = line = row.lastLine;
  }
}

/** A star stands for lines like the one before it. */
export const isStar = (line: string): boolean => /(?:^|[\s>])\*$/.test(line.trimEnd().slice(-2));
