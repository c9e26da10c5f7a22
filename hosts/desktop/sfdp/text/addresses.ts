// Rows whose heads hold an address or a count, which says where their bytes belong.
import { hex } from "../../../../src/base/bytes.js";
import { type Listing, quote } from "../listing.js";
import { isStar, type Layout, type Row } from "./rows.js";
import { numeralOf, type Text } from "./tokens.js";

/** SFDP addresses have 24 bits. It also bounds what the stars of one dump may stand for. */
const SPACE_BYTES = 0x1000000;
const SAMPLE_ROWS = 256;

/** The token of each head that counts. */
export interface Column {
  readonly index: number;
  readonly radix: number;
  /** The bytes in each step: it may count bytes, words or rows. */
  readonly unit: number;
}

const lengthOf = (row: Row): number => row.digits.length >> 1;

/** A label may end in the number, as DW12 does. */
const numeralIn = ({ head }: Row, index: number): string =>
  numeralOf(head[index]) ?? /^[a-z]+(\d+)$/.exec(head[index].text)?.[1] ?? "";

/** A timestamp also rises, and by chance may keep step with the bytes. But it is decimal, and starts anywhere. */
function mayBeAddresses(numerals: readonly string[], radix: number): boolean {
  const [first] = numerals;
  if (parseInt(first, radix) <= 1) return true;
  if (radix !== 16) return false;
  return numerals.some((numeral) => /[a-f]/.test(numeral)) || (numerals.length <= 10 && /^0|.{8}/.test(first));
}

/** The column that rises by the length of most rows. Failing that, addresses that jump, just before the bytes. */
export function columnOf(text: Text, { head }: Layout, all: readonly Row[], mustFit: boolean): Column | undefined {
  const rows = all.slice(0, SAMPLE_ROWS).filter((row, index) => index === 0 || !row.isStray);
  let best: Column | undefined;
  let mostFits = 0;
  for (let index = head.length - 1; index >= (mustFit ? Math.max(0, head.length - 1) : 0); index--) {
    const numerals = rows.map((row) => numeralIn(row, index));
    text.spend(numerals[0] ? 2 * rows.length : 1);
    for (const radix of numerals[0] ? [16, 10, 8] : []) {
      const values = numerals.map((numeral) => parseInt(numeral, radix));
      // Where the first address comes again, another dump starts.
      const again = values.indexOf(values[0], 2);
      const steps = values.slice(1, again < 0 ? undefined : again).map((value, at) => value - values[at]);
      if (!mayBeAddresses(numerals.slice(0, steps.length + 1), radix)) continue;
      for (const unit of [1, 4, lengthOf(rows[0])]) {
        const fits = steps.filter((step, at) => step * unit === lengthOf(rows[at])).length;
        if (fits > mostFits && 2 * fits >= steps.length) [best, mostFits] = [{ index, radix, unit }, fits];
      }
      const mayJump = !mustFit && radix === 16 && index === head.length - 1 && numerals[0].length > 1;
      if (mayJump && values[0] % 4 === 0 && steps.every((step) => step > 0 && step % 4 === 0))
        best ??= { index, radix, unit: 1 };
    }
  }
  return best;
}

/** The address of a row, in bytes. */
export const addressOf = (row: Row, { index, radix, unit }: Column): number =>
  parseInt(numeralIn(row, index), radix) * unit;

/** Puts each row at its address. Other lines may come between the rows, and addresses may jump. */
export function placed(text: Text, rows: readonly Row[], column: Column): [Omit<Listing, "form">, Row[]] {
  const origin = addressOf(rows[0], column);
  const pieces = [{ address: 0, end: 0, parts: [] as Buffer[] }];
  const used: Row[] = [];
  const warnings: string[] = [];
  const lengths = rows
    .slice(0, SAMPLE_ROWS)
    .map(lengthOf)
    .sort((a, b) => a - b);
  const width = lengths[lengths.length >> 1];
  const isRegular = lengths.length >= 4 && lengths.filter((length) => length === width).length > lengths.length / 2;
  let end = 0;
  let hasGoneBack = false;
  let fault: string | undefined;
  for (const row of rows) {
    const previous = used.at(-1) ?? row;
    const start = addressOf(row, column) - origin;
    const gap = start - end;
    const repeats = text.lines.slice(previous.lastLine + 1, row.line).some(isStar) && lengthOf(previous) > 0;
    const isCopy = previous !== row && gap === -lengthOf(row) && row.digits === previous.digits;
    if (isCopy || Number.isNaN(start) || (row.isStray && gap !== 0)) continue;
    if (previous !== row && start <= 0) break;
    // Tables that are printed in the order of their headers may go back, but only to where nothing is yet.
    text.spend(hasGoneBack || gap < 0 ? pieces.length : 0);
    const overlaps =
      (hasGoneBack ||= gap < 0) && pieces.some((piece) => start < piece.end && start + lengthOf(row) > piece.address);
    const isShort = gap > 0 && lengthOf(previous) < width;
    const [number, before] = [row.line + 1, previous.line + 1];
    if (isShort && previous.isStray)
      fault = `line ${before} has ${quote(previous.tail.trim().split(/\s/, 1)[0])} where a byte should be`;
    else if (previous.digits.length % 2 === 1 && previous !== row)
      fault = `line ${before} has an odd number of hexadecimal digits`;
    else if (overlaps)
      fault = `line ${number} has the address ${row.head[column.index].text}, but the lines before reach ${hex(pieces.reduce((most, piece) => Math.max(most, piece.end), 0))}h`;
    else if (start + lengthOf(row) > SPACE_BYTES && repeats)
      fault = `line ${number} has an address beyond the 16 MiB of SFDP space`;
    if (fault || start + lengthOf(row) > SPACE_BYTES) break;
    if (isShort && previous.items.length > 1 && (gap % 4 !== 0 || gap + lengthOf(previous) === width))
      warnings[0] ??= `line ${before} is shorter than the others, so its bytes may be out of place`;
    if (isRegular && row.items.length > 1 && lengthOf(row) > width)
      warnings[0] ??= `line ${number} is longer than the others, so its bytes may be out of place`;
    if (gap > 0 && repeats && !hasGoneBack) {
      text.spend(gap >> 4);
      pieces[pieces.length - 1].parts.push(Buffer.alloc(gap, previous.digits, "hex"));
    } else if (gap !== 0) pieces.push({ address: start, end: start, parts: [] });
    pieces[pieces.length - 1].parts.push(Buffer.from(row.digits, "hex"));
    used.push(row);
    pieces[pieces.length - 1].end = end = start + lengthOf(row);
  }
  const runs: typeof pieces = [];
  for (const piece of pieces.sort((a, b) => a.address - b.address)) {
    const last = runs.at(-1);
    if (last?.end !== piece.address) runs.push(piece);
    else {
      for (const part of piece.parts) last.parts.push(part);
      last.end = piece.end;
    }
  }
  const segments = runs.map(({ address, parts }) => ({ address, bytes: Buffer.concat(parts) }));
  return [{ segments, origin, fault, warnings }, used];
}
