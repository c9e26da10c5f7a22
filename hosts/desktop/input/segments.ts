// Bytes with addresses, as Intel HEX, UF2 and ELF files hold them.
import { hex } from "../../../src/base/bytes.js";
import { coded } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";

export interface Segment {
  readonly address: number;
  readonly bytes: Buffer;
}

/** How many separate pieces a file may have. */
export const MAX_SEGMENTS = 2 ** 20;

/** How much filling one flat image may need. It keeps a few bytes at far-apart addresses from taking gigabytes. */
const MAX_GAPS = 16 * 1024 * 1024;

export const endOf = ({ address, bytes }: Segment): number => address + bytes.length;

export const addressText = (address: number): string => `0x${hex(address)}`;

/** In order of address, with no byte twice. Throws `EINVAL` if two give one address different bytes. */
export function ordered(segments: readonly Segment[]): Segment[] {
  const result: Segment[] = [];
  for (const segment of [...segments].sort((a, b) => a.address - b.address)) {
    const { address, bytes } = segment;
    for (let index = result.length - 1; index >= 0 && endOf(result[index]) > address; index--) {
      const earlier = result[index];
      const [from, to] = [Math.max(address, earlier.address), Math.min(endOf(segment), endOf(earlier))];
      const part = (of: Segment): Buffer => of.bytes.subarray(from - of.address, to - of.address);
      if (from < to && !part(earlier).equals(part(segment))) {
        throw coded("EINVAL", `it has two different contents for the bytes from ${addressText(from)} on`);
      }
    }
    const start = Math.max(address, result.length > 0 ? endOf(result[result.length - 1]) : 0);
    if (start < endOf(segment)) result.push({ address: start, bytes: bytes.subarray(start - address) });
  }
  return result;
}

/** Ordered segments as one, with `fill` in the gaps. Throws `EFBIG` if those come to over `MAX_GAPS` bytes. */
export function flatten(segments: readonly Segment[], fill = 0xff): Segment {
  if (segments.length === 1) return segments[0];
  const [{ address }, end] = [segments[0], endOf(segments[segments.length - 1])];
  if (segments.reduce((gaps, { bytes }) => gaps - bytes.length, end - address) > MAX_GAPS) {
    const span = `from ${addressText(address)} to ${addressText(end - 1)}`;
    throw coded(
      "EFBIG",
      `its addresses reach ${span}, with over ${formatSize(MAX_GAPS)} of gaps, so it is not one image`,
    );
  }
  const bytes = Buffer.alloc(end - address, fill);
  for (const segment of segments) bytes.set(segment.bytes, segment.address - address);
  return { address, bytes };
}

/** Ordered segments, with those that touch made one. */
export function joined(segments: readonly Segment[]): Segment[] {
  const runs: Segment[][] = [];
  segments.forEach((segment, index) => {
    if (index > 0 && endOf(segments[index - 1]) === segment.address) runs[runs.length - 1].push(segment);
    else runs.push([segment]);
  });
  return runs.map((run) => flatten(run));
}

/** Fills `into` from `address` on, out of ordered segments. What they lack reads as erased flash. */
export function readAt(segments: readonly Segment[], address: number, into: Uint8Array): void {
  let index = 0;
  for (let after = segments.length; index < after;) {
    const middle = (index + after) >> 1;
    if (endOf(segments[middle]) <= address) index = middle + 1;
    else after = middle;
  }
  into.fill(0xff);
  for (; index < segments.length && segments[index].address < address + into.length; index++) {
    const from = address - segments[index].address;
    into.set(segments[index].bytes.subarray(Math.max(0, from), from + into.length), Math.max(0, -from));
  }
}
