// Rows without addresses. Only their order places their bytes, so a line that is lost shifts all that follows.
import { type Listing, quote } from "../listing.js";
import { isStar, type Layout, type Row, rowOf } from "./rows.js";
import { digitsOf, numeralOf, type Text } from "./tokens.js";

/** Whether the bytes are all there, from the first of them and their count. */
export type WholeTest = (start: Buffer, length: number) => boolean;

/** As many as 256 headers take. */
const START_DIGITS = 2 * 8 * 257;

/** What `md5sum` and its kind print, which mails put after a dump. */
const CHECKSUM = /^\W{0,9}[\da-f]{32,128}\s+[*/.a-z-]/i;

/** Tells a garbled row from another task's message. */
function standsForBytes(text: Text, { head, first }: Layout, line: number): boolean {
  if (CHECKSUM.test(text.lines[line])) return false;
  const tokens = text.tokens(line).slice(head.length, head.length + 64);
  const rest = tokens.map((token) => token.text.slice(0, 256)).join("");
  const numerals = rest.replace(/[^\da-fxh]/g, "").length;
  return numerals >= Math.max(6, Math.min(16, first.digits.length / 2)) && numerals >= 0.85 * rest.length;
}

const isElision = (line: string): boolean =>
  isStar(line) || /(?:^|[\s>[(])(?:\.\.\.|…)[\])]?$/.test(line.trimEnd().slice(-5));

/** Says so if the line is a garbled row, or a mark for rows that were left out. A row that is sound but unused starts another print. */
export function garbledAt(text: Text, layout: Layout, line: number): string | undefined {
  const row = rowOf(text, layout, line);
  const isSound = row !== undefined && !row.isStray && (row.items.length > 0 || text.tokens(line).length === 1);
  const isGarbled = !isSound && !text.isBlank(line) && standsForBytes(text, layout, line);
  if (!isGarbled && !isElision(text.lines[line])) return undefined;
  return `line ${line + 1} is not part of it: ${quote(text.lines[line].replace(/^[\s>]*(?:\[\s*\d+\.\d+\] )?/, "").trimEnd())}`;
}

/** The first row whose length is wrong, or that repeats the one before it. */
function judged(rows: readonly Row[], isPlain: boolean): Pick<Listing, "fault" | "warnings"> & { oddity?: string } {
  const inner = rows.slice(0, -1);
  const width = (inner.length > 2 && inner[1].digits.length === inner[2].digits.length ? inner[1] : rows[0]).digits;
  const unlike = inner.filter(({ digits }) => digits.length !== width.length);
  const odd = unlike.length > 0 ? inner.find(({ digits }) => digits.length % 2 === 1) : undefined;
  if (odd) return { fault: `line ${odd.line + 1} has an odd number of hexadecimal digits` };
  const isVaried = (digits: string): boolean => digits.length >= 8 && new Set(digits.slice(0, 64)).size > 3;
  const copy = rows.find(({ digits }, index) => digits === rows[index - 1]?.digits && isVaried(digits));
  const repeated = copy && `line ${copy.line + 1} repeats the one before it`;
  if (repeated && width.length >= 32) return { warnings: [`${repeated}, so bytes may be out of place`] };
  if (unlike.length !== 1) return repeated ? { oddity: repeated } : {};
  const oddity = `line ${unlike[0].line + 1} is not as long as the others`;
  return isPlain ? { warnings: [`${oddity}, so bytes may be missing`] } : { oddity };
}

/** Joins rows. It reads on past other lines only for as long as the bytes are not whole. */
export function joined(
  text: Text,
  layout: Layout,
  rows: readonly Row[],
  isWhole: WholeTest,
): [Omit<Listing, "form">, Row[]] {
  const { first, spelling } = layout;
  const used = [rows[0]];
  const warnings: string[] = [];
  let start = rows[0].digits.slice(0, START_DIGITS);
  let length = rows[0].digits.length;
  const passed = new Set<string>();
  let skipped: string | undefined;
  let sequel: number | undefined;
  const isWholeWith = (digits: string): boolean => {
    text.spend(start.length >> 5);
    return isWhole(Buffer.from(start, "hex"), (length + digits.length) >> 1);
  };
  const isFull = ({ digits }: Row): boolean => digits.length >= 0.75 * rows[0].digits.length;
  const goesOn = (row: Row): string => `line ${row.line + 1} goes on with ${quote(row.tail.trim())}`;
  const after = text.tokens(first.line).slice(first.head.length + first.items.length);
  const isRemark = !first.tail.includes("...") && after.filter((token) => digitsOf(token, spelling)).length < 2;
  const hasSameTail = ({ items, tail }: Row): boolean =>
    items.length === first.items.length || (items.length < first.items.length && /\w/.test(tail));
  const isCut = first.isStray && (rows.length === 1 ? !isRemark : !hasSameTail(rows[1]));
  // A logic analyser prints what was sent on the line after what was received.
  const isAlone =
    first.head.length > 0 && rows.length === 2 && rows[1].digits.length === length && length > 128 && isWholeWith("");
  let stop = isCut ? goesOn(first) : undefined;

  for (const row of stop || isAlone ? [] : rows.slice(1)) {
    if (row.isStray && !standsForBytes(text, layout, row.line)) continue;
    const previous = used[used.length - 1];
    const others: number[] = [];
    for (let line = previous.lastLine + 1; line < row.line; line++) if (!text.isBlank(line)) others.push(line);
    for (const line of others) stop ??= garbledAt(text, layout, line);
    const isApart = others.length > 0;
    if (isApart && !row.isStray && row.digits.length >= Math.min(8, first.digits.length)) sequel = row.line + 1;
    const shapes = others.map((line) => text.lines[line].replace(/\d+/g, ""));
    const isDue = (): boolean => shapes.every((shape) => passed.has(shape)) || !isWholeWith("");
    const isRest = (): boolean => isFull(previous) && (isFull(row) || isWholeWith(row.digits));
    if (stop || (isApart && !(isDue() && isRest()))) break;
    for (const shape of shapes) passed.add(shape);
    sequel = undefined;
    if (row.isStray) stop = goesOn(row);
    if (row.isStray && isWholeWith("")) break;
    if (isApart) skipped ??= `line ${others[0] + 1} was passed over`;
    const label = others.find((line) => text.lines[line].trimEnd().endsWith(":"));
    if (label !== undefined) warnings[0] ??= `line ${label + 1} may start other data, but the dump was read on past it`;
    used.push(row);
    length += row.digits.length;
    if (start.length < START_DIGITS) start += row.digits.slice(0, START_DIGITS);
    if (stop) break;
  }

  const isBareHex = spelling.radix === 16 && used.every(({ head }) => head.every(({ text }) => /\./.test(text)));
  const isPlain =
    isBareHex && !skipped && used.every(({ items }) => items.every((item) => (numeralOf(item)?.length ?? 0) > 1));
  const { fault, warnings: more = [], oddity = skipped } = judged(used, isPlain);
  if (length % 2 === 1)
    warnings.push(`line ${used[used.length - 1].line + 1} ends in half a byte, so the dump may be cut short`);
  const lineOf = (offset: number): number => {
    let end = 0;
    return (used.find(({ digits }) => (end += digits.length) > 2 * offset) ?? used[used.length - 1]).line + 1;
  };
  const printed = (isAlone ? used : rows).reduce(
    (sum, row) => sum + (row === rows[0] || !row.isStray ? row.digits.length / 2 : 0),
    0,
  );
  const segments = [{ address: 0, bytes: Buffer.from(used.map(({ digits }) => digits).join(""), "hex") }];
  return [
    { segments, fault, warnings: [...more, ...warnings], stop, sequel, clues: { isPlain, oddity, lineOf, printed } },
    used,
  ];
}
