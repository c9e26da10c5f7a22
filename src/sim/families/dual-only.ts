import { KIB, type Traits } from "../machine/traits.js";
import { DUAL_READS, PAGE_PROGRAM, SINGLE_READS, SMALL_AND_LARGE_ERASES, THREE_LEVELS } from "../machine/vocabulary.js";
import { EARLY_PART, is, type PartClues } from "./family.js";

/**
 * The GD25D and its kind: one status register, and levels that protect from the bottom up to nearly the top. It names
 * what it lacks too, so that it can be laid over the quad part that has the same ID.
 */
export const DUAL_ONLY: Traits = Object.freeze({
  ...EARLY_PART,
  reads: DUAL_READS,
  programs: [PAGE_PROGRAM],
  continuousRead: false,
  volatileStatus: false,
  registerBits: { sr1: { writable: 0x9c } },
  protection: { levels: THREE_LEVELS, spares: 8 * KIB },
  blockLocks: false,
  suspend: false,
  suspendedBit: false,
  otp: false,
  uniqueId: { opcode: 0x4b, addressBytes: 3, dummyClocks: 8, size: 16 },
});

/** GigaDevice's WD and MD series, and the D series of Boya, Zbit and Zetta. */
export function dualOnly({ claims }: PartClues): Traits {
  return { ...DUAL_ONLY, ...claims };
}

/** XTX's smallest parts have no erase of 32 KiB, and the XT25F04B has no dual read. */
export function smallXtx(part: PartClues): Traits {
  return {
    ...DUAL_ONLY,
    ...(is(part, "0b4013") && { reads: SINGLE_READS }),
    erases: SMALL_AND_LARGE_ERASES,
    protection: { levels: THREE_LEVELS },
    uniqueId: false,
    ...part.claims,
  };
}
