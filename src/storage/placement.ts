// Turns the layout that an application gives into the address and size of each partition.
import { hex } from "../base/bytes.js";
import { coded } from "../base/errors.js";
import { formatSize, parseSize, type Size } from "../base/size.js";
import { eraseUnitOf } from "../chip/erase-map.js";
import { checkMemory, layoutSizeOf, type Memory } from "./memory.js";

/** A partition with more to say than its size. */
export interface PartitionOptions {
  /** Or `"rest"`, for what the others leave. */
  readonly size: Size;
  /** By default it follows the partition before. */
  readonly address?: Size;
  /** A multiple of what the chip can erase there. By default the smallest such of 4 KiB or more. */
  readonly blockLength?: Size;
}

/** Partitions by name, in order from address 0. */
export type Layout = Readonly<Record<string, Size | PartitionOptions>>;

/** Part of a chip. */
export interface Extent {
  readonly address: number;
  readonly size: number;
}

/** Where a partition is. */
export interface Placement extends Extent {
  readonly name: string;
  readonly blockLength: number;
}

export const endOf = ({ address, size }: Extent): number => address + size;

export const overlap = (a: Extent, b: Extent): boolean => a.address < endOf(b) && b.address < endOf(a);

/** The first of `ranges` that has the byte at `address`. */
export const placementAt = <Each extends Extent>(ranges: readonly Each[], address: number): Each | undefined =>
  ranges.find((range) => range.address <= address && address < endOf(range));

const MIN_DEFAULT_BLOCK = 4096;

const refuse = (code: string, name: string, why: string): Error =>
  coded(code, `partition "${name}" ${why}`, RangeError);

function optionsOf(name: string, entry: Size | PartitionOptions): PartitionOptions {
  // JavaScript would put such a key first, wherever it was written.
  if (name === "" || Number.isInteger(Number(name))) throw refuse("EINVAL", name, "needs a name that is not a number");
  const options = typeof entry === "object" && entry !== null ? entry : { size: entry };
  const { size, address = 0, blockLength = 0 } = options;
  if ([size, address, blockLength].some((value) => typeof value !== "number" && typeof value !== "string"))
    throw refuse("EINVAL", name, 'needs a size such as "64K", or { size, address, blockLength } with numbers or text');
  return options;
}

/**
 * What is left from `address` up to the next fixed address, or the end, once the entries that follow have their share.
 */
function restAt(address: number, following: readonly PartitionOptions[], end: number): number {
  let taken = 0;
  for (const entry of following) {
    if (entry.address !== undefined) return parseSize(entry.address) - address - taken;
    if (entry.size === "rest") throw coded("EINVAL", 'two partitions cannot share the same "rest"', RangeError);
    taken += parseSize(entry.size);
  }
  return end - address - taken;
}

function blockLengthOf({ info }: Memory, name: string, address: number, size: number, asked: Size | undefined): number {
  const unit = eraseUnitOf(info.sectorMap, address, address + size);
  const blockLength = asked === undefined ? unit * Math.ceil(MIN_DEFAULT_BLOCK / unit) : parseSize(asked);
  if (address % unit !== 0)
    throw refuse("EALIGN", name, `starts at ${hex(address)}h, which is no multiple of ${formatSize(unit)}`);
  if (blockLength === 0 || blockLength % unit !== 0)
    throw refuse("EALIGN", name, `needs blocks that are a multiple of ${formatSize(unit)}`);
  if (size % blockLength !== 0)
    throw refuse("EALIGN", name, `needs a size that is a multiple of ${formatSize(blockLength)}`);
  return blockLength;
}

/** Places every partition, or throws: `EALIGN`, `EOVERLAP`, or `ERANGE` for one that does not fit. */
export function place(memory: Memory, layout: Layout): Placement[] {
  checkMemory(memory);
  if (typeof layout !== "object" || !layout)
    throw coded("EINVAL", 'give a layout, such as { files: "1M", update: "rest" }', TypeError);
  const { sizeBytes } = memory.info;
  const names = Object.keys(layout);
  const entries = names.map((name) => optionsOf(name, layout[name]));
  const placed: Placement[] = [];
  let next = 0;
  entries.forEach((entry, index) => {
    const name = names[index];
    const address = entry.address === undefined ? next : parseSize(entry.address);
    const restUpTo = (end: number): number => Math.max(restAt(address, entries.slice(index + 1), end), 0);
    const size =
      entry.size === "rest" ? restUpTo(layoutSizeOf(memory.info)) || restUpTo(sizeBytes) : parseSize(entry.size);
    next = address + size;
    if (size <= 0) throw refuse("ERANGE", name, "has no room");
    if (next > sizeBytes)
      throw refuse("ERANGE", name, `ends at ${hex(next)}h, beyond the ${formatSize(sizeBytes)} there are`);
    const other = placed.find((earlier) => overlap(earlier, { address, size }));
    if (other) throw refuse("EOVERLAP", name, `overlaps "${other.name}"`);
    placed.push({ name, address, size, blockLength: blockLengthOf(memory, name, address, size, entry.blockLength) });
  });
  return placed;
}
