// A text as lines of tokens, and the ways in which a token can spell bytes.
import { badDump } from "../listing.js";

/** A run of letters and digits, in lower case. */
export interface Token {
  readonly text: string;
  /** What stands between it and the token before. */
  readonly gap: string;
  /** The same without spaces, quotes and a minus sign. */
  readonly joint: string;
  readonly isNegative: boolean;
  readonly end: number;
}

export interface Spelling {
  readonly radix: number;
  /** The bytes in each number, which then needs no leading zeros. With 0, digits pair up as they come. */
  readonly size: number;
  /** The most digits in a number. */
  readonly digits: number;
}

/** It bounds the search through a hostile text. The longest dump that is allowed takes about half. */
const MAX_STEPS = 4_000_000;

/** A fraction is one token, so that no part of a time passes for a byte. Bytes with dots between them stay apart. */
const TOKEN = /(?<!\.)\d+\.\d+(?:e[-+]?\d+)?(?![.a-z\d])|(?<=^|[,;])\de[-+]\d\d?(?=[,;])|[a-z\d]+/gi;

/** Splits each line when it is first needed, and counts the work. Lines count from 0 here. */
export class Text {
  readonly lines: readonly string[];
  readonly #tokens: Token[][] = [];
  #steps = 0;

  constructor(lines: readonly string[]) {
    this.lines = lines;
  }

  spend(steps: number): void {
    if ((this.#steps += steps) > MAX_STEPS)
      throw badDump("it has too many numbers that might start a dump; cut it down to the lines of the dump");
  }

  tokens(line: number): readonly Token[] {
    this.spend(1);
    return (this.#tokens[line] ??= tokensOf(this.lines[line]));
  }

  /** It holds at most a mail's quoting or a kernel's timestamp. */
  isBlank(line: number): boolean {
    const text = this.lines[line];
    return text.length < 100 && /^(?:[\s>|+"'`]|\[\s*\d+\.\d+\])*$/.test(text);
  }
}

function tokensOf(line: string): Token[] {
  const tokens: Token[] = [];
  let end = 0;
  for (const { 0: text, index } of line.matchAll(TOKEN)) {
    const gap = line.slice(end, index);
    const isNegative = gap.endsWith("-") && (gap.length > 1 || end === 0);
    const joint = gap === " " ? "" : (isNegative ? gap.slice(0, -1) : gap).replace(/[\s"'`$]/g, "");
    end = index + text.length;
    tokens.push({ text: text.toLowerCase(), gap, joint, isNegative, end });
  }
  return tokens;
}

const NUMERALS: Record<number, RegExp> = {
  16: /^(?:0?x|h)?([\da-f]+)(?:h|u8|ul?)?$/,
  10: /^(\d+)(?:u8|ul?)?$/,
  8: /^(?:0o)?([0-7]+)$/,
  2: /^(?:0?b)?([01]+)b?$/,
};

/** A token's digits, without the marks of its radix. */
export const numeralOf = ({ text }: Token, radix = 16): string | undefined => NUMERALS[radix].exec(text)?.[1];

/** Such as the 0x of 0x53. */
export const markOf = ({ text }: Token): string => /^0?x|h$/.exec(text)?.[0] ?? "";

/** The hexadecimal digits of the bytes that a token spells, highest first. */
export function digitsOf(token: Token, { radix, size, digits }: Spelling): string | undefined {
  let numeral = numeralOf(token, radix);
  if (!numeral || size === 0) return numeral;
  // C and Java extend the sign of a byte, and an assembler wants a digit first.
  if (radix === 16 && size === 1 && numeral.length > 2)
    numeral = numeral.replace(/^f{6}(?=[89a-f].$)|^0(?=[a-f].$)/, "");
  const [value, limit] = [parseInt(numeral, radix), 256 ** size];
  if (numeral.length > digits || value >= limit) return undefined;
  if (token.isNegative && (value > limit / 2 || radix < 10)) return undefined;
  return (token.isNegative ? (limit - value) % limit : value).toString(16).padStart(2 * size, "0");
}

/** The ways to read the first token of a dump. It is never a small number, and so shows how large the others are. */
export function spellingsOf(token: Token): Spelling[] {
  const spellings: Spelling[] = [];
  for (const radix of [16, 10, 2, 8]) {
    const length = numeralOf(token, radix)?.length;
    if (!length || length < (radix === 2 ? 7 : radix === 8 ? 3 : 1)) continue;
    const sized = (length > 32 ? [] : [1, 2, 4])
      .map((size) => ({ radix, size, digits: Math.max(length, Math.ceil((8 * size) / Math.log2(radix))) }))
      .find((spelling) => digitsOf(token, spelling));
    if (sized) spellings.push(sized);
    if (radix === 16 && length > 2) spellings.push({ radix, size: 0, digits: Infinity });
  }
  return spellings;
}
