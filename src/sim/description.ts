import type { Size } from "../base/size.js";
import type { ChipTraits, Traits } from "./machine/traits.js";

/** Tables to be built from the chip's traits. */
export interface BuiltTables {
  /** The length of the basic table. */
  readonly words: 9 | 16 | 20 | 23;
  /** Where the tables shall differ from the truth. */
  readonly claims?: Traits;
}

/**
 * A chip to simulate. Its traits are, each over the one before: plain defaults, what a dump claims, what the real part
 * with that ID does, and those given here. `registers` and `registerBits` are merged by register.
 */
export type ChipDescription = {
  readonly [Name in Exclude<keyof ChipTraits, "size">]?: ChipTraits[Name] | undefined;
} & {
  /** A name from `presetNames` to start from. */
  readonly preset?: string | undefined;
  /** Needed unless the dump or the last byte of the ID gives it. */
  readonly size?: Size | undefined;
  /** What D8h erases, for a part without a dump whose ID does not tell. */
  readonly blockSize?: number | undefined;
  /** A dump of the SFDP space from address 0, or tables to build. By default the chip has none. */
  readonly sfdp?: Uint8Array | BuiltTables | false | undefined;
};
