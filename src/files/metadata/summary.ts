import { unlessCorrupt } from "../disk/failures.js";
import { GlobalState } from "../disk/global-state.js";
import { REVISION } from "../disk/kernels/log-state.js";
import { DAMAGED, type Log } from "../disk/log.js";
import type { LogCache } from "../disk/log-cache.js";
import { type Pair, ROOT } from "../disk/pair.js";
import { blockCountOf, readSuperblock, type Superblock } from "../disk/superblock.js";
import { findRelocated } from "./orphans.js";

/** What only all pairs together can tell. A survey reads them to find it out, and after that each commit keeps it true. */
export class Summary {
  // XS finds a field by searching from the first, so those that each call uses come first.
  /** False after a failure or another mount's write, until the next survey has ended. */
  isCurrent = false;
  /** Whether every pair's last write is known to have ended, so that none needs rewriting before it is added to. */
  settled = false;
  globalState = new GlobalState();
  /** A size that no file can exceed. */
  fileMax = 0;
  /** Counts the surveys: one at mounting, and one after each failure or turn of another mount. */
  surveys = 0;
  superblock: Superblock;
  readonly #logs: LogCache;

  constructor(logs: LogCache, superblock: Superblock) {
    this.#logs = logs;
    this.superblock = superblock;
  }

  /** Reads every pair, and returns a hash of what it saw. If that or `andThen` fails, it has to be done again. */
  survey(andThen?: () => void): number {
    this.#logs.dropRelocated();
    this.surveys++;
    let hash = 0;
    if (!unlessCorrupt(() => (hash = this.#readPairs()))) {
      // The list may still link to a directory's old pair, whose blocks have both been erased since.
      findRelocated(this.#logs, this.globalState);
      hash = this.#readPairs();
    }
    if (this.globalState.unsynced) this.followRelocations();
    andThen?.();
    this.isCurrent = true;
    return hash;
  }

  /**
   * Reads the pairs again, with each relocated one in place of the old. That may change the global state, and so which
   * entry a move hides, and so which pairs count as relocated. After two rounds nothing changes any more.
   */
  followRelocations(): void {
    for (let round = 0; round < 2 && (findRelocated(this.#logs, this.globalState) || round > 0); round++) {
      const before = this.globalState;
      this.#readPairs();
      if (this.globalState.xor(before).isZero) return;
    }
  }

  /** Asks for a survey before the next use. */
  outdate(): void {
    this.isCurrent = false;
  }

  /** Must follow a commit that has changed the global state. */
  afterCommit(globalState: GlobalState): void {
    this.globalState = globalState;
  }

  /** Must follow once recovery has rewritten each pair whose last write may have been cut. */
  afterSettling(): void {
    this.settled = true;
    this.#logs.reader.trustMarks(true);
  }

  /** Makes the next write look for pairs that need rewriting. */
  unsettle(): void {
    this.settled = false;
  }

  #readPairs(): number {
    const logs = this.#logs;
    const { disk, reader } = logs;
    let state = new GlobalState();
    // Without seals, nothing shows whether another writer has been here.
    let settled = logs.seals.areUsed;
    let inRoot = true;
    let whole = true;
    let hash = 0;
    const visit = (log: Log): void => {
      if (inRoot) {
        // littlefs copies the superblock into further pairs as blocks 0 and 1 wear. The last copy counts.
        this.superblock = readSuperblock(log) ?? this.superblock;
        logs.seals.witness(log, (log.pair as Pair)[0]);
        if (!(inRoot = log.continues)) this.#adoptSuperblock();
      }
      state = state.xor(GlobalState.of(log));
      settled &&= logs.seals.isClean(log);
      whole &&= log.decay !== DAMAGED;
      hash = Math.imul(hash ^ (hash >>> 15) ^ log.end ^ (log.state[REVISION] << 13), 0x2c1b3c6d);
    };
    const walk = (): unknown => logs.walk(ROOT, true, visit, false);
    disk.limitTo(disk.capacity);
    reader.trustMarks(false);
    if (!reader.salvage) walk();
    // With a share missing, the global state would be nonsense, and could hide a sound file as moved.
    else if (!unlessCorrupt(walk) || !whole) state = new GlobalState();
    this.globalState = state;
    // A salvaged volume is never settled. So every change asks for recovery first, and is refused there.
    this.settled = settled && !reader.salvage && logs.relocated.length === 0;
    reader.trustMarks(this.settled);
    return hash;
  }

  #adoptSuperblock(): void {
    const { superblock } = this;
    const { disk, seals } = this.#logs;
    disk.limitTo(blockCountOf(superblock, disk));
    seals.useVersion(superblock.version);
    this.fileMax = Math.min(superblock.fileMax, disk.blockSize * disk.blockCount) | 0;
  }
}
