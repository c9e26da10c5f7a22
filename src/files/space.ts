// The calls that concern the space of the whole volume: measuring it, erasing it ahead, and adding to it.
import { type Pair, ROOT } from "./disk/pair.js";
import { putBlockCount, readSuperblock } from "./disk/superblock.js";
import { VERSION_2_0 } from "./disk/tags.js";
import { commit, stage } from "./metadata/commit.js";
import { beginWrite, change, refresh, resurvey } from "./metadata/frame.js";
import type { Volume } from "./metadata/volume.js";

/** The size and use of a volume. */
export interface Usage {
  readonly version: "2.0" | "2.1";
  readonly blockSize: number;
  readonly totalBytes: number;
  /** Whole blocks that hold metadata or files, open ones included. */
  readonly usedBytes: number;
  readonly freeBytes: number;
}

export function usage(volume: Volume): Usage {
  refresh(volume);
  const { version } = volume.summary.superblock;
  const { blockSize, blockCount } = volume.disk;
  volume.allocator.releaseHeld();
  const usedBytes = volume.allocator.remap(undefined, true) * blockSize;
  const totalBytes = blockCount * blockSize;
  const name = version === VERSION_2_0 ? "2.0" : "2.1";
  return { version: name, blockSize, totalBytes, usedBytes, freeBytes: totalBytes - usedBytes };
}

/** Erases the next free blocks, and the spare blocks that flushing the open files will need. */
export function eraseAhead(volume: Volume, byteLength: number): Promise<void> {
  const { disk, lookup } = volume;
  change(volume, () => {
    volume.files.forEach(({ path }) => {
      const pair: Pair | undefined = path === undefined ? undefined : lookup.find(path)?.pair;
      // This erase is not done in the background, because a commit could need the spare at any moment.
      if (pair && !disk.isErased(pair[1])) disk.erase(pair[1], 1);
    });
    return undefined;
  });
  // A block holds a little less than its size, and the first bytes may go to a copy of the file's last block.
  const blocks = byteLength && Math.ceil(byteLength / (disk.blockSize - 8)) + 1;
  return volume.allocator.eraseAhead(blocks, () => beginWrite(volume));
}

/** Makes the volume take up all of its flash. Of several copies of the superblock the last counts, so it changes last. */
export function grow(volume: Volume): void {
  const { disk, logs } = volume;
  const { capacity } = disk;
  change(volume, () => {
    logs.walk(ROOT, false, (log) => {
      if ((readSuperblock(log)?.blockCount ?? capacity) === capacity) return;
      putBlockCount(stage(volume, log.pair as Pair), capacity);
      commit(volume, log, false);
    });
    return undefined;
  });
  resurvey(volume);
}
