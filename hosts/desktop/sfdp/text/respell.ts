// Rewrites the spellings in which a token is not a number, so that the search can read them. Lines keep their numbers.
const hexOf = (bytes: Buffer): string => bytes.toString("hex").replace(/../g, "$& ");

const STRING = /(?<![a-z\d])b?(["'])((?:\\.?|(?!\1)[^\\])*)(?:\1|$)/gi;
const NUMERIC_ESCAPE = /\\(?:x[\da-f]{2}|[0-3][0-7]{2}|u00)/i;
const CHARACTER = /\\(?:x([\da-f]{2})|u00([\da-f]{2})|([0-7]{1,3})|(.?))|[^]/gi;
const ESCAPES: Record<string, number> = {
  a: 7,
  b: 8,
  t: 9,
  n: 10,
  v: 11,
  f: 12,
  r: 13,
  e: 27,
  "\\": 92,
  "'": 39,
  '"': 34,
};

/** What cannot be read stays as a word, at which the dump then ends. */
function unescaped(body: string, isUtf8: boolean): string {
  return body.replace(CHARACTER, (character, hex?: string, unicode?: string, octal?: string, letter?: string) => {
    if (isUtf8 && /^[\xa0-\ud7ff\ue000-\ufffc]$/.test(character)) return hexOf(Buffer.from(character));
    const ascii = /[ -~]/.test(character) ? character.charCodeAt(0) : NaN;
    const number = octal ? parseInt(octal, 8) : parseInt(hex ?? unicode ?? "", 16);
    const byte = letter !== undefined ? ESCAPES[letter] : character.length > 1 ? number : ascii;
    return byte < 256 ? `${byte.toString(16).padStart(2, "0")} ` : "unreadable ";
  });
}

/** Strings as Python, C and gdb write them. */
function withoutEscapes(line: string): string {
  if (line.length > 65_536 || !(NUMERIC_ESCAPE.test(line) || line.includes("b'SFDP"))) return line;
  // gdb shows bytes as a character wherever they happen to spell one in UTF-8.
  const isUtf8 = /\$\d+ = /.test(line);
  return line.replace(STRING, (whole, _, body: string) =>
    NUMERIC_ESCAPE.test(body) || whole.startsWith("b'SFDP") ? `"${unescaped(body, isUtf8)}"` : whole,
  );
}

const ECHO = /(?<![\w.])(-?\d{1,3}|(?:0x)?[\da-f]{2})(\)?) '(\\[0-7]{1,3}|\\x[\da-f]{2}|\\?.)'/gi;

/** A debugger shows each byte twice, as in 83 'S', and the character could pass for one more. */
function withoutEchoes(line: string): string {
  if (!line.includes(" '")) return line;
  return line.replace(ECHO, (whole, number: string, bracket: string, character: string) => {
    const byte = parseInt(unescaped(character, false), 16);
    return [Number(number) & 0xff, parseInt(number, 16)].includes(byte) ? number + bracket : whole;
  });
}

const INDEX = /(?:"(\d{1,4})"|(?:\b\w{1,16})?\[(?:0x)?([\da-f]{1,4})\]) ?[=:]/gi;

const BARE_INDEX = /(?<=^|[\s{])([\da-f]{1,4}):/gi;

const THREE_INDEXES = /(?:^|[\s{])([\da-f]{1,4}): ?\w{1,4},? ([\da-f]{1,4}): ?\w{1,4},? ([\da-f]{1,4}):/i;

function hasBareIndexes(line: string): boolean {
  const [, first, ...others] = THREE_INDEXES.exec(line) ?? [];
  const counts = (radix: number): boolean =>
    others.every((index, at) => parseInt(index, radix) === parseInt(first, radix) + at + 1);
  return others.length > 0 && [10, 16].some(counts);
}

/** JSON or a loop may put an index before each byte of a line. One that is out of step stays, and ends the dump. */
function withoutIndexes(line: string, count: { last?: string | undefined }): string {
  let { last } = count;
  count.last = undefined;
  const isBare = hasBareIndexes(line);
  if (!isBare && (!/[\]"] ?[=:]/.test(line) || (line.match(INDEX)?.length ?? 0) < 4)) return line;
  let isFirst = true;
  return line
    .replace(/"\d{0,4}"?$/, "")
    .replace(isBare ? BARE_INDEX : INDEX, (whole, quoted?: string, bracketed?: string) => {
      const [previous, index] = [last, (count.last = last = quoted ?? bracketed ?? "")];
      if (isFirst) {
        isFirst = false;
        // The count goes on from the line before, unless it starts again.
        if (parseInt(index, 16) <= 1) return "";
      }
      const isNext = (radix: number): boolean => !previous || parseInt(index, radix) === parseInt(previous, radix) + 1;
      return [10, 16].some(isNext) ? "" : `index ${whole}`;
    })
    .replace(/"\d{1,4}"(?![,}\]])/g, "index $&");
}

/** Casts, Python's b, marks with no space before them or one after them, and gdb's symbols and counts of equal bytes. */
function withoutAsides(line: string): string {
  let repeats = 4096;
  if (!/[<('"]|0x..0x|0x /i.test(line)) return line;
  return line
    .replace(/(?<=^|[\s(=])b(?=["'][\da-f]{2}[ :,-])/g, "")
    .replace(/0x (?=[\da-f](?:\b|0x))/gi, "0x0")
    .replace(/(?<=0x[\da-f]{2})(?=0x)/gi, " ")
    .replace(/ <[\w.]{1,64}(?:\+\d+)?>(?=:)|\((?:byte|uint8_t)\) ?/g, "")
    .replace(/(?<!\w)(\w{1,10})[ "]{1,3}<repeats (\d{1,4}) times>/g, (whole, item: string, count: string) =>
      Number(count) > 0 && (repeats -= Number(count)) >= 0 ? Array(Number(count)).fill(item).join(", ") : whole,
    );
}

/** It starts as the signature does, or as a basic table does, and goes on in the last word of each full line. */
function decodeBase64(lines: string[]): void {
  let width = 0;
  lines.forEach((line, index) => {
    const start = /(?<![\w+/])(?:U0ZEU[\w+/-]{11,}|[4-9+/][\w+/]{3}\/[\w+/]{43,})={0,2}/.exec(line);
    const next = width > 0 ? /(?<=^|[\s"'])[\w+/-]{2,}={0,2}(?=["']?\s*$)/.exec(line.slice(0, 1000)) : null;
    const match = start && !/^[\da-f]+$/i.test(start[0]) ? start : next && next[0].length <= width ? next : null;
    const word = match?.[0] ?? "";
    width =
      word.length % 4 === 0 && !word.endsWith("=") && (match === start || word.length === width) ? word.length : 0;
    if (match && (match === start || word.length % 4 === 0))
      lines[index] =
        line.slice(0, match.index) + hexOf(Buffer.from(word, "base64")) + line.slice(match.index + word.length);
  });
}

export function respelled(lines: readonly string[]): string[] {
  const copy = lines.slice();
  decodeBase64(copy);
  const count = {};
  let room = 4 * 1024 * 1024;
  return copy.map((line) => {
    const longer = room > 0 ? withoutAsides(withoutIndexes(withoutEscapes(withoutEchoes(line)), count)) : line;
    room -= Math.max(0, longer.length - line.length);
    return longer;
  });
}

/** Undoes a terminal's folding, which breaks lines at one column, even inside a number. */
export function unfolded(lines: readonly string[]): string[] | undefined {
  const width = lines.reduce((most, line) => Math.max(most, line.length), 0);
  if (width < 40 || width > 400) return undefined;
  const whole = lines.slice();
  // A space at the fold may have been trimmed.
  for (let at = lines.length - 2; at >= 0; at--) {
    if (lines[at].length >= width - 1) [whole[at], whole[at + 1]] = [lines[at].padEnd(width) + whole[at + 1], ""];
  }
  return whole;
}
