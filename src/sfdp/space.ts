import { badSfdp } from "./words.js";

/** Where a table is, and what kind. */
export interface TableHeader {
  /** Such as FF00h for the basic table. */
  readonly id: number;
  readonly major: number;
  readonly minor: number;
  readonly address: number;
  readonly words: number;
}

/** Raw bytes of the SFDP space. */
export interface Segment {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** A raw copy of the SFDP space. The first segment starts at 0 and holds the headers. */
export interface SfdpCopy {
  readonly headers: readonly TableHeader[];
  readonly segments: readonly Segment[];
}

export const HEADER_BYTES = 8;

/** The most bytes copied from a chip. Tables may lie at higher addresses than this. */
const MAX_COPY = 4096;
const ADDRESS_SPACE = 0x1000000;

export const hasSignature = (bytes: Uint8Array): boolean =>
  bytes[0] === 0x53 && bytes[1] === 0x46 && bytes[2] === 0x44 && bytes[3] === 0x50;

/** Where the parameter headers end, from the first eight bytes. */
function endOfHeaders(start: Uint8Array): number {
  if (!hasSignature(start)) throw badSfdp('the signature "SFDP" (53 46 44 50) is missing');
  return HEADER_BYTES * ((start[6] ?? 0) + 2);
}

/** The parameter headers that `bytes` holds whole. */
export function headersOf(bytes: Uint8Array): readonly TableHeader[] {
  const headers: TableHeader[] = [];
  const end = Math.min(endOfHeaders(bytes), bytes.length);
  for (let at = HEADER_BYTES; at + HEADER_BYTES <= end; at += HEADER_BYTES) {
    const address = bytes[at + 4] | (bytes[at + 5] << 8) | (bytes[at + 6] << 16);
    const id = (bytes[at + 7] << 8) | bytes[at];
    headers.push({ id, major: bytes[at + 2], minor: bytes[at + 1], address, words: bytes[at + 3] });
  }
  return headers;
}

/** A table's bytes, if one segment holds them all. */
export function tableIn(segments: readonly Segment[], { address, words }: TableHeader): Uint8Array | undefined {
  for (const segment of segments) {
    const start = address - segment.address;
    if (start >= 0 && start + 4 * words <= segment.bytes.length)
      return segment.bytes.subarray(start, start + 4 * words);
  }
  return undefined;
}

/**
 * Copies a chip's SFDP space through `read`: in one piece, gaps included, as far as the tables within 4 KiB reach, and
 * then each higher table while the total stays within 4 KiB. It reads nothing past the last table. `start` is the first
 * 16 bytes.
 */
export function copySfdp(start: Uint8Array, read: (address: number, length: number) => Uint8Array): SfdpCopy {
  let flatEnd = endOfHeaders(start);
  const headers = headersOf(flatEnd > start.length ? read(0, flatEnd) : start);
  const far: TableHeader[] = [];
  for (const header of headers) {
    const end = header.address + 4 * header.words;
    if (header.address % 4 !== 0 || header.words === 0 || end > ADDRESS_SPACE) continue;
    if (end > MAX_COPY) far.push(header);
    else flatEnd = Math.max(flatEnd, end);
  }
  const segments: Segment[] = [{ address: 0, bytes: read(0, flatEnd) }];
  let room = MAX_COPY - flatEnd;
  for (const header of far) {
    const length = 4 * header.words;
    if (length > room || tableIn(segments, header)) continue;
    segments.push({ address: header.address, bytes: read(header.address, length) });
    room -= length;
  }
  return { headers, segments };
}
