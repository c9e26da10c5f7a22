import type { Disk } from "./disk.js";
import { corrupt } from "./failures.js";
import { DAMAGED, Log } from "./log.js";
import { overlap, type Pair } from "./pair.js";
import { PairReader } from "./pair-reader.js";
import { Seals } from "./seals.js";

/** A log is compacted at this length even in a larger block, which bounds both memory and the time to load it. */
const LOG_MAX = 8192;

export const decayed = ({ pair }: Log): Error => corrupt(`the metadata in blocks ${pair?.join(" and ")} has decayed`);

/** Reads metadata pairs, and keeps the last two. A `Log` is therefore valid until two other pairs have been loaded. */
export class LogCache {
  readonly seals: Seals;
  /** The length up to which commits are appended. */
  readonly limit: number;
  /** A log that holds staged tags, and must not be reused. */
  pinned: Log | undefined;
  /** Pairs that have got a new block, while the list of pairs still links to their old two. `load` puts them in place. */
  relocated: readonly Pair[] = [];
  readonly reader: PairReader;
  readonly disk: Disk;
  #recent: Log;
  #older: Log;

  constructor(disk: Disk, salvage = false) {
    this.disk = disk;
    this.seals = new Seals(disk);
    this.limit = Math.min(disk.blockSize, LOG_MAX);
    this.reader = new PairReader(disk, this.seals, this.limit, salvage);
    this.#recent = new Log(this.limit);
    this.#older = new Log(this.limit);
  }

  clear(): void {
    this.pinned = undefined;
    this.#recent.detach();
    this.#older.detach();
  }

  /** Loads a log, and keeps it until `unpin` or `clear`, however many others are loaded. */
  pin(pair: Pair): Log {
    return (this.pinned = this.load(pair));
  }

  unpin(): void {
    this.pinned = undefined;
  }

  /** Returns how many pairs are now known to be relocated. */
  addRelocated(pair: Pair): number {
    return (this.relocated = [...this.relocated, pair]).length;
  }

  /** Forgets the relocated pairs that `isGone` picks, or all of them. */
  dropRelocated(isGone?: (pair: Pair) => boolean): void {
    this.relocated = isGone ? this.relocated.filter((pair) => !isGone(pair)) : [];
  }

  /** A log that is free to be overwritten. */
  take(): Log {
    const log = this.#older === this.pinned ? this.#recent : this.#promote();
    log.detach();
    return log;
  }

  /** The log of `pair`. With `skim`, the block's unused rest is not read: that is quicker, but no good for a commit. */
  load(pair: Pair, skim = false): Log {
    if (this.relocated.length > 0) pair = this.relocated.find((newer) => overlap(newer, pair)) ?? pair;
    const a = pair[0];
    const b = pair[1];
    let log = this.#recent;
    let held = log.pair;
    if (!(held && (held[0] === a ? held[1] === b : held[0] === b && held[1] === a))) {
      held = this.#older.pair;
      const cached = held && (held[0] === a ? held[1] === b : held[0] === b && held[1] === a);
      log = cached ? this.#promote() : this.take();
    }
    if (log.pair && (skim || !log.skimmed)) return log;
    if (a === b) throw corrupt(`a pair has block ${a >>> 0} twice`);
    try {
      this.reader.read(log, a, b, skim);
      if (!log.pair) throw corrupt(`neither block ${a} nor block ${b} holds valid metadata`);
      if (log.decay === DAMAGED && !this.reader.salvage) throw decayed(log);
      return log;
    } catch (error) {
      log.detach();
      throw error;
    }
  }

  /**
   * Visits the pairs from `pair` on, until `visit` returns true for one, which is then returned. It stays in one
   * directory unless `wholeList` is set, and then it skims unless told not to. `visit` may load other pairs.
   */
  walk(pair: Pair, wholeList: boolean, visit: (log: Log) => unknown, skim = wholeList): Log | undefined {
    // A loop is noticed when it returns to a pair that was remembered at a power of two.
    for (let steps = 1, remembered = -1; ; steps++) {
      const log = this.load(pair, skim);
      const next = wholeList || log.continues ? log.tail : undefined;
      if (visit(log)) return log;
      if (!next) return undefined;
      if ((steps & (steps - 1)) === 0) remembered = pair[0];
      if (next[0] === remembered) throw corrupt(`its list of metadata loops at block ${remembered}`);
      pair = next;
    }
  }

  #promote(): Log {
    const log = this.#older;
    this.#older = this.#recent;
    return (this.#recent = log);
  }
}
