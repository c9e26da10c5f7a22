// Where the slots lie, and whether the flash was laid out otherwise before.
import { coded } from "../base/errors.js";
import { CHECK_LAYOUT, type Flash } from "../base/flash.js";
import { toHex } from "../base/kernels/index.js";
import { readUntilAgreed } from "./agreed-reads.js";
import { JournalEntry, ENTRY_LENGTH } from "./journal-entry.js";
import { Slot } from "./slot.js";

/** "littlefs", which a superblock has at offset 8. */
const VOLUME_MAGIC = "6c6974746c656673";
/** How many blocks are searched if the Flash object is not one of our partitions, which make their own search. */
const PROBES = 32;

/** Where the slots start if they are made of large erase units, or else of blocks. */
export function slotsStart(flash: Flash, journalLength: number, large: boolean): number {
  const { largeEraseLength, largeEraseOffset = 0 } = flash.status();
  if (!large || !largeEraseLength) return journalLength;
  return largeEraseOffset + Math.ceil((journalLength - largeEraseOffset) / largeEraseLength) * largeEraseLength;
}

/** Divides what follows the journal into `count` equal slots. */
export function layOutSlots(flash: Flash, journalLength: number, count: number): Slot[] {
  const { size, blockLength, largeEraseLength = Infinity } = flash.status();
  // Slots made of large erase units erase several times faster, but rounding to those must not cost much room.
  const large = size >= 16 * largeEraseLength;
  const unit = large ? largeEraseLength : blockLength;
  const start = slotsStart(flash, journalLength, large);
  const length = Math.floor((size - start) / count / unit) * unit;
  if (length > 0) return Array.from({ length: count }, (_, index) => new Slot(flash, start + index * length, length));
  throw coded(
    "ENOSPC",
    `the update partition has ${size} bytes and needs at least ${start + count * unit}`,
    RangeError,
  );
}

/** `held` is what the flash holds, and `given` what the application's layout makes of it. */
export const wrongLayout = (held: string, given: string, cure: string): Error =>
  coded("ELAYOUT", `the flash holds ${held}, but ${given}; go back to the layout that wrote it, or ${cure}`);

/** Throws `ELAYOUT` unless the flash is the updater's to write. `areas` is where its journal belongs. */
export function checkPartition(areas: Slot, hasJournal: boolean): void {
  const { flash } = areas;
  if (hasJournal) return;
  const { size, blockLength } = flash.status();
  const step = blockLength % 4096 ? blockLength : 4096;
  const end = CHECK_LAYOUT in flash ? areas.size : Math.max(areas.size, PROBES * step);
  const probe = new JournalEntry(ENTRY_LENGTH);
  for (let at = 0; at < end && at + ENTRY_LENGTH <= size; at += step) {
    readUntilAgreed(areas, probe.bytes, at);
    const isVolume = toHex(probe.bytes, 8, 8) === VOLUME_MAGIC;
    if (!isVolume && !probe.generation) continue;
    throw wrongLayout(
      `${isVolume ? "a littlefs volume" : "part of an update journal that starts elsewhere"} at ${areas.describe(at)}`,
      `the updater was given ${size} bytes at ${areas.describe(0)}`,
      "erase the partition if what it holds can go",
    );
  }
}
