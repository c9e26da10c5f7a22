// This folder keeps the tree of directories right: it finds entries, hands out blocks, commits changes and recovers
// from power cuts. It reaches the flash through ../disk, and knows open files only as `TrackedFile`.
// Read this file first, for the state. Then read frame.ts, which surrounds each call, and commit.ts.
import type { Disk } from "../disk/disk.js";
import type { LogCache } from "../disk/log-cache.js";
import type { Superblock } from "../disk/superblock.js";
import { Allocator } from "./allocator.js";
import { FileTable } from "./file-table.js";
import { Lookup } from "./lookup.js";
import { Summary } from "./summary.js";
import { findUsedBlocks } from "./used-blocks.js";
import { Wear } from "./wear.js";

export const INLINE_MAX = 512;

/** The state of a mounted volume. A part is changed only through its own methods. The procedures are functions that take this. */
export interface Volume {
  /** The blocks, and through `disk.presence` the other mounts. */
  readonly disk: Disk;
  /** The two metadata logs that are in RAM. */
  readonly logs: LogCache;
  /** What holds for the whole volume: its superblock, and what is half done. */
  readonly summary: Summary;
  /** Where each path leads. */
  readonly lookup: Lookup;
  /** Which blocks are free. */
  readonly allocator: Allocator;
  /** Which files are open. */
  readonly files: FileTable;
  /** Which pairs need a new block. */
  readonly wear: Wear;
  /** The largest file that is kept in its directory's metadata. */
  readonly inlineMax: number;
}

/** Reads the volume whose root holds `superblock`, and puts its parts together. */
export function openVolume(logs: LogCache, superblock: Superblock, blockCycles = 500, inlineMax = INLINE_MAX): Volume {
  const { disk } = logs;
  // The allocator avoids the unflushed blocks of other mounts, so it must be known which of them are on this flash.
  if (disk.presence.busyPeers.length > 0) disk.catchUp(0);
  disk.presence.clearNews();
  const summary = new Summary(logs, superblock);
  // Starting somewhere else at each boot spreads the wear of a device that writes little each time.
  const firstBlock = (summary.survey() >>> 8) % disk.blockCount;
  const lookup = new Lookup(logs, summary);
  const files = new FileTable(lookup);
  return {
    disk,
    logs,
    summary,
    lookup,
    allocator: new Allocator(disk, (visit) => findUsedBlocks(logs, files, visit), firstBlock),
    files,
    wear: new Wear(blockCycles),
    inlineMax: Math.min(disk.blockSize >> 3, inlineMax, summary.superblock.attributeMax),
  };
}

/** Forgets the logs in RAM, and every shortcut to an entry. */
export function dropCaches({ logs, lookup }: Volume): void {
  logs.clear();
  lookup.clear();
  lookup.entriesShift();
}
