import { takeInDecayed, wasNewer } from "./decay.js";
import { type Disk, REREADS_MAX } from "./disk.js";
import { REVISION } from "./kernels/log-state.js";
import { DAMAGED, type Log } from "./log.js";
import type { Seals } from "./seals.js";

/** How much of a block is read first when skimming. It holds the log of a small directory. */
const SKIM = 512;

/** Reads the newer log of a pair, whatever a cut, decay or a wrong read has done to either block. */
export class PairReader {
  /** Whether damaged commits are taken in, as far as they can be parsed. */
  readonly salvage: boolean;
  #trustsMarks = false;
  #skim = false;
  readonly #disk: Disk;
  readonly #seals: Seals;
  readonly #limit: number;

  constructor(disk: Disk, seals: Seals, limit: number, salvage: boolean) {
    this.salvage = salvage;
    this.#disk = disk;
    this.#seals = seals;
    this.#limit = limit;
  }

  /**
   * Says whether every pair is known to have been written last by this code, which marks a log before it replaces it. A
   * sealed log with no mark is then the newer one, and the other block needs no look.
   */
  trustMarks(trusts: boolean): void {
    this.#trustsMarks = trusts;
  }

  /** Leaves `log.pair` undefined if neither block is valid. */
  read(log: Log, a: number, b: number, skim: boolean): void {
    this.#skim = skim && SKIM < this.#limit;
    // One wrong read would look like a cut, and the next write would make that loss real.
    for (let tries = 1, before = ""; !this.#readOnce(log, a, b) && tries < REREADS_MAX; tries++) {
      const outcome = `${[log.pair, log.state[REVISION], log.end, log.decay, log.blank, log.sealed, log.marked]}`;
      if (outcome === before) break;
      before = outcome;
    }
  }

  /** Each block starts with a revision, and the higher one is the newer. Returns false if anything is unusual. */
  #readOnce(log: Log, a: number, b: number): boolean {
    const disk = this.#disk;
    const statedA = disk.wordOnce(a, 0);
    const statedB = disk.wordOnce(b, 0);
    const aFirst = ((statedA - statedB) | 0) >= 0;
    const first = aFirst ? a : b;
    const second = aFirst ? b : a;
    const stated = aFirst ? statedA : statedB;
    const other = aFirst ? statedB : statedA;
    if (!this.#readBlock(log, first, second) || log.state[REVISION] !== stated) {
      return this.#readBoth(log, first, second, stated, other);
    }
    if (this.#trustsMarks && log.sealed && !log.marked) return log.blank;
    // The other block's CRC has not been checked, so its revision may really be the next one, with one wrong bit.
    const wrongBits = other ^ (stated + 1);
    const isNearlyNext = (wrongBits & (wrongBits - 1)) === 0;
    const isLast = other === ((stated - 1) | 0) && !isNearlyNext;
    if (log.marked ? !isLast && other !== -1 : isNearlyNext && !log.sealed) {
      return this.#readBoth(log, first, second, stated, other);
    }
    return log.blank && !log.marked && (isLast || disk.wordOnce(second, 0) === other);
  }

  /** Goes on from `log`, which is what block `first` holds, by reading block `second` too. */
  #readBoth(log: Log, first: number, second: number, statedFirst: number, statedSecond: number): boolean {
    const firstValid = log.end > 0;
    const firstRevision = log.state[REVISION];
    const secondValid = this.#readBlock(log, second, first);
    const secondRevision = log.state[REVISION];
    if (!firstValid && !secondValid) {
      if (!this.#readBlock(log, first, second, true)) this.#readBlock(log, second, first, true);
      return false;
    }
    const firstWins = firstValid && !(secondValid && ((secondRevision - firstRevision) | 0) > 0);
    const winner = firstWins ? first : second;
    const loser = firstWins ? second : first;
    if (firstWins) this.#readBlock(log, first, second);
    if (firstValid && secondValid) return log.end > 0 && log.blank && !log.marked;
    if (!log.marked) return false;

    // A compaction may have begun. It was either cut, or has decayed since.
    const older = log.state[REVISION];
    this.#readBlock(log, loser, winner);
    const isLost = log.end === 0 && wasNewer(log, this.#limit, firstWins ? statedSecond : statedFirst, older);
    if (!(isLost && this.#readBlock(log, loser, winner, true))) this.#readBlock(log, winner, loser);
    if (isLost) log.noteDecay(DAMAGED);
    return false;
  }

  /** Returns whether the block has a valid commit. For `needed`, see `takeInDecayed`. */
  #readBlock(log: Log, block: number, spare: number, needed = false): boolean {
    const { io, blockSize } = this.#disk;
    const limit = this.#limit;
    log.clear();
    for (
      let done = 0, length = this.#skim ? SKIM : limit;
      ;
      length = Math.min(Math.max(2 * length, limit), blockSize)
    ) {
      log.reserve(length);
      io.readRange(log.bytes, block * blockSize + done, done, length - done);
      done = length;
      if (log.scan(length) && length < blockSize) continue;
      const blank = log.holds(0xff, log.end, length);
      if (length < limit && !(blank && log.end > 0 && log.end + 16 <= length)) continue;
      log.endReading(blank, length < limit);
      if (blank || !takeInDecayed(log, length, needed, this.salvage) || length === blockSize) break;
    }
    if (log.end === 0) return false;
    log.attach(block, spare);
    this.#seals.inspect(log);
    return true;
  }
}
