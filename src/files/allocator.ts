import { coded } from "../base/errors.js";
import type { BlockSet } from "./block-set.js";
import type { Device } from "./device.js";
import type { Log } from "./log.js";
import type { Erasure } from "./peers.js";
import { findUsedBlocks } from "./used-blocks.js";
import type { Volume } from "./volume.js";

/** So many bad blocks in a row mean that the chip is failing, and trying on would only wear it. */
export const BAD_BLOCKS_MAX = 64;

export function failingFlash(): Error {
  return coded("EIO", "the flash does not keep what is written to it; it is worn out, protected or badly wired");
}

/**
 * Hands out erased blocks, going round the volume so that wear is even. The format records no free blocks: the map of
 * used ones is made at the first need, and again when it is full. Until then a freed block counts as used.
 */
export class Allocator {
  /** Where the search for a free block goes on. */
  cursor = 0;
  /** Blocks that the current operation has taken, and nothing refers to yet. */
  readonly held: number[] = [];
  /** Whether a block may have become free since the map was made. */
  isOutdated = false;
  readonly #device: Device;
  readonly #volume: Volume;
  #used: BlockSet | undefined;
  /** Whether the map is known to have no free run for a large erase. */
  #fragmented = false;

  constructor(volume: Volume) {
    this.#device = volume.device;
    this.#volume = volume;
  }

  /** Whether the next block needs a new map. */
  get isSpent(): boolean {
    return this.#nextFree() < 0;
  }

  /** Makes the map anew. `visit` sees each log on the way. Returns how many blocks are in use, if asked to `count`. */
  refresh(visit?: (log: Log) => unknown, count = false): number {
    const used = this.#scan(visit);
    const size = count ? used.size : 0;
    this.#spare(used, true);
    return size;
  }

  /** Forgets which blocks are free or erased, because another mount has written, or the volume has grown. */
  forget(): void {
    this.#used = undefined;
    this.#device.erased.clear();
  }

  /** An erased block. `expected` is how many the caller is likely to want, which decides on a large erase. */
  take(expected = 1): number {
    const device = this.#device;
    for (let tries = 0; tries < BAD_BLOCKS_MAX; tries++) {
      let block = this.#nextFree();
      if (block < 0) block = this.#findMore();
      if (block < 0) throw coded("ENOSPC", "the volume is full");
      if (expected >= device.runLength && !device.erased.has(block)) {
        const run = this.#nextRun(block);
        if (run >= 0) device.erase((block = run), device.runLength);
      }
      this.cursor = block + 1;
      this.isOutdated = true;
      (this.#used as BlockSet).add(block);
      this.held.push(block);
      if (device.claim(block)) return block;
    }
    throw failingFlash();
  }

  /** Erases the next `count` free blocks, or all that there are. */
  async eraseAhead(count: number): Promise<void> {
    const device = this.#device;
    const { runLength, runStart } = device;
    for (let left = count, from = this.cursor, passed = 0, mayRefresh = true; left > 0;) {
      if (!this.#used) this.refresh();
      const block = this.#nextFree(from);
      passed += ((block - from + device.blockCount) % device.blockCount) + 1;
      if (block < 0 || passed > device.blockCount) {
        if (!mayRefresh || !this.isOutdated) return;
        this.refresh();
        [left, from, passed, mayRefresh] = [count, this.cursor, 0, false];
        continue;
      }
      const large = left-- >= runLength && (block - runStart) % runLength === 0 && this.#isFreeRun(block);
      from = block + 1;
      if (device.erased.has(block)) continue;
      await this.#eraseInBackground({ first: block, count: large ? runLength : 1 });
      // Anything may have happened meanwhile, in this mount or another.
      this.#volume.begin();
    }
  }

  async #eraseInBackground(erasure: Erasure): Promise<void> {
    const device = this.#device;
    const { presence } = device;
    const forEachBlock = (visit: (block: number) => void): void => {
      for (let index = 0; index < erasure.count; index++) visit(erasure.first + index);
    };
    forEachBlock((block) => {
      device.erased.delete(block);
      this.#used?.add(block);
    });
    presence.erasures.push(erasure);
    try {
      const erased = await device.eraseAsync(erasure);
      // A write on a full volume may have taken the blocks.
      if (!presence.erasures.includes(erasure)) return;
      forEachBlock((block) => {
        if (erased) device.erased.add(block);
        this.#used?.delete(block);
      });
    } finally {
      presence.erasures = presence.erasures.filter((other) => other !== erasure);
    }
  }

  #scan(visit?: (log: Log) => unknown): BlockSet {
    const used = findUsedBlocks(this.#volume, visit);
    this.#fragmented = this.isOutdated = false;
    return (this.#used = used);
  }

  /** Counts as used what is being erased in the background, and with `claims` the unflushed blocks of other mounts. */
  #spare(used: BlockSet, claims: boolean): void {
    const { presence } = this.#device;
    [presence, ...presence.busyPeers].forEach((mount) => {
      mount.erasures.forEach(({ first, count }) => {
        while (count-- > 0) used.add(first + count);
      });
      if (claims && mount !== presence) mount.claims.forEach(({ blocks }) => used.addAll(blocks));
    });
  }

  /** A free block, or -1. As a last resort it waits for background erases, and then takes what other mounts claim. */
  #findMore(): number {
    const device = this.#device;
    const { presence } = device;
    this.refresh();
    let block = this.#nextFree();
    if (block >= 0) return block;
    const peers = presence.busyPeers;
    [presence, ...peers].forEach((mount) => {
      const running = mount.erasures.filter((erasure) => !device.hasEnded(erasure));
      this.isOutdated ||= running.length < mount.erasures.length;
      mount.erasures = running;
    });
    if (this.isOutdated) this.refresh();
    block = this.#nextFree();
    // The mount that holds them may be one from before a restart, which will never give them up.
    if (block >= 0 || !peers.some(({ claims }) => claims.length > 0)) return block;
    this.#spare(this.#scan(), false);
    return this.#nextFree();
  }

  #nextFree(from = this.cursor): number {
    const used = this.#used;
    const block = used ? used.nextAbsent(from, this.#device.blockCount) : -1;
    return used && block < 0 ? used.nextAbsent(0, Math.min(from, this.#device.blockCount)) : block;
  }

  /** The first block of the next large erase unit that is wholly free, or -1. */
  #nextRun(from: number): number {
    const { runLength, runStart, blockCount } = this.#device;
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
    const { runLength, blockCount } = this.#device;
    for (let block = first; block < first + runLength; block++) {
      if (block >= blockCount || this.#used?.has(block)) return false;
    }
    return true;
  }
}
