// Signs that a number in a row has lost a digit, or has a wrong one.
import { charactersOf, type Layout, lettersOf, type Row } from "./rows.js";
import { markOf, numeralOf, type Spelling, type Text, type Token } from "./tokens.js";

const hasLeadingZeros = (rows: readonly Row[], radix: number): boolean =>
  rows.some(({ items }) => items.some((item) => /^0./.test(numeralOf(item, radix) ?? "")));

/** What touches the first and the last number of a row, and any punctuation after that. */
function edgesOf({ items, tail }: Row, hasCharacters: boolean): string {
  const isPunctuation = !hasCharacters && tail.length <= 4 && !/[\w'"]/.test(tail);
  return (items[0]?.gap.slice(-1) ?? "") + (isPunctuation ? tail : tail.slice(0, 1));
}

/** Noise may have taken the place of a digit. What the first two rows both have is no noise. */
function hasNoise(row: Row, rows: readonly Row[], hasCharacters: boolean): boolean {
  const odd = edgesOf(row, hasCharacters).match(/[^\s,;:|<>"'`+=$&.\\()[\]{}-]/g) ?? [];
  return odd.some((edge) => rows.length < 2 || [0, 1].some((at) => !edgesOf(rows[at], hasCharacters).includes(edge)));
}

/** A number without leading zeros may have lost digits unseen. That shows if other numbers have them. */
export function doubtsAboutDigits(text: Text, { spelling, hasCharacters }: Layout, rows: readonly Row[]): string[] {
  const { radix, size, digits } = spelling;
  const lengthOf = (item: Token): number => numeralOf(item, radix)?.length ?? 0;
  const isPadded = hasLeadingZeros(rows, radix);
  // C's %#x gives zero neither a mark nor a second digit.
  const isMarked = rows[0].items.some(markOf);
  const isShort = (item: Token): boolean => lengthOf(item) < Math.min(digits, radix === 16 ? 2 * size : digits);
  const short =
    isPadded &&
    size > 0 &&
    rows.find(({ items }) => items.some((item) => isShort(item) && !(isMarked && item.text === "0")));
  const unlike = rows.slice(0, hasCharacters ? -1 : 0).find(({ digits, tail }) => {
    const [shown, meant] = [lettersOf(tail), charactersOf(digits)];
    return tail.trim() !== "" && shown !== meant && Math.abs(shown.length - meant.length) <= 1;
  });
  const noisy = size > 0 && rows.find((row) => hasNoise(row, rows, hasCharacters));
  const doubts: string[] = [];
  if (noisy) doubts.push(`line ${noisy.line + 1} has a stray character against a number, so it may be garbled`);
  if (short) doubts.push(`line ${short.line + 1} has a number with fewer digits than the others, so it may be garbled`);
  if (unlike) doubts.push(`the bytes on line ${unlike.line + 1} differ from the characters beside them`);
  text.spend(rows.length);
  return doubts;
}

/** Drops the last number if the text ends in the middle of it. */
export function withoutCutNumber(text: Text, { radix, size, digits }: Spelling, rows: Row[]): Row[] {
  const last = rows[rows.length - 1];
  const numeral = last.items.slice(-1).map((item) => numeralOf(item, radix) ?? "")[0] ?? "";
  const isAtEnd = last.line === text.lines.length - 1 && last.tail === "";
  const isPadded = hasLeadingZeros(rows, radix);
  const mayGoOn = size > 0 && numeral.length < digits && parseInt(numeral, radix) * radix < 256 ** size;
  if (!isAtEnd || !mayGoOn || !(isPadded || (radix === 16 && size > 1))) return rows;
  // Half a byte is reported, and never decoded.
  const half = "0".repeat(numeral.length % 2);
  return [
    ...rows.slice(0, -1),
    { ...last, items: last.items.slice(0, -1), digits: last.digits.slice(0, -2 * size) + half },
  ];
}
