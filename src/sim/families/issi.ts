import { MIB, type Traits } from "../machine/traits.js";
import {
  doubleRateReads,
  FOUR_BYTE_READS,
  FOUR_LEVELS,
  PAGE_PROGRAM,
  QUAD_DATA_PROGRAM,
  quadReads,
} from "../machine/vocabulary.js";
import { claimsDoubleRate, is, type PartClues } from "./family.js";

/** IS25LP, IS25WP and IS25LQ. */
export function issi(part: PartClues): Traits {
  const { size, claims } = part;
  const wide = size > 16 * MIB;
  return {
    suspend: { opcode: 0x75, resume: 0x7a, latencyUs: 100, minimumRunUs: 448 },
    ...claims,
    reads: [...(claims.reads ?? quadReads(4, 0, 2, 4)), ...(claimsDoubleRate(part) ? doubleRateReads(8, 4, 6) : [])],
    // Here 38h is a second name for 32h, with its address on one line.
    programs: [PAGE_PROGRAM, QUAD_DATA_PROGRAM, { ...QUAD_DATA_PROGRAM, opcode: 0x38 }],
    quadEnable: 2,
    continuousRead: "nibble-a",
    statusAccess: { reads: { function: 0x48 }, writes: { function: 0x42 } },
    registerBits: { function: { writable: 0xf2, oneTime: 0xf2 } },
    protection: { levels: FOUR_LEVELS, ...(!is(part, "9d40") && { bottom: ["function", 0x02] }) },
    refusalClearsLatch: true,
    suspendedBit: ["function", 0x08],
    uniqueId: { opcode: 0x4b, addressBytes: "mode", dummyClocks: 8, size: 16 },
    // The 256 Mbit parts claim three address bytes only. E9h is a password command, and 29h leaves 4-byte mode.
    ...((wide || claims.fourByteMode) && {
      fourByteMode: { exit: 0x29 },
      bankRegister: true,
      extendedAddress: true,
      fourByteOpcodes: [...FOUR_BYTE_READS, 0x0e, 0xbe, 0xee, 0x12, 0x34, 0x3e, 0x21, 0x5c, 0xdc],
    }),
  };
}
