import { coded } from "../../../src/base/errors.js";
import { headersOf, type Segment, type TableHeader } from "./driver.js";

/** What a text without addresses can tell about lines that were lost or repeated. */
export interface Clues {
  /** It is a file such as tools write, and not a log. */
  readonly isPlain: boolean;
  /** The first thing that was irregular about its lines. */
  readonly oddity?: string | undefined;
  /** The count of bytes, with those that follow after other text. */
  readonly printed?: number;
  readonly lineOf?: (offset: number) => number;
}

/** Bytes that were found in the input. A text may hold several such runs, of which one is the dump. */
export interface Listing {
  readonly form: string;
  /** In rising order, the first at address 0. */
  readonly segments: readonly Segment[];
  /** The first and last line, counted from 1, if the input is text. */
  readonly lines?: readonly [number, number];
  /** The address that the text gives to the first byte. */
  readonly origin?: number;
  /** Why the bytes cannot be trusted. It matters only if this listing turns out to be the dump. */
  readonly fault?: string | undefined;
  readonly warnings?: readonly string[];
  /** The damaged line at which it ends. */
  readonly stop?: string | undefined;
  /** The lines with more such bytes before it and after it, beyond other text. */
  readonly prequel?: number | undefined;
  readonly sequel?: number | undefined;
  /** Only where nothing but their order gives the bytes their addresses. */
  readonly clues?: Clues | undefined;
}

/** "SFDP" in hexadecimal. */
export const SIGNATURE = "53464450";

/** The sizes of the words whose bytes a text may give highest first. With 1, the bytes are in order. */
export const WORD_SIZES = [1, 2, 4, 8];

/** The input is no dump, or a damaged one. */
export const badDump = (message: string): Error => coded("ESFDP", message);

export const startOf = ({ segments }: Listing): Uint8Array => segments[0].bytes;

export const hexOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");

/** `hexdump` and `xxd -e` print little-endian words, which reverses the bytes of each. */
export function swapped(bytes: Uint8Array, size: number): Buffer {
  const words = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % size)));
  return size === 1 ? words : size === 2 ? words.swap16() : size === 4 ? words.swap32() : words.swap64();
}

export function unswapped(listing: Listing, size: number): Listing {
  if (size === 1) return listing;
  const segments = listing.segments.map(({ address, bytes }) => ({ address, bytes: swapped(bytes, size) }));
  return { ...listing, segments, form: `${listing.form}, in little-endian words of ${size} bytes` };
}

export const endOf = ({ address, words }: TableHeader): number => address + 4 * words;

/** Where the headers and all their tables end. `start` begins with the signature. */
export function endOfTables(start: Uint8Array): number {
  const tables = headersOf(start).filter(({ words }) => words > 0);
  return Math.max(8 * ((start[6] ?? 0) + 2), ...tables.map(endOf));
}

/** The signature and the headers of a space with these tables. */
export function headerBytes(minor: number, headers: readonly TableHeader[]): Buffer {
  const fields = headers.flatMap(({ id, minor, major, words, address }) => {
    return [id, minor, major, words, address, address >> 8, address >> 16, id >> 8];
  });
  return Buffer.from([...Buffer.from(SIGNATURE, "hex"), minor, 1, headers.length - 1, 0xff, ...fields]);
}

/** A piece of the input, short and safe enough to print. */
export function quote(text: string): string {
  return `"${text.slice(0, 72).replace(/[^ -~]/g, "?")}${text.length > 72 ? "..." : ""}"`;
}
