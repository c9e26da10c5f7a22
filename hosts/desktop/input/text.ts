// Tells text from binary data, and decodes it as editors, shells and terminals save it.

/** Colour codes, padding, the end-of-file mark of DOS, byte-order marks, and what web pages put between letters. */
// eslint-disable-next-line no-control-regex
const INVISIBLE = /\x1b\[[\d;?]{0,32}[a-z]|[\0\x1a\u200b-\u200f\u2060\ufeff]/gi;

/** With or without a byte-order mark, the ASCII in UTF-16 text leaves every other byte zero. */
function utf16Of(bytes: Buffer): string | undefined {
  const zeros = [0, 0];
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === 0) zeros[at % 2]++;
  const [many, few] = [Math.max(...zeros), Math.min(...zeros)];
  // A mark vouches for text with much else than ASCII in it.
  const marked = bytes.toString("hex", 0, 2) === (zeros[0] === many ? "feff" : "fffe");
  if (many <= bytes.length * (marked ? 0.2 : 0.4) || few > bytes.length * 0.05) return undefined;
  const even = bytes.subarray(0, bytes.length - (bytes.length % 2));
  return (zeros[0] === many ? Buffer.from(even).swap16() : even).toString("utf16le");
}

/** UTF-32 is known only by its mark, and only its ASCII is kept. */
function utf32Of(bytes: Buffer): string | undefined {
  const low = ["fffe0000", "0000feff"].indexOf(bytes.toString("hex", 0, 4)) * 3;
  if (low < 0) return undefined;
  const narrow = Buffer.alloc((bytes.length >> 2) - 1);
  for (let index = 0, at = 4; index < narrow.length; index++, at += 4) {
    if (bytes[at + 3 - low] !== 0) return undefined;
    narrow[index] = bytes[at + 1] | bytes[at + 2] ? 0x20 : bytes[at + low];
  }
  return utf8Of(narrow);
}

/** A capture from a serial port may hold a little noise, but tables and firmware are full of 00h and FFh. */
function utf8Of(bytes: Buffer): string | undefined {
  let odd = 0;
  for (let at = 0; at < bytes.length; at++) if (bytes[at] < 7 || bytes[at] > 0xf7) odd++;
  return odd <= bytes.length / 20 ? bytes.toString() : undefined;
}

/** The text in `bytes`, or `undefined` for binary data. What is invisible is dropped, and noise becomes spaces. */
export function textOf(bytes: Buffer): string | undefined {
  return (utf32Of(bytes) ?? utf16Of(bytes) ?? utf8Of(bytes))?.replace(INVISIBLE, "").replaceAll("\ufffd", " ");
}

/** Any system's line end, even one that was converted twice. */
export const LINE_END = /\r{0,2}\n|\r/;

/** What terminals, mail programs and logs put before a line: quoting, a patch's plus sign, a kernel's timestamp. */
const LINE_PREFIX = /^(?:[\s>|+"'`]|\[\s*\d+\.\d+\])*/;

/** The lines of a text, without what was put around them, or `undefined` for binary data. */
export function linesOf(bytes: Buffer): string[] | undefined {
  return textOf(bytes)
    ?.split(LINE_END)
    .map((line) => line.replace(LINE_PREFIX, "").trimEnd());
}
