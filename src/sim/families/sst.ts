import { KIB, MIB, type Traits } from "../machine/traits.js";
import { DUAL_READS, erase, FOUR_LEVELS, PAGE_PROGRAM, quadReads, read, USUAL_ERASES } from "../machine/vocabulary.js";
import { EARLY_PART, is, type PartClues } from "./family.js";

/** SST25: the protection bits are volatile and all set at power-up. Most program a byte or a pair at a time. */
export function sst25(part: PartClues): Traits {
  const { size } = part;
  const paged = is(part, "bf254b");
  const levels = FOUR_LEVELS.slice(0, paged ? 4 : size <= 256 * KIB ? 2 : 3);
  return {
    ...EARLY_PART,
    ...(paged ? { reads: DUAL_READS } : { technology: "aai", pageSize: 1, programSetupUs: 7, programPageUs: 0 }),
    erases: USUAL_ERASES.slice(0, size < 256 * KIB ? 2 : 3),
    chipEraseUs: 35_000,
    powerDown: false,
    volatileStatus: true,
    registerBits: { sr1: { writable: 0xbc, volatile: 0xbc } },
    registers: { sr1: paged ? 0x3c : 0x1c },
    protection: { levels, unit: Math.min(64 * KIB, size / 4) },
  };
}

/** SST26: D8h erases 8, 32 or 64 KiB by where it is aimed, and every block is locked at power-up. */
export function sst26({ size, claims }: PartClues): Traits {
  const end = [8 * KIB, 32 * KIB].map((block) => ({ size: 32 * KIB, eraseSizes: [4 * KIB, block] }));
  const regions = [...end, { size: size - 128 * KIB, eraseSizes: [4 * KIB, 64 * KIB] }, ...[...end].reverse()];
  return {
    reads: [...quadReads(4, 0, 2, 4), read("4S-4S-4S", 0x0b, 2, 4)],
    erases: [erase(4 * KIB, 0x20), ...[8, 32, 64].map((kib) => erase(kib * KIB, 0xd8))].map((type) => ({
      ...type,
      us: 18_000,
    })),
    sectorMap: { detection: [], maps: [{ id: 0, regions }], active: 0 },
    chipEraseUs: 35_000,
    suspend: { opcode: 0xb0, resume: 0x30, latencyUs: 25, minimumRunUs: 512 },
    ...(size > 2 * MIB && { powerDown: false }),
    ...claims,
    programs: [PAGE_PROGRAM, { protocol: "1S-4S-4S", opcode: 0x32 }],
    continuousRead: "nibble-a",
    quadEnable: 5,
    quadMode: { enter: 0x38, exit: 0xff, readId: 0xaf, noSfdp: true, registerDummyClocks: 2 },
    volatileStatus: false,
    registerBits: { sr1: {}, sr2: { writable: 0x02, volatile: 0x02 } },
    registers: { sr2: 0x08 },
    protection: false,
    powerUpLocks: "sst26",
    suspendedBit: ["sr1", 0x04],
    uniqueId: { opcode: 0x88, addressBytes: 2, dummyClocks: 8, size: 8 },
  };
}
