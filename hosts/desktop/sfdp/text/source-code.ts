// Bytes in source code: an array in C or a similar language, and Zephyr's devicetree property `sfdp-bfp`.
import { type Listing, quote } from "../listing.js";

const COMMENT = /\/\*[^]*?(?:\*\/|$)|\/\/.*/g;

/** A comment may hold anything, but a path in a prompt line, such as `/sys/bus/spi/devices/*`, starts none. */
const withoutComments = (text: string): string =>
  text.replace(/(?<=\w)\/\*(?=\/|\s*$)/gm, "/?").replace(COMMENT, (comment) => comment.replace(/.+/g, " "));

/** The innermost brackets, or what there is of them in a text that was cut short. */
const BRACKETS = /(sfdp-bfp\s*=\s*)?[{[]([^{}[\]]*)([}\]]|$)/gi;
const NUMBER = /^(?:(0x[\da-f]+|0b[01]+|[1-9]\d*)|(0[0-7]*))[ul]*$/i;

function valueOf(item: string): number {
  if (/^'.'$/.test(item)) return item.charCodeAt(1);
  const [, plain, octal] = NUMBER.exec(item) ?? [];
  return octal ? parseInt(octal, 8) : Number(plain);
}

type Contents = readonly [bytes: Uint8Array, stray: string | undefined];

/** An array of 32-bit or 16-bit words stands for their bytes, lowest first. */
function arrayOf(body: string, isClosed: boolean): Contents {
  const items = body.split(",").map((item) => item.trim());
  // In a text that was cut short, the last number may have lost digits.
  if (items.at(-1) === "" || !isClosed) items.pop();
  const values = items.map(valueOf);
  const bad = values.findIndex((value) => !(value < 2 ** 32));
  if (bad >= 0) values.length = bad;
  const width = values[0] > 0xffff ? 4 : values[0] > 0xff ? 2 : 1;
  const bytes = Buffer.alloc(values.length * width);
  values.forEach((value, index) => bytes.writeUIntLE(value % 256 ** width, index * width, width));
  return [bytes, items[bad] ?? items[values.findIndex((value) => value >= 256 ** width)]];
}

function propertyOf(body: string): Contents {
  const groups = body.trim().split(/\s+/);
  return [Buffer.from(groups.join(""), "hex"), groups.find((group) => !/^(?:[\da-f]{2})*$/i.test(group))];
}

/** Each array of numbers, and each `sfdp-bfp` property. */
export function sourceListings(lines: readonly string[]): Listing[] {
  const text = withoutComments(lines.join("\n"));
  const listings: Listing[] = [];
  let line = 1;
  let counted = 0;
  const lineAt = (offset: number): number => {
    for (; counted < offset; counted++) if (text[counted] === "\n") line++;
    return line;
  };
  for (const { 0: whole, 1: property, 2: body, 3: closing, index = 0 } of text.matchAll(BRACKETS)) {
    if (!property && !body.includes(",")) continue;
    const [bytes, stray] = property ? propertyOf(body) : arrayOf(body, closing !== "");
    const form = property ? "devicetree property" : "C array";
    const range = [lineAt(index), lineAt(index + whole.trimEnd().length)] as const;
    const where = `the ${form} that starts on line ${range[0]}`;
    const unclosed = closing === "" ? `${where} is never closed, so it is cut short` : undefined;
    // A bare table does not say how long it is, so nothing else could show what is missing.
    let fault = property ? unclosed : undefined;
    if (stray !== undefined) fault ??= `${where} has ${quote(stray)} where a byte should be`;
    if (!property && bytes.length === 0) continue;
    const warnings = unclosed ? [unclosed] : [];
    listings.push({ form, segments: [{ address: 0, bytes }], lines: range, fault, warnings, clues: { isPlain: true } });
  }
  return listings;
}
