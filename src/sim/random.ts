import { coded } from "../base/errors.js";

/** A small seeded generator, so that every fault repeats exactly. */
export class Random {
  #state: number;

  constructor(seed: number) {
    if (typeof (seed ?? 0) !== "number")
      throw coded("EINVAL", `a seed must be a number, not ${typeof seed}`, TypeError);
    this.#state = seed | 0;
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit: number): number {
    let mixed = (this.#state = (this.#state + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return Math.floor((((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32) * limit);
  }

  chance(probability: number): boolean {
    return this.below(2 ** 30) < probability * 2 ** 30;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** A byte in which each bit is set with `probability`. */
  bits(probability: number): number {
    if (probability === 0.5) return this.below(256);
    const rare = Math.min(probability, 1 - probability);
    let byte = 0;
    if (rare < 0.05) byte = this.chance(rare * 8) ? 1 << this.below(8) : 0;
    else for (let bit = 1; bit < 256; bit *= 2) if (this.chance(rare)) byte |= bit;
    return probability < 0.5 ? byte : byte ^ 0xff;
  }
}
