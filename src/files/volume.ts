import { coded, codeOf } from "../base/errors.js";
import { REVISION } from "./disk/kernels/log-state.js";
import { Allocator, BAD_BLOCKS_MAX } from "./allocator.js";
import { cannotAllocate } from "./compaction.js";
import type { Device } from "./device.js";
import type { Fate } from "./fates.js";
import { GlobalState } from "./global-state.js";
import { joinAnywhere } from "./joining.js";
import { DAMAGED } from "./log.js";
import type { LogCache } from "./log-cache.js";
import { Lookup } from "./lookup.js";
import type { OpenFile } from "./open-file.js";
import { findRelocated } from "./orphans.js";
import { CHANGES, NO_NEWS, type Presence } from "./peers.js";
import { mendLinks, recover } from "./recovery.js";
import { relink, replaceSpare } from "./relocation.js";
import { blockCountOf, readSuperblock, type Superblock } from "./superblock.js";
import { type Pair, ROOT, unlessCorrupt } from "./tags.js";

export const INLINE_MAX = 512;

/** A mounted volume: what its parts share, and the frame around every change. */
export class Volume {
  // XS finds a field by searching from the first, so those that each call uses come first.
  readonly #presence: Presence;
  /** What other mounts have done since the last survey. */
  #news = NO_NEWS;
  #surveyed = false;
  readonly device: Device;
  readonly logs: LogCache;
  readonly lookup = new Lookup(this);
  readonly allocator: Allocator;
  readonly files: OpenFile[] = [];
  /** A pair gets a new block after this many compactions. It is odd, so that its two blocks take turns. */
  readonly blockCycles: number;
  superblock: Superblock;
  /** The largest file that is kept in its directory's metadata. */
  readonly inlineMax: number;
  /** A size that no file can exceed. */
  fileMax = 0;
  state = new GlobalState();
  /** Whether every pair's last write is known to have ended. */
  settled = false;
  /** Counts the changes after which an entry may have another pair or id. */
  layout = 0;
  /** Counts the times that the state was read from the flash: at mounting, and after a failure or another mount. */
  surveys = 0;
  /** A pair whose spare block has just proved bad, and one whose spare is due for a rest. */
  worn: Pair | undefined;
  tired: Pair | undefined;
  /** What the commit under way, or one that has failed since the last survey, means for open files. */
  fate: Fate | undefined;

  constructor(device: Device, logs: LogCache, superblock: Superblock, blockCycles = 500, inlineMax = INLINE_MAX) {
    this.#presence = device.presence;
    this.device = device;
    this.logs = logs;
    this.superblock = superblock;
    this.blockCycles = blockCycles | 1;
    this.allocator = new Allocator(this);
    // Other mounts' unflushed blocks are spared, so it matters which of those mounts are on this flash.
    if (device.presence.busyPeers.length > 0) device.catchUp(0);
    const seed = this.#survey();
    this.inlineMax = Math.min(device.blockSize >> 3, inlineMax, this.superblock.attributeMax);
    // Starting somewhere else at each boot spreads the wear of a device that writes little each time.
    this.allocator.cursor = (seed >>> 8) % device.blockCount;
  }

  /** Reads every pair for the superblock, the global state and signs of a cut. Returns a hash of what it saw. */
  #survey(): number {
    this.logs.relocated = [];
    this.surveys++;
    let hash = 0;
    if (!unlessCorrupt(() => (hash = this.#readPairs()))) {
      // A stale link may have outlived both of its blocks.
      findRelocated(this);
      hash = this.#readPairs();
    }
    if (this.state.unsynced) this.#followRelocations();
    this.fate?.resolve(this.#news === CHANGES);
    this.fate = undefined;
    if (this.#news !== NO_NEWS) {
      const { taken } = this.#presence;
      const isTaken = (block: number): boolean => this.#news === CHANGES && taken?.has(block) !== false;
      this.files.forEach((file) => file.revalidate(isTaken));
      taken?.clear();
      this.#news = NO_NEWS;
    }
    this.#surveyed = true;
    return hash;
  }

  #readPairs(): number {
    const { device, logs } = this;
    let state = new GlobalState();
    // Without seals, nothing shows whether another writer has been here.
    let settled = logs.seals.areUsed;
    let inRoot = true;
    let whole = true;
    let hash = 0;
    const walk = (): unknown =>
      logs.walk(
        ROOT,
        true,
        (log) => {
          if (inRoot) {
            // The reference copies the superblock into further pairs as blocks 0 and 1 wear. The last copy counts.
            this.superblock = readSuperblock(log) ?? this.superblock;
            logs.seals.witness(log, (log.pair as Pair)[0]);
            if (!(inRoot = log.continues)) this.#adoptSuperblock();
          }
          state = state.xor(GlobalState.of(log));
          settled &&= logs.seals.isClean(log);
          whole &&= log.decay !== DAMAGED;
          hash = Math.imul(hash ^ (hash >>> 15) ^ log.end ^ (log.state[REVISION] << 13), 0x2c1b3c6d);
        },
        false,
      );
    device.blockCount = device.capacity;
    logs.reader.allOurs = false;
    if (!logs.reader.salvage) walk();
    // Some shares of the global state mean nothing without the others, and could hide a sound file.
    else if (!unlessCorrupt(walk) || !whole) state = new GlobalState();
    this.state = state;
    // So every change goes through `#mend`, which refuses it.
    this.settled = logs.reader.allOurs = settled && !logs.reader.salvage && logs.relocated.length === 0;
    return hash;
  }

  #adoptSuperblock(): void {
    const { device, superblock } = this;
    device.blockCount = blockCountOf(superblock, device);
    this.logs.seals.version = superblock.version;
    this.fileMax = Math.min(superblock.fileMax, device.blockSize * device.blockCount) | 0;
  }

  /** Which entry a move hides depends on the pairs that are read, and those depend on the entries. Two rounds settle it. */
  #followRelocations(): void {
    for (let round = 0; round < 2 && (findRelocated(this) || round > 0); round++) {
      const before = this.state;
      this.#readPairs();
      if (this.state.xor(before).isZero) return;
    }
  }

  /** Drops everything that is cached about the metadata. */
  forget(): void {
    this.logs.clear();
    this.lookup.clear();
    this.layout++;
  }

  /** Must come before reading metadata, in case another mount has written, or a failure has left the state unknown. */
  refresh(): void {
    const presence = this.#presence;
    const news = presence.seen === presence.mounts.turn ? NO_NEWS : this.device.catchUp();
    if (news !== NO_NEWS) {
      this.#news = Math.max(this.#news, news);
      this.resurvey();
    } else if (!this.#surveyed) this.#survey();
  }

  /** Forgets all that is known of the flash, and reads it again. */
  resurvey(): void {
    this.#surveyed = false;
    this.tired = undefined;
    this.allocator.forget();
    this.forget();
    this.#survey();
  }

  /** Whether open files must wait for `refresh`, because another mount may have taken their blocks. */
  get isBehind(): boolean {
    const presence = this.#presence;
    return presence.seen !== presence.mounts.turn || this.#news !== NO_NEWS;
  }

  /** Must come before writing, outside `change`. It recovers from any cut or failure. */
  begin(): void {
    if (this.#needsMending) this.change(() => undefined);
    this.allocator.held.length = 0;
    this.device.touched = false;
  }

  get #needsMending(): boolean {
    const presence = this.#presence;
    return !this.#surveyed || !this.settled || this.state.tag !== 0 || presence.seen !== presence.mounts.turn;
  }

  /** Must follow any failure after `begin`. */
  fail(): void {
    if (!this.device.touched) return;
    this.#surveyed = false;
    this.forget();
  }

  /**
   * Runs an operation that commits. It makes at most one commit that counts, and returns a function for any tidying
   * after it. Where a bad block stops the first, it runs again; where one stops the second, recovery takes over.
   */
  change(operation: () => (() => void) | undefined): void {
    for (let done = false, worn: Pair[] | undefined, tries = 0; ; tries++) {
      this.allocator.held.length = 0;
      this.device.touched = false;
      try {
        if (this.#needsMending) this.#mend(worn);
        if (!done) {
          const tidy = operation();
          done = true;
          this.fate?.fulfil();
          this.fate = undefined;
          tidy?.();
        }
        if (this.tired) this.#rest(this.tired);
        return;
      } catch (error) {
        const pair = this.worn;
        this.worn = undefined;
        // Nothing has been staged, so the fate cannot come true.
        if (!this.device.touched && this.#surveyed) this.fate = undefined;
        this.fail();
        if (pair) (worn ??= []).push(pair);
        if (pair && tries < BAD_BLOCKS_MAX) continue;
        // The operation has happened. What is left of it is done by the next change that finds room.
        if (done && codeOf(error) === "ENOSPC") return;
        throw error;
      }
    }
  }

  /** Runs `work`. If the volume is full, it joins sparse pairs and tries again, for as long as that frees blocks. */
  withRoom(work: () => void): void {
    for (;;) {
      try {
        return work();
      } catch (error) {
        let freed = false;
        if (codeOf(error) === "ENOSPC") this.change(() => void (freed = joinAnywhere(this)));
        if (!freed) throw error;
      }
    }
  }

  #mend(worn: Pair[] = []): void {
    if (this.logs.reader.salvage) throw coded("EROFS", "a volume that is mounted for salvage cannot be changed");
    this.refresh();
    // The reference can leave a relocation half done and not flag it. The files in the newer block would count as free.
    if (!this.settled && !this.state.unsynced) this.#followRelocations();
    if (this.logs.relocated.length > 0) this.allocator.forget();
    // Replacing one spare may show that another is bad, which then comes first.
    while (worn.length > 0) {
      replaceSpare(this, worn[worn.length - 1]);
      worn.pop();
      mendLinks(this);
    }
    recover(this);
  }

  /** Moves a pair off a block that has had its share of erases, unless there is no room for that. */
  #rest(pair: Pair): void {
    const { logs } = this;
    this.tired = undefined;
    let from: Pair | undefined;
    try {
      from = replaceSpare(this, pair);
    } catch (error) {
      if (logs.pinned || !cannotAllocate(error)) throw error;
    }
    if (!from) return;
    // Nothing else is half done, so the commit that mends the list also clears the flag.
    relink(this, logs.relocated[0], from, this.state.withUnsynced(false));
    logs.relocated = [];
  }
}
