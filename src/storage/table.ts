// Reads the partition table, which only `spi-nor/layout` writes. docs/storage.md has its bytes.
import { coded } from "../base/errors.js";
import { crc32 } from "../base/kernels/index.js";
import { formatSize } from "../base/size.js";
import { readAgreed } from "./holdings.js";
import { endOf, overlap, type Placement, type Extent } from "./placement.js";
import { contradiction, describe } from "./layout-check.js";
import type { Memory } from "./memory.js";

export const TABLE_MAGIC = 0x50524f4e; // "NORP"
export const TABLE_FORMAT = 1;
/** The length of the header, and of each entry. */
export const ROW_LENGTH = 32;
export const NAME_AT = 13;
/** In every format, a copy of the table is at most this long, and has at least this much room. */
const COPY_MAX = 4096;

/** A partition as the table lists it. */
export interface TableEntry extends Placement {
  /** Whether a change of layout has begun to erase it. */
  readonly isLost?: boolean;
}

/** An intact copy of the table. */
export interface TableCopy {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly sequence: number;
  /** Undefined in a later format. */
  readonly entries: readonly TableEntry[] | undefined;
}

/** The chip's last two blocks. */
export function tableRange({ info: { sizeBytes, eraseSize } }: Memory): Extent {
  const size = 2 * eraseSize * Math.ceil(COPY_MAX / eraseSize);
  return { address: sizeBytes - size, size };
}

/** `placement` without the blocks that the table needs. */
export function clearOf(table: Extent, placement: Placement): Placement {
  const { address, size, blockLength } = placement;
  return { ...placement, size: Math.min(size, Math.floor((table.address - address) / blockLength) * blockLength) };
}

export const isSame = (a: Placement, b: Placement): boolean =>
  a.name === b.name && a.address === b.address && a.size === b.size && a.blockLength === b.blockLength;

function readCopy(memory: Memory, address: number): TableCopy | undefined {
  const magic = new Uint32Array(1);
  if (address >= 0) memory.read(magic.buffer, address, 0, 4);
  // Half of the magic number is enough to read on, so that one wrong bit cannot hide the table.
  if ((magic[0] & 0xffff) !== 0x4f4e && magic[0] >>> 16 !== 0x5052) return undefined;
  const length = new Uint32Array(readAgreed(memory, address, 12).buffer)[2];
  if (length < ROW_LENGTH || length > COPY_MAX || length % ROW_LENGTH) return undefined;
  const bytes = readAgreed(memory, address, length);
  const words = new Uint32Array(bytes.buffer);
  // A table that names another address is an image of another chip, stored in some partition.
  if (
    words[0] !== TABLE_MAGIC ||
    words[1] !== ~crc32(-1, bytes, 8, length - 8) >>> 0 ||
    words[5] !== tableRange(memory).address
  )
    return undefined;
  const entries: TableEntry[] = [];
  for (let at = ROW_LENGTH; at < length; at += ROW_LENGTH) {
    let name = "";
    for (let index = at + NAME_AT; index < at + ROW_LENGTH && bytes[index]; index++)
      name += String.fromCharCode(bytes[index]);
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
export function readTable(memory: Memory): (TableCopy | undefined)[] {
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
  // `partition()` includes the table's blocks in a last "rest", so they are taken off before comparing.
  if (!entry.isLost && isSame(entry, clearOf(table, own))) return true;
  throw contradiction(
    `a partition table that gives "${entry.name}" ${describe(entry)}, in blocks of ${formatSize(entry.blockLength)}`,
    own,
    entry.isLost ? "it is half erased, so let changeLayout() finish" : undefined,
  );
}
