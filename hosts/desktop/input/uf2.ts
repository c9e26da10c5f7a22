// UF2: blocks of 512 bytes in any order, each with an address, up to 476 bytes of data, and the family of chips it is for.
import { coded } from "../../../src/base/errors.js";
import { joined, MAX_SEGMENTS, ordered, type Segment } from "./segments.js";

const BLOCK_LENGTH = 512;
const [DATA_AT, DATA_MAX] = [32, 476];
const MAGIC = Buffer.from("UF2\nWQ]\x9e", "latin1");
const [NOT_FLASH, IS_FILE, HAS_FAMILY] = [0x0001, 0x1000, 0x2000];
const MAX_FAMILIES = 64;

export const RP2040_FAMILY = 0xe48bff56;
const ABSOLUTE_FAMILY = 0xe48bff57;

/** What a UF2 file holds for one family of chips. */
export interface Uf2Part {
  /** Undefined for blocks that name none, which any chip takes. */
  readonly family: number | undefined;
  readonly segments: readonly Segment[];
  /** How many different blocks there are, and how many each of the files that were joined to make this one says it has. */
  readonly blocks: number;
  readonly stated: readonly number[];
}

export const isUf2 = (bytes: Buffer): boolean => MAGIC.equals(bytes.subarray(0, MAGIC.length));

/** picotool adds a block of EFh that only works round a fault in the RP2350's ROM. */
const isFiller = (family: number | undefined, count: number, data: Buffer): boolean =>
  family === ABSOLUTE_FAMILY && count === 2 && data.every((byte) => byte === 0xef);

/**
 * The parts of a UF2 file that have anything for flash. With `only`, it is the one part that a chip of that family takes.
 * Throws `EINVAL` if the file is damaged.
 */
export function decodeUf2(file: Buffer, only?: number): Uf2Part[] {
  if (file.length > MAX_SEGMENTS * BLOCK_LENGTH) throw coded("EFBIG", `the UF2 file has over ${MAX_SEGMENTS} blocks`);
  const parts = new Map<number | undefined, { segments: Segment[]; others: number; stated: Set<number> }>();
  for (let at = 0; at < file.length; at += BLOCK_LENGTH) {
    const block = file.subarray(at, at + BLOCK_LENGTH);
    const damaged = (how = ""): Error => coded("EINVAL", `the UF2 file is damaged at byte ${at}${how}`);
    if (block.length < BLOCK_LENGTH) throw damaged(": it is cut short");
    if (!isUf2(block)) throw damaged();
    const [flags, address, length, count, id] = [8, 12, 16, 24, 28].map((field) => block.readUInt32LE(field));
    const family = flags & HAS_FAMILY ? id : only;
    const bytes = block.subarray(DATA_AT, DATA_AT + length);
    if ((only !== undefined && family !== only) || isFiller(family, count, bytes)) continue;
    const part = parts.get(family) ?? { segments: [], others: 0, stated: new Set() };
    if (parts.set(family, part).size > MAX_FAMILIES)
      throw coded("EFBIG", `the UF2 file has over ${MAX_FAMILIES} families`);
    part.stated.add(count);
    if (flags & (NOT_FLASH | IS_FILE) || length === 0) part.others++;
    else if (length > DATA_MAX) throw damaged(`: a block cannot hold ${length} bytes`);
    else part.segments.push({ address, bytes });
  }
  return [...parts]
    .filter(([, { segments }]) => segments.length > 0)
    .map(([family, { segments, others, stated }]) => ({
      family,
      segments: joined(ordered(segments)),
      blocks: others + new Set(segments.map(({ address }) => address)).size,
      stated: [...stated],
    }));
}

/** Says that blocks are missing, if any are. Some tools count the blocks of all families together. */
export function lossIn(part: Uf2Part, all: readonly Uf2Part[]): string | undefined {
  const stated = part.stated.reduce((sum, count) => sum + count);
  if (part.blocks >= stated || all.reduce((sum, { blocks }) => sum + blocks, 0) === stated) return undefined;
  return `the UF2 file is cut short: it has ${part.blocks} of its ${stated} blocks`;
}
