import { checkInteger, checkType, coded, textOf } from "../base/errors.js";
import { Random } from "./random.js";

/**
 * What a power cut leaves of the program or erase that it interrupts:
 * - `"before"`: nothing has changed.
 * - `"prefix"`: the first bytes are done, one is partly done, and the rest have not changed.
 * - `"bits"`: any subset of the bits is done. An erase may also have cleared bits, as chips do before they erase.
 * - `"weak"`: it reads as done. After such an erase, data written there is damaged at the next power-up.
 * - `"after"`: it is done, but the caller never hears so.
 */
export type Tear = "before" | "prefix" | "bits" | "weak" | "after";

const TEARS: readonly Tear[] = Object.freeze(["before", "prefix", "prefix", "bits", "bits", "bits", "weak", "after"]);

/** How to cut the power. */
export interface CutOptions {
  /** Chosen from the seed by default. */
  readonly tear?: Tear | undefined;
  /** The same seed leaves the same bits. By default, the supply's count of operations. */
  readonly seed?: number | undefined;
  /** The bits that were changing may read differently after each power-up, until they are programmed or erased. */
  readonly marginal?: boolean | undefined;
}

/** A cut as it happens. */
export interface Cut {
  readonly tear: Tear;
  readonly marginal: boolean;
  readonly random: Random;
}

/** Something that a supply powers. */
export interface Load {
  powerOff(cut: Cut): void;
  powerOn(): void;
}

/** Settles what `options` leave to chance. */
export function cutOf({ tear, seed = 0, marginal = false }: CutOptions): Cut {
  if (tear !== undefined && !TEARS.includes(tear))
    throw coded("EINVAL", `"${textOf(tear)}" is not a kind of tear`, RangeError);
  const random = new Random(seed);
  return { tear: tear ?? random.pick(TEARS), marginal, random };
}

/** The power of one board. All flashes and chips that share it fail together. */
export class PowerSupply {
  #on = true;
  #operations = 0;
  #plan: { readonly at: number; readonly cut: Cut } | undefined;
  readonly #loads: Load[] = [];

  get on(): boolean {
    return this.#on;
  }

  /**
   * How many programs, erases and non-volatile register writes have begun. Run a job once to learn where cuts can fall.
   */
  get operations(): number {
    return this.#operations;
  }

  /** Cuts the power during the `nth` operation from now, counting from 1. */
  cutAt(nth: number, options: CutOptions = {}): void {
    checkInteger("the operation to cut", nth, 1, Number.MAX_SAFE_INTEGER);
    checkType("the options", options, "object");
    const at = this.#operations + nth;
    this.#plan = { at, cut: cutOf({ ...options, seed: options.seed ?? at }) };
  }

  /** Cuts the power now, tearing whatever is running. */
  cut(options: CutOptions = {}): void {
    checkType("the options", options, "object");
    this.#switchOff(cutOf({ ...options, seed: options.seed ?? this.#operations }));
  }

  /** Brings the power back, cutting it first if it is on, and forgets a planned cut. */
  restart(): void {
    this.cut();
    this.#on = true;
    for (const load of this.#loads) load.powerOn();
  }

  /** @internal */
  connect(load: Load): void {
    this.#loads.push(load);
  }

  /** @internal A load calls this once it has begun an operation, which a planned cut then tears. */
  countOperation(): void {
    if (++this.#operations === this.#plan?.at) this.#switchOff(this.#plan.cut);
  }

  /** @internal Stops the program under test, as the cut would have stopped its processor. */
  check(): void {
    if (!this.#on) throw coded("EPOWER", "the power is cut; call restart() on the supply");
  }

  #switchOff(cut: Cut): void {
    this.#plan = undefined;
    if (!this.#on) return;
    this.#on = false;
    for (const load of this.#loads) load.powerOff(cut);
  }
}
