import { commit, stage } from "./commit.js";
import { putBlockCount, readSuperblock } from "./superblock.js";
import { type Pair, ROOT, VERSION_2_0 } from "./tags.js";
import type { Volume } from "./volume.js";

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
  volume.refresh();
  const { version } = volume.superblock;
  const { blockSize, blockCount } = volume.device;
  volume.allocator.held.length = 0;
  const usedBytes = volume.allocator.refresh(undefined, true) * blockSize;
  const totalBytes = blockCount * blockSize;
  const name = version === VERSION_2_0 ? "2.0" : "2.1";
  return { version: name, blockSize, totalBytes, usedBytes, freeBytes: totalBytes - usedBytes };
}

/** Erases the next free blocks, and the spare blocks that flushing the open files will need. */
export function eraseAhead(volume: Volume, byteLength: number): Promise<void> {
  const { device, lookup } = volume;
  volume.change(() => {
    for (const { path } of volume.files) {
      const pair: Pair | undefined = path === undefined ? undefined : lookup.find(path)?.pair;
      // This one blocks, because a commit could need the spare at any moment.
      if (pair && !device.erased.has(pair[1])) device.erase(pair[1], 1);
    }
    return undefined;
  });
  // A block holds a little less than its size, and the first bytes may go to a copy of the file's last block.
  return volume.allocator.eraseAhead(byteLength && Math.ceil(byteLength / (device.blockSize - 8)) + 1);
}

/** Makes the volume take up all of its flash. Of several copies of the superblock the last counts, so it changes last. */
export function grow(volume: Volume): void {
  const { device, logs } = volume;
  const { capacity } = device;
  volume.change(() => {
    logs.walk(ROOT, false, (log) => {
      if ((readSuperblock(log)?.blockCount ?? capacity) === capacity) return;
      putBlockCount(stage(volume, log.pair as Pair), capacity);
      commit(volume, log, false);
    });
    return undefined;
  });
  volume.resurvey();
}
