import { type Detection, KIB, MIB, type SectorMap, type Traits } from "../machine/traits.js";
import {
  DUAL_READS,
  erase,
  FOUR_BYTE_READS,
  FOUR_LEVELS,
  PAGE_PROGRAM,
  QUAD_DATA_PROGRAM,
  quadReads,
  read,
  SINGLE_READS,
  SMALL_AND_LARGE_ERASES,
  THREE_LEVELS,
} from "../machine/vocabulary.js";
import { overlaidRegions } from "../mechanisms/registers/any-register.js";
import { claimsRead, EARLY_PART, is, type PartClues } from "./family.js";
import { winbondLike } from "./winbond.js";

/** What the parts with error bits in the status register share. */
const WITH_ERROR_BITS: Traits = Object.freeze({
  errors: "spansion",
  clearErrorOpcodes: [0x30],
  statusAccess: { reads: { sr2: 0x35, status2: 0x07 }, sequence: ["sr1", "sr2"] },
  registerBits: { sr1: { writable: 0x9c }, sr2: { writable: 0x2e, oneTime: 0x2c } },
  protection: { levels: THREE_LEVELS, bottom: ["sr2", 0x20] },
  continuousRead: "nibble-a",
  suspendedBit: ["status2", 0x02],
  registerWriteUs: 45_000,
} satisfies Traits);

const SUSPEND = Object.freeze({ opcode: 0x75, resume: 0x7a, latencyUs: 40, minimumRunUs: 128 });

/** The map that tables built for a part give: small sectors at the bottom, at the top, or nowhere. */
function hybridMap(size: number, block: number, small: number, base: number): SectorMap {
  const detect = (address: number, mask: number): Detection => {
    return { opcode: 0x65, addressBytes: "mode", address: base + address, dummyClocks: "variable", mask };
  };
  const ends = [
    [small, 0],
    [0, small],
    [0, 0],
    [0, 0],
  ];
  const maps = ends.map(([bottom, top], id) => ({ id, regions: overlaidRegions(size, block, bottom, top) }));
  return { detection: [detect(4, 0x08), detect(2, 0x04)], maps, active: 0 };
}

/** The sector size that the fifth byte of the ID gives. */
function blockOf({ id, blockSize, size }: PartClues): number {
  return blockSize ?? (id.slice(8, 10) === "00" && size >= 16 * MIB ? 256 * KIB : 64 * KIB);
}

/** S25FS-S. Pages wrap at 256 bytes, whatever the table says. */
function s25fs(part: PartClues): Traits {
  const block = blockOf(part);
  const both = block === 64 * KIB;
  return {
    reads: [...SINGLE_READS, read("1S-2S-2S", 0xbb, 4, 8), read("1S-4S-4S", 0xeb, 2, 8), read("4S-4S-4S", 0xeb, 2, 8)],
    erases: [erase(4 * KIB, 0x20), erase(block, 0xd8)],
    sectorMap: hybridMap(part.size, block, 32 * KIB, 0),
    suspend: SUSPEND,
    fourByteOpcodes: [0x13, 0x0c, 0xbc, 0xec, 0x12, 0x21, 0xdc],
    ...part.claims,
    ...WITH_ERROR_BITS,
    pageSize: 256,
    quadEnable: 5,
    quadMode: {},
    volatileStatus: false,
    clearErrorOpcodes: [0x30, 0x82],
    vendorRegisters: "s25fs",
    fourByteMode: {},
    fourByteBit: ["cr2", 0x80],
    registerBits: { ...WITH_ERROR_BITS.registerBits, cr2: { writable: 0xef }, cr3: { writable: both ? 0x2f : 0x2d } },
    registers: { cr2: 0x08, cr3: 0 },
  };
}

/** S25FL-S and S25FL-P. Those with 64 KiB sectors have 32 small ones at the bottom, which D8h also erases. */
function s25fl(part: PartClues): Traits {
  const { size } = part;
  const block = blockOf(part);
  const series = size > 16 * MIB || part.id.slice(10, 12) === "80" ? "S" : "P";
  const regions = [
    { size: 128 * KIB, eraseSizes: [4 * KIB, block] },
    { size: size - 128 * KIB, eraseSizes: [block] },
  ];
  return {
    reads: quadReads(4, 0, 2, 4),
    erases: block > 64 * KIB ? [erase(block, 0xd8)] : [erase(4 * KIB, 0x20), erase(block, 0xd8)],
    sectorMap: block === 64 * KIB && { detection: [], maps: [{ id: 0, regions }], active: 0 },
    softReset: false,
    ...(series === "S" && {
      pageSize: block > 64 * KIB ? 512 : 256,
      softReset: "f0",
      powerDown: false,
      suspend: SUSPEND,
      bankRegister: true,
      fourByteOpcodes: [...FOUR_BYTE_READS, 0x12, 0x34, 0x21, 0xdc],
    }),
    ...part.claims,
    ...WITH_ERROR_BITS,
    programs: [PAGE_PROGRAM, QUAD_DATA_PROGRAM],
    quadEnable: 5,
    fourByteMode: false,
  };
}

/** S25FL-L has Winbond's status bits, with error bits in a register of their own. */
function s25fll(part: PartClues): Traits {
  return {
    ...winbondLike({ ...part, claims: { reads: quadReads(4, 8, 2, 8), ...part.claims } }, 5),
    statusAccess: { reads: { sr2: 0x35, status2: 0x07 }, surplus: "dropped" },
    continuousRead: "nibble-a",
    errors: "spansion-sr2",
    clearErrorOpcodes: [0x30],
    suspendedBit: ["status2", 0x02],
    fourByteMode: { exit: 0xe9 },
    extendedAddress: false,
    fourByteOpcodes: [...FOUR_BYTE_READS, 0x12, 0x34, 0x21, 0xdc],
    uniqueId: { opcode: 0x4b, addressBytes: 0, dummyClocks: 32, size: 8 },
    otp: false,
  };
}

/** S25FL1-K is much like a W25Q. S25FL2-K reads on two lines at most. */
function s25flk(part: PartClues): Traits {
  const erases = SMALL_AND_LARGE_ERASES;
  if (part.size <= MIB) return { ...EARLY_PART, erases, reads: DUAL_READS, protection: { levels: FOUR_LEVELS } };
  return {
    erases,
    ...winbondLike(part, 5),
    statusAccess: { reads: { sr2: 0x35 }, surplus: "dropped" },
    uniqueId: false,
  };
}

export function spansion(part: PartClues): Traits {
  const { id, claims } = part;
  if (is(part, "0160")) return s25fll(part);
  if (is(part, "0140")) return s25flk(part);
  if (id.slice(10, 12) === "81" || claimsRead(part, "4S-4S-4S")) return s25fs(part);
  if (id[6] === "4" || part.size > 16 * MIB) return s25fl(part);
  const registerBits = { sr1: { writable: 0x9c } };
  return {
    ...EARLY_PART,
    erases: [erase(blockOf(part), 0xd8)],
    registerBits,
    protection: { levels: THREE_LEVELS },
    ...claims,
  };
}

/** Infineon's Semper: S25HL-T, S25HS-T, S25FS256T, and the octal S28HL-T and S28HS-T. */
export function semper(part: PartClues): Traits {
  const { size, claims, id } = part;
  const octal = is(part, "345");
  const s25fs256t = is(part, "342b190f08") || (claims.erases?.some((type) => type.size === 128 * KIB) ?? false);
  const twoDies = size > 128 * MIB;
  const block = 256 * KIB;
  const quadOnly = [...quadReads(4, 8, 2, 8).filter(({ opcode }) => opcode !== 0x3b), read("4S-4S-4S", 0xeb, 2, 8)];
  const reads = claims.reads ?? (octal ? SINGLE_READS : quadOnly);
  const traits: Traits = {
    erases: [erase(4 * KIB, octal ? 0x21 : 0x20), erase(block, octal ? 0xdc : 0xd8)],
    sectorMap: hybridMap(size, block, 128 * KIB, 0x800000),
    suspend: octal ? { ...SUSPEND, opcode: 0xb0 } : SUSPEND,
    powerDown: { wakeUs: 430, wakesOnSelect: true },
    fourByteOpcodes: octal ? [0x13, 0x12, 0x21, 0xdc] : [0x13, 0x0c, 0xbc, 0x6c, 0xec, 0x12, 0x21, 0xdc],
    ...claims,
    ...WITH_ERROR_BITS,
    id: id + (s25fs256t ? "0f0890" : "0f0390").slice(id.length - 6),
    pageSize: 256,
    writeAlign: 16,
    // On the quad parts 0Ch has eight mode clocks, which 0Bh lacks.
    reads: octal || s25fs256t ? reads : [...reads, read("1S-1S-1S", 0x0c, 8, 8), read("1S-4D-4D", 0xed, 1, 8)],
    // 82h clears errors here, so a program on eight data lines has only its four-byte opcode.
    programs: [
      PAGE_PROGRAM,
      ...(claimsRead(part, "1S-1S-8S") ? [{ protocol: "1S-1S-8S", opcode: 0x84 } as const] : []),
    ],
    quadEnable: octal ? 0 : 5,
    quadMode: !octal && !s25fs256t && {},
    volatileStatus: !octal,
    clearErrorOpcodes: octal ? [0x82] : [0x30, 0x82],
    vendorRegisters: octal ? "semper-octal" : "semper",
    addressBytes: twoDies || s25fs256t ? 4 : 3,
    fourByteMode: { exit: 0xb8 },
    fourByteBit: ["cr2", 0x80],
    registerBits: {
      sr1: { writable: 0x9c },
      sr2: { writable: 0x66 },
      cr2: { writable: 0xef },
      cr3: { writable: 0xec },
      cr4: { writable: 0xff },
      cr5: { writable: octal ? 0x43 : 0 },
    },
    registers: {
      sr2: s25fs256t ? 0x02 : 0,
      cr2: twoDies || s25fs256t ? 0x88 : 0x08,
      cr3: 0,
      cr4: 0x08,
      cr5: octal ? 0x40 : 0,
    },
    uniqueId: { opcode: 0x4c, addressBytes: 0, dummyClocks: 32, size: 8 },
  };
  if (twoDies)
    return { ...traits, chipEraseUs: false, dies: { kind: "addressed", size: 128 * MIB, eraseOpcode: 0x61 } };
  if (!s25fs256t) return traits;
  // Its table lists 64 KiB sectors, which exist only after a one-time change of layout, and leaves out 34h.
  return {
    ...traits,
    erases: claims.erases?.filter((type) => type.size === 128 * KIB) ?? [erase(128 * KIB, 0xd8)],
    sectorMap: false,
    programs: [PAGE_PROGRAM, QUAD_DATA_PROGRAM],
    fourByteOpcodes: [0x13, 0x6c, 0xec, 0x12, 0x34, 0xdc],
  };
}
