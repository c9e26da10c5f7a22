import type { Traits } from "../machine/traits.js";
import type { DecodedDump } from "../tables/read.js";

/** What is known of a part when its family is asked how it behaves. */
export interface PartClues {
  /** The JEDEC ID in lower-case hexadecimal. */
  readonly id: string;
  readonly size: number;
  /** What D8h erases, if the description says. */
  readonly blockSize: number | undefined;
  readonly dump: DecodedDump | undefined;
  /** What the dump claims; nothing without one. */
  readonly claims: Traits;
  /** It has tables of JESD216A or later, which tells a newer part from an older one with the same ID. */
  readonly modern: boolean;
}

/** Gives the traits of a real part: the family's habits, then the dump's claims, then what the dump gets wrong. */
export type Family = (part: PartClues) => Traits;

/** Whether the ID starts with any of `prefixes`. */
export function is({ id }: Pick<PartClues, "id">, ...prefixes: string[]): boolean {
  return prefixes.some((prefix) => id.startsWith(prefix));
}

export function claimsRead({ claims }: PartClues, protocol: string): boolean {
  return claims.reads?.some((read) => read.protocol === protocol) ?? false;
}

/** Whether the dump says that the part reads on both clock edges. */
export function claimsDoubleRate({ dump }: PartClues): boolean {
  return (((dump?.tables.get(0xff00)?.[0] ?? 0) >> 19) & 1) === 1;
}

/** A part from before quad reads, reset and suspend. */
export const EARLY_PART: Traits = Object.freeze({
  quadEnable: 0,
  softReset: false,
  statusAccess: { surplus: "dropped" } as const,
});
