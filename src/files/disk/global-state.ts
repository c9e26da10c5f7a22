import { SHARE } from "./kernels/log-state.js";
import type { Log } from "./log.js";
import { overlap, type Pair } from "./pair.js";
import { DELETE, GLOBAL_SHARE, NO_ID } from "./tags.js";

const UNSYNCED = 1 << 31;

/** Some writers also left a count of orphans in the length field. */
const ORPHAN_COUNT = 0x1ff;

/**
 * Records an operation that needs two commits, while it is between them. Each pair stores a share of it, and the shares
 * are XORed together, so a commit to any pair can change it.
 */
export class GlobalState {
  readonly tag: number;
  /** The pair that still holds the old entry of a moved file. */
  readonly a: number;
  readonly b: number;

  constructor(tag = 0, a = 0, b = 0) {
    this.tag = tag;
    this.a = a;
    this.b = b;
  }

  /** The share that `log` holds. */
  static of(log: Log): GlobalState {
    return new GlobalState(log.state[SHARE], log.state[SHARE + 1], log.state[SHARE + 2]);
  }

  get isZero(): boolean {
    return (this.tag | this.a | this.b) === 0;
  }

  get moving(): boolean {
    return (this.tag & 0x70000000) !== 0;
  }

  get movedId(): number {
    return (this.tag >> 10) & 0x3ff;
  }

  /** Whether the list of all pairs may disagree with the tree of directories. */
  get unsynced(): boolean {
    return (this.tag & (UNSYNCED | ORPHAN_COUNT)) !== 0;
  }

  /** The id of the entry in `log` that has been moved away and counts as deleted, or -1. */
  movedFrom(log: Log): number {
    return this.tag & 0x70000000 && overlap(log.pair as Pair, [this.a, this.b]) ? this.movedId : -1;
  }

  /** Stages this as the share of `log`. */
  put(log: Log): void {
    log.putWords(GLOBAL_SHARE, NO_ID, 3, this.tag, this.a, this.b);
  }

  xor(other: GlobalState): GlobalState {
    return new GlobalState(this.tag ^ other.tag, this.a ^ other.a, this.b ^ other.b);
  }

  withUnsynced(unsynced: boolean): GlobalState {
    return new GlobalState((this.tag & 0x7ffffc00) | (unsynced ? UNSYNCED : 0), this.a, this.b);
  }

  /** With entry `id` of `pair` as the moved one, or without a move. */
  withMove(pair?: Pair, id = 0): GlobalState {
    return new GlobalState((this.unsynced ? UNSYNCED : 0) | (pair ? (DELETE << 20) | (id << 10) : 0), ...(pair ?? []));
  }
}
