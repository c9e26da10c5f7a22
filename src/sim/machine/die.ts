import type { Cut } from "../power.js";
import type { Bit, ChipTraits } from "./traits.js";

/** Something that keeps a die busy. */
export interface DieJob {
  readonly kind: "program" | "erase" | "whole-erase" | "register" | "pause";
  readonly us: number;
  /** The cells that an erase covers. */
  readonly range?: readonly [start: number, end: number];
  readonly keepsLatch?: boolean;
  /** Makes the change, or what `cut` leaves of it. Returns `false` if the cells did not take it. */
  finish(cut?: Cut): unknown;
}

/** A write that failed or was refused. */
export interface Failure {
  readonly kind: "program" | "erase";
  readonly refused: boolean;
}

/** What each die of a package has for itself: its registers, its write latch and its work. */
export class Die {
  readonly index: number;
  readonly start: number;
  readonly size: number;
  latch = false;
  job: DieJob | undefined;
  endsAt = 0;
  suspended: DieJob | undefined;
  failure: Failure | undefined;
  /** The registers in force, and what a reset loads into them. */
  values: Record<string, number> = {};
  readonly stored: Record<string, number>;
  readonly #traits: ChipTraits;

  constructor(traits: ChipTraits, index: number, size: number) {
    this.#traits = traits;
    this.index = index;
    this.start = index * size;
    this.size = size;
    this.stored = { ...traits.registers };
  }

  get(register: string): number {
    return this.values[register] ?? 0;
  }

  has(bit: Bit | false | undefined): boolean {
    return bit ? (this.get(bit[0]) & bit[1]) !== 0 : false;
  }

  /** Changes a bit until the next reset, whether or not a register write could. */
  set([register, mask]: Bit, on: boolean): void {
    this.values[register] = on ? this.get(register) | mask : this.get(register) & ~mask;
  }

  /** Writes what is writable. One-time bits take only a stored write. */
  write(register: string, value: number, store: boolean): void {
    const { writable = 0, volatile = 0, oneTime = 0 } = this.#traits.registerBits[register] ?? {};
    const merge = (old: number, mask: number): number => (old & (~mask | oneTime)) | (value & mask);
    this.values[register] = merge(this.get(register), store ? writable : writable & ~oneTime);
    if (store) this.stored[register] = merge(this.stored[register] ?? 0, writable & ~volatile);
  }

  /** Ends any work as `cut` says, and returns to the state that the stored registers define. */
  reset(cut?: Cut): void {
    this.job?.finish(cut);
    this.suspended?.finish(cut);
    this.job = this.suspended = this.failure = undefined;
    this.latch = false;
    this.values = { ...this.stored };
  }
}
