import { coded } from "../../base/errors.js";
import type { BlockSet } from "../disk/block-set.js";
import type { Disk } from "../disk/disk.js";
import { BAD_BLOCKS_MAX, failingFlash } from "../disk/failures.js";
import type { Log } from "../disk/log.js";
import type { Erasure } from "../disk/presence.js";

/** Reads the volume for the blocks that are in use. `visit` sees each log on the way. */
type FindUsed = (visit?: (log: Log) => unknown) => BlockSet;

/**
 * Hands out erased blocks, going round the volume so that wear is even. The format records no free blocks, so a map of
 * the used ones is made at the first need, and again when it shows none free. Until then a freed block counts as used.
 */
export class Allocator {
  /** Blocks that the current operation has taken, and nothing refers to yet. */
  readonly #held: number[] = [];
  /** Where the search for a free block goes on. */
  #cursor: number;
  /** Whether a block may have become free since the map was made. */
  #isOutdated = false;
  readonly #disk: Disk;
  #used: BlockSet | undefined;
  /** Whether the map is known to have no free run for a large erase. */
  #fragmented = false;
  readonly #findUsed: FindUsed;

  constructor(disk: Disk, findUsed: FindUsed, firstBlock: number) {
    this.#disk = disk;
    this.#findUsed = findUsed;
    this.#cursor = firstBlock;
  }

  /** Comes before each operation. What the last one took is by now either in use or free again. */
  releaseHeld(): void {
    if (this.#held.length > 0) this.#held.length = 0;
  }

  /** Comes before a commit that may free blocks. */
  expectFreed(): void {
    this.#isOutdated = true;
  }

  /** Whether the next block needs a new map. */
  get isSpent(): boolean {
    return this.#nextFree() < 0;
  }

  /** Makes the map anew. `visit` sees each log on the way. Returns how many blocks are in use, if asked to `count`. */
  remap(visit?: (log: Log) => unknown, count = false): number {
    const used = this.#scan(visit);
    const size = count ? used.size : 0;
    this.#reserve(used, true);
    return size;
  }

  /** Forgets which blocks are free or erased, because another mount has written, or the volume has grown. */
  forget(): void {
    this.#used = undefined;
    this.#disk.forgetErased();
  }

  /** An erased block. `expected` is how many the caller is likely to want, which decides on a large erase. */
  take(expected = 1): number {
    const disk = this.#disk;
    for (let tries = 0; tries < BAD_BLOCKS_MAX; tries++) {
      let block = this.#nextFree();
      if (block < 0) block = this.#findMore();
      if (block < 0) throw coded("ENOSPC", "the volume is full");
      if (expected >= disk.runLength && !disk.isErased(block)) {
        const run = this.#nextRun(block);
        if (run >= 0) disk.erase((block = run), disk.runLength);
      }
      this.#cursor = block + 1;
      this.#isOutdated = true;
      (this.#used as BlockSet).add(block);
      this.#held.push(block);
      if (disk.prepare(block)) return block;
    }
    throw failingFlash();
  }

  /** Erases the next `count` free blocks, or all that there are. `afterWait` must catch up with what happened meanwhile. */
  async eraseAhead(count: number, afterWait: () => void): Promise<void> {
    const disk = this.#disk;
    const { runLength, runStart } = disk;
    for (let left = count, from = this.#cursor, passed = 0, mayRemap = true; left > 0;) {
      if (!this.#used) this.remap();
      const block = this.#nextFree(from);
      passed += ((block - from + disk.blockCount) % disk.blockCount) + 1;
      if (block < 0 || passed > disk.blockCount) {
        if (!mayRemap || !this.#isOutdated) return;
        this.remap();
        [left, from, passed, mayRemap] = [count, this.#cursor, 0, false];
        continue;
      }
      const large = left-- >= runLength && (block - runStart) % runLength === 0 && this.#isFreeRun(block);
      from = block + 1;
      if (disk.isErased(block)) continue;
      await this.#eraseInBackground({ first: block, count: large ? runLength : 1 });
      afterWait();
    }
  }

  async #eraseInBackground(erasure: Erasure): Promise<void> {
    const disk = this.#disk;
    const { presence } = disk;
    const forEachBlock = (visit: (block: number) => void): void => {
      for (let index = 0; index < erasure.count; index++) visit(erasure.first + index);
    };
    forEachBlock((block) => {
      disk.forgetErased(block);
      this.#used?.add(block);
    });
    presence.beginErasure(erasure);
    try {
      const erased = await disk.eraseAsync(erasure);
      // A write on a full volume may have taken the blocks.
      if (!presence.erasures.includes(erasure)) return;
      forEachBlock((block) => {
        if (erased) disk.noteErased(block);
        this.#used?.delete(block);
      });
    } finally {
      presence.endErasures((other) => other === erasure);
    }
  }

  #scan(visit?: (log: Log) => unknown): BlockSet {
    const used = this.#findUsed(visit);
    this.#held.forEach((block) => used.add(block));
    this.#fragmented = this.#isOutdated = false;
    return (this.#used = used);
  }

  /** Counts as used what is being erased in the background, and with `claims` the unflushed blocks of other mounts. */
  #reserve(used: BlockSet, claims: boolean): void {
    const { presence } = this.#disk;
    [presence, ...presence.busyPeers].forEach((mount) => {
      mount.erasures.forEach(({ first, count }) => {
        while (count-- > 0) used.add(first + count);
      });
      if (claims && mount !== presence) mount.claims.forEach(({ blocks }) => used.addAll(blocks));
    });
  }

  /** A free block, or -1. As a last resort it waits for background erases, and then takes what other mounts claim. */
  #findMore(): number {
    const disk = this.#disk;
    const { presence } = disk;
    this.remap();
    let block = this.#nextFree();
    if (block >= 0) return block;
    const peers = presence.busyPeers;
    [presence, ...peers].forEach((mount) => {
      if (mount.endErasures((erasure) => disk.hasEnded(erasure))) this.#isOutdated = true;
    });
    if (this.#isOutdated) this.remap();
    block = this.#nextFree();
    if (block >= 0 || !peers.some(({ claims }) => claims.length > 0)) return block;
    // The application may have dropped the mount that claims them, which would then never give them up.
    this.#reserve(this.#scan(), false);
    return this.#nextFree();
  }

  #nextFree(from = this.#cursor): number {
    const used = this.#used;
    const block = used ? used.nextAbsent(from, this.#disk.blockCount) : -1;
    return used && block < 0 ? used.nextAbsent(0, Math.min(from, this.#disk.blockCount)) : block;
  }

  /** The first block of the next large erase unit that is wholly free, or -1. */
  #nextRun(from: number): number {
    const { runLength, runStart, blockCount } = this.#disk;
    if (runLength === 0 || this.#fragmented) return -1;
    const runs = Math.floor((blockCount - runStart) / runLength);
    const first = Math.max(0, Math.ceil((from - runStart) / runLength));
    for (let step = 0; step < runs; step++) {
      const block = (runStart + ((first + step) % runs) * runLength) | 0;
      if (this.#isFreeRun(block)) return block;
    }
    this.#fragmented = true;
    return -1;
  }

  #isFreeRun(first: number): boolean {
    const { runLength, blockCount } = this.#disk;
    for (let block = first; block < first + runLength; block++) {
      if (block >= blockCount || this.#used?.has(block)) return false;
    }
    return true;
  }
}
