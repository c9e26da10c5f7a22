import { KIB, MIB, type RegisterBits, type Traits } from "../machine/traits.js";
import {
  doubleRateReads,
  FOUR_BYTE_READS,
  FOUR_LEVELS,
  PAGE_PROGRAM,
  QUAD_DATA_PROGRAM,
  QUAD_IO_PROGRAM,
  quadReads,
  SINGLE_READS,
  SMALL_AND_LARGE_ERASES,
} from "../machine/vocabulary.js";
import { claimsDoubleRate, claimsRead, EARLY_PART, is, type PartClues } from "./family.js";

const WPSEL = Object.freeze(["security", 0x80] as const);
const SECURITY_BITS = Object.freeze({ writable: 0x02, oneTime: 0x02 });

/** The parts with a configuration register, which holds a one-time top/bottom bit. */
function configurable({ size, modern }: PartClues): Traits {
  return {
    statusAccess: { reads: { cr: 0x15, security: 0x2b }, sequence: ["sr1", "cr"], surplus: "dropped" },
    registerBits: { cr: { writable: 0xcf, volatile: 0xc7, oneTime: 0x08 }, security: SECURITY_BITS },
    protection: { levels: FOUR_LEVELS, bottom: ["cr", 0x08] },
    blockLocks: { kind: "macronix", select: WPSEL },
    suspendedBit: ["security", 0x08],
    errors: "macronix",
    refusalClearsLatch: true,
    otp: { kind: "macronix", size: modern || size === 8 * MIB ? KIB : 512 },
  };
}

function octaFlash(part: PartClues): Traits {
  const traits = configurable(part);
  const volatile = (writable: number): RegisterBits => ({ writable, volatile: writable });
  return {
    erases: SMALL_AND_LARGE_ERASES,
    fourByteMode: false,
    fourByteOpcodes: [0x13, 0x0c, 0x12, 0x21, 0xdc],
    suspend: { opcode: 0xb0, resume: 0x30, latencyUs: 25, minimumRunUs: 448 },
    swapsBytePairs: is(part, "c280", "c285"),
    ...part.claims,
    ...traits,
    quadEnable: 0,
    vendorRegisters: "octaflash",
    registerBits: {
      ...traits.registerBits,
      sr1: { writable: 0x3c },
      interface: volatile(3),
      strobe: volatile(3),
      latency: volatile(7),
    },
  };
}

export function macronix(part: PartClues): Traits {
  if (is(part, "c28", "c294")) return octaFlash(part);
  const { size, dump, claims, modern } = part;
  const quad = dump
    ? claimsRead(part, "1S-1S-4S") || claimsRead(part, "1S-4S-4S")
    : modern || size > 16 * MIB || !is(part, "c220", "c222");
  const hasQuadMode = claimsRead(part, "4S-4S-4S");
  // MX25L25635E shares its ID with the F, which added 4-4-4, four-byte opcodes and the configuration register.
  const newer = modern || hasQuadMode || size > 32 * MIB || is(part, "c228", "c22537", "c22539");
  const hasRegister = newer || (size <= 16 * MIB && claimsRead(part, "1S-1S-4S") && claimsRead(part, "1S-4S-4S"));
  const traits: Traits = {
    ...(!hasRegister && EARLY_PART),
    ...(quad ? { reads: quadReads(0, 4, 2, 4) } : { reads: SINGLE_READS, erases: SMALL_AND_LARGE_ERASES }),
    ...(is(part, "c224", "c22515", "c22530", "c22531", "c25e") && { erases: SMALL_AND_LARGE_ERASES }),
    ...(is(part, "c222", "c22530", "c22531") && { pageSize: 32 }),
    suspend: hasRegister && { opcode: 0xb0, resume: 0x30, latencyUs: 25, minimumRunUs: 448 },
    extendedAddress: newer && size > 16 * MIB,
    ...claims,
    quadEnable: quad ? 2 : 0,
    programs: quad ? [PAGE_PROGRAM, QUAD_IO_PROGRAM] : [PAGE_PROGRAM],
    continuousRead: "nibbles-differ",
    quadMode: hasQuadMode && { enter: 0x35, exit: 0xf5, readId: 0xaf },
    statusAccess: { reads: { security: 0x2b } },
    registerBits: { sr1: { writable: quad ? 0xfc : 0xbc }, security: SECURITY_BITS },
    protection: {
      levels: FOUR_LEVELS.slice(0, size <= 256 * KIB ? 2 : size <= MIB ? 3 : 4),
      unit: size === 8 * MIB || size === 32 * MIB ? 128 * KIB : 64 * KIB,
    },
    refusalClearsLatch: true,
    otp: size > MIB && { kind: "macronix", size: quad ? 512 : 64 },
    ...(hasRegister && configurable(part)),
  };
  // The E series, and the MX25U's F series up to 16 MiB, have the older lock commands. The MX25R has no such locks.
  if (!newer || (!modern && is(part, "c225") && size <= 16 * MIB))
    traits.blockLocks = quad && { kind: "macronix-e", select: WPSEL };
  if (is(part, "c228")) traits.blockLocks = false;
  if (is(part, "c228")) traits.powerDown = { wakeUs: 35, wakesOnSelect: true };
  if (modern && claimsDoubleRate(part)) traits.reads = [...(traits.reads ?? []), ...doubleRateReads(8, 4, 6)];
  // MX25L12833F claims every way into 4-byte mode and has none.
  if (size <= 16 * MIB) return { ...traits, fourByteMode: false, fourByteOpcodes: [] };

  traits.fourByteBit = hasRegister ? ["cr", 0x20] : ["security", 0x04];
  if (!newer) return traits;
  traits.fourByteOpcodes = [...FOUR_BYTE_READS, 0x12, 0x3e, 0x21, 0x5c, 0xdc, ...(claims.fourByteOpcodes ?? [])];
  // The G series is reported to take 34h, which neither its tables nor its datasheets list.
  if (modern) traits.programs = [PAGE_PROGRAM, QUAD_IO_PROGRAM, { ...QUAD_DATA_PROGRAM, opcode: 0x34 }];
  return traits;
}
