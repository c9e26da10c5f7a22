// Writes the partition table so that a power cut leaves the old one or the new.
import { coded, codeOf } from "../base/errors.js";
import { crc32, findDifference, findOther, findUnprogrammed } from "../base/kernels/index.js";
import { readAgreed } from "../storage/holdings.js";
import { endOf, type Layout, overlap, place, type Placement, type Extent } from "../storage/placement.js";
import type { Memory } from "../storage/memory.js";
import {
  clearOf,
  type TableCopy,
  type TableEntry,
  laterFormat,
  NAME_AT,
  readTable,
  ROW_LENGTH,
  TABLE_FORMAT,
  TABLE_MAGIC,
  tableRange,
} from "../storage/table.js";

const ENTRIES_MAX = 32;
const PIECE = 1024;

/**
 * The layout's partitions, with the last blocks taken from a last "rest". Every address stays what it is without a
 * table.
 */
export function placeBesideTable(memory: Memory, layout: Layout): Placement[] {
  const table = tableRange(memory);
  return place(memory, layout).map((placement) => {
    if (!overlap(placement, table)) return placement;
    const entry = layout[placement.name];
    const smaller = clearOf(table, placement);
    if ((typeof entry === "object" ? entry.size : entry) === "rest" && smaller.size > 0) return smaller;
    throw coded(
      "ENOSPC",
      `the partition table needs the chip's last ${table.size} bytes, so "${placement.name}" must end before them`,
      RangeError,
    );
  });
}

export function encode(memory: Memory, entries: readonly TableEntry[], sequence: number): Uint8Array {
  const table = tableRange(memory);
  if (entries.length > ENTRIES_MAX || table.address < 0 || table.address > 0xffffffff)
    throw coded(
      "ERANGE",
      `a partition table has at most ${ENTRIES_MAX} partitions, on a chip of 8 KiB to 4 GiB`,
      RangeError,
    );
  const length = ROW_LENGTH * (entries.length + 1);
  const bytes = new Uint8Array(length);
  const words = new Uint32Array(bytes.buffer);
  words.set([TABLE_MAGIC, 0, length, TABLE_FORMAT, sequence, table.address]);
  entries.forEach(({ name, address, size, blockLength, isLost }, index) => {
    const at = ROW_LENGTH * (index + 1);
    words.set([address, size, blockLength, isLost ? 1 : 0], at / 4);
    for (let done = 0; done < name.length; done++) {
      const code = name.charCodeAt(done);
      if (code < 0x20 || code > 0x7e || NAME_AT + done >= ROW_LENGTH)
        throw coded(
          "EINVAL",
          `a partition table cannot hold "${name}"; use at most ${ROW_LENGTH - NAME_AT} ASCII characters`,
          RangeError,
        );
      bytes[at + NAME_AT + done] = code;
    }
  });
  words[1] = ~crc32(-1, bytes, 8, length - 8);
  return bytes;
}

export function isBlank(memory: Memory, range: Extent): boolean {
  for (let at = range.address; at < endOf(range); at += PIECE) {
    const length = Math.min(PIECE, endOf(range) - at);
    if (findOther(0xff, readAgreed(memory, at, length), 0, length) >= 0) return false;
  }
  return true;
}

/** Whether the copy's block at `address` is blank, apart from what a cut may have left of `bytes`. */
export function isBlankFor(memory: Memory, address: number, bytes: Uint8Array): boolean {
  const { length } = bytes;
  return (
    findUnprogrammed(bytes, 0, readAgreed(memory, address, length), 0, length) < 0 &&
    isBlank(memory, { address: address + length, size: tableRange(memory).size / 2 - length })
  );
}

function program(memory: Memory, address: number, bytes: Uint8Array): void {
  const { writeAlign } = memory.info;
  const padded = new Uint8Array(Math.ceil(bytes.length / writeAlign) * writeAlign).fill(0xff);
  padded.set(bytes);
  memory.write(padded, address);
}

/** Stores `entries` in both copies, the one in force last. */
export function writeTable(memory: Memory, entries: readonly TableEntry[]): void {
  const table = tableRange(memory);
  const size = table.size / 2;
  const inForce = readTable(memory)[0];
  const first = encode(memory, entries, 1);
  const isFirst =
    !inForce || findDifference(inForce.bytes, 0, first, 0, Math.min(first.length, inForce.bytes.length)) < 0;
  const bytes = isFirst ? first : encode(memory, entries, inForce.sequence + 1);
  const canRepeat = memory.info.writeAlign === 1;
  // The copy in force is about to be the only one. A cut may have left it weakly programmed, so it is programmed again.
  if (inForce && canRepeat) program(memory, inForce.address, inForce.bytes);
  const last = inForce?.address ?? table.address + (isBlank(memory, { address: table.address, size }) ? size : 0);
  for (const address of [2 * table.address + size - last, last]) {
    // The first table is written without an erase, because a half-erased block could not be told from data.
    const isReady = isFirst && (canRepeat ? isBlankFor(memory, address, bytes) : isBlank(memory, { address, size }));
    if (!isReady) memory.erase(address, size);
    program(memory, address, bytes);
    if (findDifference(readAgreed(memory, address, bytes.length), 0, bytes, 0, bytes.length) >= 0)
      throw coded(
        "EVERIFY",
        "the partition table reads back wrongly; the chip's last two blocks are worn or protected",
      );
  }
}

/** The entries in force, if there is a table. A copy that a cut or decay has left behind is first made good. */
export function settledEntries(
  memory: Memory,
  [inForce, other]: readonly (TableCopy | undefined)[],
): readonly TableEntry[] | undefined {
  if (!inForce) return undefined;
  if (!inForce.entries) throw laterFormat();
  try {
    if (other?.sequence !== inForce.sequence) writeTable(memory, inForce.entries);
  } catch (error) {
    // One good copy will do, if the other's block is worn or locked.
    if (!["EVERIFY", "EPROGRAM", "EERASE", "EIGNORED", "EPROTECTED"].includes(codeOf(error) as string)) throw error;
  }
  return inForce.entries;
}
