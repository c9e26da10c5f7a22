import type { Pair } from "../disk/pair.js";

/** The pairs that need a new spare block. A compaction finds that out, and the frame round the change sees to it. */
export class Wear {
  /** A pair whose spare has had its share of erases. */
  tired: Pair | undefined;
  /** A pair whose spare has just proved bad. */
  #worn: Pair | undefined;
  /** A pair gets a new block after this many compactions. It is odd, so that its two blocks take turns. */
  readonly #blockCycles: number;

  constructor(blockCycles: number) {
    this.#blockCycles = blockCycles | 1;
  }

  /** Whether a pair is tired once it has been compacted to this revision. */
  tiresAt(revision: number): boolean {
    return (revision >>> 0) % this.#blockCycles === 0;
  }

  noteTired(pair: Pair): void {
    this.tired = pair;
  }

  forgetTired(): void {
    this.tired = undefined;
  }

  noteWorn(pair: Pair): void {
    this.#worn = pair;
  }

  /** The worn pair, if there is one. It is then forgotten. */
  takeWorn(): Pair | undefined {
    const pair = this.#worn;
    this.#worn = undefined;
    return pair;
  }
}
