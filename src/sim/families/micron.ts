import { KIB, MIB, type Traits } from "../machine/traits.js";
import {
  doubleRateReads,
  DUAL_READS,
  erase,
  FOUR_BYTE_READS,
  OCTAL_PROGRAMS,
  PAGE_PROGRAM,
  QUAD_DATA_PROGRAM,
  QUAD_IO_PROGRAM,
  quadReads,
  read,
  SINGLE_READS,
  SMALL_AND_LARGE_ERASES,
  THREE_LEVELS,
} from "../machine/vocabulary.js";
import { EARLY_PART, is, type PartClues } from "./family.js";

const VOLATILE_BYTE = Object.freeze({ writable: 0xff, volatile: 0xff });

/** What every part since N25Q has, whatever its tables say. */
function shared({ id, size, modern }: PartClues): Traits {
  return {
    // The ID goes on with its length, two bytes of configuration and the unique ID.
    id: id.slice(0, 12) + (modern ? "104400" : "100000").slice(id.length - 6),
    quadEnable: 0,
    continuousRead: false,
    volatileStatus: false,
    errors: "flag-status",
    protection: { levels: size > 4 * MIB ? [...THREE_LEVELS, 0x40] : THREE_LEVELS, bottom: ["sr1", 0x20] },
    otp: { kind: "micron", size: 64 },
    uniqueId: { opcode: 0x9f, addressBytes: 0, dummyClocks: 0, size: 14 },
  };
}

const SUSPEND = Object.freeze({ opcode: 0x75, resume: 0x7a, latencyUs: 25, minimumRunUs: 192 });

/** M25P, M25PE and M25PX. */
export function stMicro(part: PartClues): Traits {
  const block = part.blockSize ?? (is(part, "202011") ? 32 * KIB : is(part, "202018") ? 256 * KIB : 64 * KIB);
  const levels = THREE_LEVELS.slice(0, part.size <= 256 * KIB ? 2 : 3);
  const px = is(part, "2071");
  return {
    ...EARLY_PART,
    reads: px ? DUAL_READS : SINGLE_READS,
    erases: [...(is(part, "2020") ? [] : [erase(4 * KIB, 0x20)]), erase(block, 0xd8)],
    registerBits: { sr1: { writable: px ? 0xbc : 0x9c } },
    protection: px ? { levels, bottom: ["sr1", 0x20] } : { levels },
    ...(px && { otp: { kind: "micron", size: 64 } }),
    ...part.claims,
  };
}

/** N25Q and MT25Q. */
export function micron(part: PartClues): Traits {
  const { size, claims } = part;
  const mt25q = part.modern || size > 128 * MIB || part.id.slice(6, 10) === "1044";
  const wide = size > 16 * MIB;
  const dieSize = mt25q ? 64 * MIB : 32 * MIB;
  const reads = claims.reads ?? [...quadReads(1, 7, 1, 9), read("2S-2S-2S", 0xbb, 1, 7), read("4S-4S-4S", 0xeb, 1, 9)];
  return {
    erases: [...SMALL_AND_LARGE_ERASES, ...(mt25q ? [erase(32 * KIB, 0x52)] : [])],
    suspend: SUSPEND,
    ...claims,
    ...shared({ ...part, modern: mt25q }),
    reads: [...reads, ...(wide || mt25q ? doubleRateReads(6, 6, 8) : [])],
    programs: [PAGE_PROGRAM, QUAD_DATA_PROGRAM, ...(mt25q ? [QUAD_IO_PROGRAM] : [])],
    quadMode: { readId: 0xaf, ...(mt25q && { enter: 0x35, exit: 0xf5 }) },
    vendorRegisters: "micron",
    registerBits: { evcr: VOLATILE_BYTE, vcr: VOLATILE_BYTE, nvcr: { writable: 0xffff } },
    registers: { evcr: 0xff, vcr: 0xfb, nvcr: 0xffff },
    storedAddressMode: 0,
    fourByteMode: wide && { exit: 0xe9, needsLatch: true },
    extendedAddress: wide,
    fourByteOpcodes: wide
      ? [...FOUR_BYTE_READS, 0x0e, 0xbe, 0xee, 0x12, 0x34, 0x21, 0xdc, ...(mt25q ? [0x3e, 0x5c] : [])]
      : [],
    dies: size > dieSize && { kind: "joined", size: dieSize, eraseOpcode: 0xc4, readsCross: mt25q },
    ...(size > 64 * MIB && { chipEraseUs: false }),
  };
}

/** Micron's MT35X and ISSI's IS25LX and IS25WX. */
export function xccela(part: PartClues): Traits {
  const twoDies = is(part, "2c") && part.size > 64 * MIB;
  return {
    erases: [erase(4 * KIB, 0x20), erase(32 * KIB, 0x52), erase(128 * KIB, 0xd8)],
    suspend: SUSPEND,
    fourByteMode: { exit: 0xe9, needsLatch: true },
    ...part.claims,
    ...shared({ ...part, modern: true }),
    reads: [...SINGLE_READS, read("1S-1S-8S", 0x8b, 1, 7), read("1S-8S-8S", 0xcb, 1, 15)],
    programs: [PAGE_PROGRAM, ...OCTAL_PROGRAMS],
    fourByteOpcodes: [0x13, 0x0c, 0x7c, 0xcc, 0x12, 0x84, 0x8e, 0x21, 0x5c, 0xdc],
    storedAddressMode: false,
    extendedAddress: false,
    vendorRegisters: "xccela",
    registerBits: { vcr0: VOLATILE_BYTE, vcr1: VOLATILE_BYTE },
    registers: { vcr0: 0xff, vcr1: 0x1f },
    ...(twoDies && {
      chipEraseUs: false,
      dies: { kind: "joined", size: 64 * MIB, eraseOpcode: 0xc4, readsCross: true },
    }),
  };
}
