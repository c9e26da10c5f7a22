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

/** Ordered segments as one, with the gaps erased. Throws `EFBIG` if that would be over `limit` bytes. */
export function flatten(segments: readonly Segment[], limit: number): Segment {
  if (segments.length === 1 && segments[0].bytes.length <= limit) return segments[0];
  const [{ address }, end] = [segments[0], endOf(segments[segments.length - 1])];
  if (end - address > limit) {
    const span = `from ${addressText(address)} to ${addressText(end - 1)}`;
    throw coded("EFBIG", `its addresses reach ${span}, which is over ${formatSize(limit)}`);
  }
  const bytes = Buffer.alloc(end - address, 0xff);
  for (const segment of segments) bytes.set(segment.bytes, segment.address - address);
  return { address, bytes };
}
