import { type BlockProtection, KIB, MIB, type StatusAccess, type Traits } from "../machine/traits.js";
import {
  doubleRateReads,
  DUAL_READS,
  FOUR_BYTE_READS,
  FOUR_LEVELS,
  PAGE_PROGRAM,
  QUAD_DATA_PROGRAM,
  quadReads,
  SMALL_AND_LARGE_ERASES,
  THREE_LEVELS,
} from "../machine/vocabulary.js";
import { claimsDoubleRate, claimsRead, EARLY_PART, is, type PartClues } from "./family.js";

function protectionOf(size: number): BlockProtection {
  const shared = { complement: ["sr2", 0x40], lockDown: ["sr2", 0x01] } as const;
  if (size > 16 * MIB) return { ...shared, levels: FOUR_LEVELS, bottom: ["sr1", 0x40] };
  return { ...shared, levels: THREE_LEVELS, bottom: ["sr1", 0x20], sectors: ["sr1", 0x40] };
}

/** 35h always works. All but the oldest parts also have a third register, and a command to write each alone. */
function statusAccessOf(quadEnable: number): StatusAccess {
  if (quadEnable === 1) return { reads: { sr2: 0x35 } };
  return { reads: { sr2: 0x35, sr3: 0x15 }, writes: { sr2: 0x31, sr3: 0x11 } };
}

/** What W25Q parts share with the many that imitate them. `quadEnable` stands where the tables give none. */
export function winbondLike(part: PartClues, quadEnable: number, otpSize = 256, uniqueIdSize = 8): Traits {
  const { claims, size } = part;
  const code = claims.quadEnable ?? quadEnable;
  const wide = size > 16 * MIB;
  return {
    reads: quadReads(4, 0, 2, 4),
    quadEnable,
    suspend: { opcode: 0x75, resume: 0x7a, latencyUs: 20, minimumRunUs: 128 },
    quadMode: claimsRead(part, "4S-4S-4S") && { enter: 0x38, exit: 0xff, needsQuadEnable: true },
    extendedAddress: wide,
    ...claims,
    programs: [PAGE_PROGRAM, QUAD_DATA_PROGRAM, ...(claims.programs?.filter(({ opcode }) => opcode === 0x38) ?? [])],
    continuousRead: "bits-5-4",
    statusAccess: statusAccessOf(code),
    volatileStatus: true,
    registerBits: { sr2: { writable: 0x7b, oneTime: 0x38 }, sr3: { writable: wide ? 0x66 : 0x64 } },
    protection: protectionOf(size),
    blockLocks: code !== 1 && { kind: "winbond", select: ["sr3", 0x04] },
    suspendedBit: ["sr2", 0x80],
    otp: { kind: "winbond", size: otpSize },
    uniqueId: { opcode: 0x4b, addressBytes: "mode", dummyClocks: 8, size: uniqueIdSize },
  };
}

export function winbond(part: PartClues): Traits {
  const { dump, claims, modern } = part;
  if (is(part, "ef30")) {
    const protection = {
      levels: THREE_LEVELS.slice(0, part.size <= 256 * KIB ? 2 : 3),
      bottom: ["sr1", 0x20],
    } as const;
    return {
      ...EARLY_PART,
      reads: DUAL_READS,
      erases: SMALL_AND_LARGE_ERASES,
      registerBits: { sr1: { writable: 0xbc } },
      protection,
      ...claims,
    };
  }
  const stacked = is(part, "ef7119", "ef6119") && part.size >= 32 * MIB;
  // W25Q12RV and Zetta's ZD25Q128C both give too small a size, and a stacked part gives that of one die.
  const size = is(part, "ef4018") ? 16 * MIB : stacked ? 64 * MIB : part.size;
  const traits = { ...winbondLike({ ...part, size }, modern || stacked || (dump && size >= 16 * MIB) ? 4 : 1), size };
  if (traits.quadMode) traits.quadMode = { ...traits.quadMode, noSfdp: true };
  if (claimsDoubleRate(part) && modern && !claimsRead(part, "1S-4D-4D")) {
    traits.reads = [...(traits.reads ?? []), ...doubleRateReads(6, 6, 8)];
  }
  if (size <= 16 * MIB) return traits;

  Object.assign(traits, { fourByteBit: ["sr3", 0x01], fourByteAtPowerUp: ["sr3", 0x02] });
  if (!modern && !stacked) {
    // W25Q256FV has four-byte opcodes for reading only, and comes out of 4-byte mode in its upper half.
    return { ...traits, fourByteOpcodes: FOUR_BYTE_READS, fourByteMode: { exit: 0xe9, bankAfterExit: 1 } };
  }
  if (!dump?.tables.has(0xff84)) traits.fourByteOpcodes = [...FOUR_BYTE_READS, 0x12, 0x34, 0x21, 0xdc];
  if (stacked) traits.dies = { kind: "stacked", size: size / 2, select: true };
  else if (size > 64 * MIB) traits.dies = { kind: "addressed", size: 64 * MIB, select: true };
  return traits;
}

export function gigaDevice(part: PartClues): Traits {
  const { size, dump, modern } = part;
  // The larger parts of the C series write each status register alone, and ignore 01h with two bytes.
  const oneByOne = dump && !modern && is(part, "c840") && size >= 4 * MIB;
  const traits = winbondLike(part, oneByOne ? 6 : modern ? 4 : 1, size > 16 * MIB ? 2 * KIB : KIB, 16);
  if (oneByOne) traits.statusAccess = { ...traits.statusAccess, surplus: "refused" };
  if (is(part, "c84010", "c84011")) {
    traits.protection = { levels: THREE_LEVELS, bottom: ["sr1", 0x20], sectors: ["sr1", 0x40] };
    traits.registerBits = { sr2: { writable: 0x03 } };
  }
  if (size <= 16 * MIB) return traits;
  if (!dump?.tables.has(0xff84)) traits.fourByteOpcodes = [...FOUR_BYTE_READS, 0x12, 0x34, 0x21, 0x5c, 0xdc];
  if (is(part, "c860")) return traits;
  // The other large parts have no complement bit, and show 4-byte mode where the small ones have a lock.
  return {
    ...traits,
    protection: { levels: FOUR_LEVELS, bottom: ["sr1", 0x40] },
    blockLocks: false,
    fourByteBit: ["sr2", 0x01],
    registerBits: { sr2: { writable: 0x3a, oneTime: 0x38 }, sr3: { writable: 0x60 } },
  };
}

export function boya(part: PartClues): Traits {
  const traits = winbondLike(part, part.size < 8 * MIB ? 5 : 6);
  return part.modern ? traits : { ...traits, statusAccess: { ...traits.statusAccess, surplus: "refused" } };
}

export function puya(part: PartClues): Traits {
  return winbondLike(part, part.size < 4 * MIB ? 1 : 5, part.size < 4 * MIB ? 512 : KIB, 16);
}

/** XMC, XTX, Zbit, Zetta, Fudan and Adesto's AT25SF and AT25SL. */
export function winbondClone(part: PartClues): Traits {
  return winbondLike(part, 5, 256, is(part, "46") ? 16 : 8);
}
