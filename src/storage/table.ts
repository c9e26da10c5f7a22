// Reads the partition table, which only `spi-nor/layout` writes. docs/storage.md has its bytes.
import { coded } from "../base/errors.js";
import { crc32 } from "../base/kernels/index.js";
import { formatSize } from "../base/size.js";
import { readSurely } from "./holdings.js";
import { endOf, overlap, type Placement, type Range } from "./layout.js";
import { contradiction, describe } from "./layout-check.js";
import type { Memory } from "./memory.js";

export const TABLE_MAGIC = 0x50524f4e; // "NORP"
export const TABLE_FORMAT = 1;
/** The length of the header, and of each entry. */
export const ROW = 32;
export const NAME_AT = 13;
/** No format's copy is longer, and no copy's block is shorter. */
const COPY_MAX = 4096;

export interface Entry extends Placement {
  /** Whether a change of layout has begun to erase it. */
  readonly isLost?: boolean;
}

/** An intact copy of the table. */
export interface Copy {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly sequence: number;
  /** Undefined in a later format. */
  readonly entries: readonly Entry[] | undefined;
}

/** The chip's last two blocks. */
export function tableRange({ info: { sizeBytes, eraseSize } }: Memory): Range {
  const size = 2 * eraseSize * Math.ceil(COPY_MAX / eraseSize);
  return { address: sizeBytes - size, size };
}

/** `placement` without the blocks that the table needs. */
export function clearOf(table: Range, placement: Placement): Placement {
  const { address, size, blockLength } = placement;
  return { ...placement, size: Math.min(size, Math.floor((table.address - address) / blockLength) * blockLength) };
}

export const isSame = (a: Placement, b: Placement): boolean =>
  a.name === b.name && a.address === b.address && a.size === b.size && a.blockLength === b.blockLength;

export function readCopy(memory: Memory, address: number): Copy | undefined {
  const magic = new Uint32Array(1);
  if (address >= 0) memory.read(magic.buffer, address, 0, 4);
  // Half of it is enough for a closer look, so a wrong bit hides nothing.
  if ((magic[0] & 0xffff) !== 0x4f4e && magic[0] >>> 16 !== 0x5052) return undefined;
  const length = new Uint32Array(readSurely(memory, address, 12).buffer)[2];
  if (length < ROW || length > COPY_MAX || length % ROW) return undefined;
  const bytes = readSurely(memory, address, length);
  const words = new Uint32Array(bytes.buffer);
  // One that was made for another place is some partition's data.
  if (
    words[0] !== TABLE_MAGIC ||
    words[1] !== ~crc32(-1, bytes, 8, length - 8) >>> 0 ||
    words[5] !== tableRange(memory).address
  )
    return undefined;
  const entries: Entry[] = [];
  for (let at = ROW; at < length; at += ROW) {
    let name = "";
    for (let index = at + NAME_AT; index < at + ROW && bytes[index]; index++) name += String.fromCharCode(bytes[index]);
    const word = at / 4;
    entries.push({
      name,
      address: words[word],
      size: words[word + 1],
      blockLength: words[word + 2],
      isLost: bytes[at + 12] > 0,
    });
  }
  return { address, bytes, sequence: words[4], entries: words[3] === TABLE_FORMAT ? entries : undefined };
}

/** The copy in force, then the other. */
export function readTable(memory: Memory): (Copy | undefined)[] {
  const { address, size } = tableRange(memory);
  const first = readCopy(memory, address);
  const second = readCopy(memory, address + size / 2);
  return second && (!first || !second.entries || (first.entries && second.sequence > first.sequence))
    ? [second, first]
    : [first, second];
}

export const laterFormat = (): Error =>
  coded(
    "ENOTSUP",
    "the chip's partition table is from a later spi-nor; use that version, or erase the chip's last two blocks",
  );

/** Whether the chip's table lists `own`. Throws `ELAYOUT` if it has something else under that name or in that place. */
export function checkTable(memory: Memory, own: Placement): boolean {
  const copy = readTable(memory)[0];
  if (!copy) return false;
  const table = tableRange(memory);
  const entry = copy.entries?.find((each) => each.name === own.name || overlap(each, own));
  if (!entry) {
    if (endOf(own) <= table.address) return false;
    throw copy.entries ? contradiction(`a partition table of ${describe(table)}`, own) : laterFormat();
  }
  // Firmware that knows of no table counts its blocks to "rest".
  if (!entry.isLost && isSame(entry, clearOf(table, own))) return true;
  throw contradiction(
    `a partition table that gives "${entry.name}" ${describe(entry)}, in blocks of ${formatSize(entry.blockLength)}`,
    own,
    entry.isLost ? "it is half erased, so let changeLayout() finish" : undefined,
  );
}
