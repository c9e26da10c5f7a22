import type { Device } from "./device.js";
import { DAMAGED, Log } from "./log.js";
import { PairReader } from "./pair-reader.js";
import { Seals } from "./seals.js";
import { corrupt, overlap, type Pair } from "./tags.js";

/** A log is compacted at this length even in a larger block, which bounds both memory and the time to load it. */
const LOG_MAX = 8192;

export function decayed({ pair }: Log): Error {
  return corrupt(`the metadata in blocks ${pair?.join(" and ")} has decayed`);
}

/** Reads metadata pairs, and keeps the last two. A `Log` is therefore valid until two other pairs have been loaded. */
export class LogCache {
  readonly seals: Seals;
  /** The length up to which commits are appended. */
  readonly limit: number;
  /** A log that holds staged tags, and must not be reused. */
  pinned: Log | undefined;
  /** Pairs to load in place of the older ones, sharing a block with them, to which the list still links. */
  relocated: Pair[] = [];
  readonly reader: PairReader;
  #recent: Log;
  #older: Log;

  constructor(device: Device) {
    this.seals = new Seals(device);
    this.limit = Math.min(device.blockSize, LOG_MAX);
    this.reader = new PairReader(device, this.seals, this.limit);
    this.#recent = new Log(this.limit);
    this.#older = new Log(this.limit);
  }

  clear(): void {
    this.pinned = this.#recent.pair = this.#older.pair = undefined;
  }

  /** A log that is free to be overwritten. */
  take(): Log {
    const log = this.#older === this.pinned ? this.#recent : this.#promote();
    log.pair = undefined;
    return log;
  }

  /** The log of `pair`. To `skim` is quicker, but leaves it open whether the log can be appended to. */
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
      log.pair = undefined;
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
