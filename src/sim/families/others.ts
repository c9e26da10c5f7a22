import { coded } from "../../base/errors.js";
import { KIB, type Traits } from "../machine/traits.js";
import {
  DUAL_READS,
  erase,
  FOUR_LEVELS,
  quadReads,
  SINGLE_READS,
  SMALL_AND_LARGE_ERASES,
  THREE_LEVELS,
} from "../machine/vocabulary.js";
import { EARLY_PART, is, type PartClues } from "./family.js";

const ERASES_UP_TO_32K = Object.freeze([erase(4 * KIB, 0x20), erase(32 * KIB, 0x52), erase(32 * KIB, 0xd8)]);

/** AT25DF, AT25DL, AT25DQ and AT26DF. The AT25FF and AT25XE-D, from 08h in the ID's third byte, follow their tables. */
export function atmel(part: PartClues): Traits {
  const { id, claims } = part;
  if (id.slice(4, 6) >= "08") return claims;
  const reads = is(part, "1f4301", "1f4402", "1f4603", "1f8") ? DUAL_READS : SINGLE_READS;
  return { ...EARLY_PART, reads, ...claims, protection: false, powerUpLocks: "atmel", refusalClearsLatch: true };
}

/** The AT25DF, DN and XE of up to 1 Mbit: D8h erases 32 KiB, and one stored bit protects everything. */
export function smallAtmel(part: PartClues): Traits {
  return {
    ...EARLY_PART,
    reads: is(part, "1f6500") ? SINGLE_READS : DUAL_READS,
    erases: ERASES_UP_TO_32K,
    registerBits: { sr1: { writable: 0x84 } },
    // Bit 4 shows that WP# is high.
    registers: { sr1: 0x10 },
    protection: { levels: [0x04] },
    refusalClearsLatch: true,
  };
}

/** AMIC's A25L, Fudan's FM25F and PMC's Pm25LD. On the two smallest of PMC's, D8h erases 32 KiB. */
export function plain(part: PartClues): Traits {
  const erases = is(part, "7f9d20", "7f9d21") ? [erase(4 * KIB, 0x20), erase(32 * KIB, 0xd8)] : SMALL_AND_LARGE_ERASES;
  return { ...EARLY_PART, erases, ...part.claims };
}

/** By the second byte of the ID, from 22h: the binary page size, and the pages in the chip and in a sector. */
const DATAFLASH = Object.freeze([
  [256, 512, 128],
  [256, 1024, 128],
  [256, 2048, 256],
  [256, 4096, 256],
  [512, 4096, 256],
  [512, 8192, 128],
  [1024, 8192, 256],
]);

/**
 * AT45DB and the Spartan-3AN's flash. Unless a page size that is a power of two is asked for, pages are 1/32 longer.
 */
export function dataFlash(id: string, askedPageSize: number | undefined): Traits {
  const geometry = id.startsWith("1f280001") ? [256, 32768, 1024] : DATAFLASH[parseInt(id.slice(2, 4), 16) - 0x22];
  if (!geometry) throw coded("EINVAL", `no DataFlash part has the ID ${id}`, RangeError);
  const [binary, pages, sectorPages] = geometry;
  const pageSize = askedPageSize && Math.log2(askedPageSize) % 1 === 0 ? binary : binary + binary / 32;
  return {
    technology: "dataflash",
    size: pages * pageSize,
    pageSize,
    programSetupUs: 0,
    programPageUs: 2000,
    powerDown: { wakeUs: 35 },
    erases: [
      { size: pageSize, opcode: 0x81, us: 13_000 },
      { size: 8 * pageSize, opcode: 0x50, us: 30_000 },
      { size: sectorPages * pageSize, opcode: 0x7c, us: 700_000 },
    ],
  };
}

/** Cypress's, Fujitsu's and Lapis's F-RAM. Each maker has its own way to put the density in the ID. */
export function fram(part: PartClues): Traits {
  const { id, size } = part;
  const isFujitsu = is(part, "047f");
  const code = parseInt(id.slice(4, 6), 16);
  const isSmall = isFujitsu
    ? (code & 0x1f) <= 6
    : is(part, "ae8305", "7f7f7f7f7f7fc221", "7f7f7f7f7f7fc222", "7f7f7f7f7f7fc223");
  const isPlain = is(part, "ae") || (isFujitsu && code < 0x20);
  return {
    ...EARLY_PART,
    ...(isSmall && { addressBytes: 2 }),
    ...(is(part, "047f01", "047f03", "047f23", "047f24", "047f25") && { reads: SINGLE_READS.slice(0, 1) }),
    technology: "fram",
    pageSize: size,
    erases: [],
    chipEraseUs: false,
    registerWriteUs: 0,
    registerBits: { sr1: { writable: 0x8c } },
    protection: { levels: [0x04, 0x08] },
    refusalClearsLatch: true,
    powerDown: !isPlain && { wakeUs: 450, wakesOnSelect: true },
  };
}

/** Intel's S33: the protection bits are volatile and all set at power-up. */
export function intel(): Traits {
  return {
    ...EARLY_PART,
    erases: [erase(64 * KIB, 0xd8)],
    registerBits: { sr1: { writable: 0x9c, volatile: 0x9c } },
    registers: { sr1: 0x1c },
    protection: { levels: THREE_LEVELS },
    refusalClearsLatch: true,
  };
}

/** EON, and XMC's XM25QH-A: quad reads need no enable bit. */
export function eon(part: PartClues): Traits {
  return {
    reads: quadReads(0, 4, 2, 4),
    quadEnable: 0,
    ...(is(part, "1c") && { erases: SMALL_AND_LARGE_ERASES }),
    ...(is(part, "1c3110", "1c3111", "1c3811") && { erases: ERASES_UP_TO_32K }),
    ...part.claims,
    continuousRead: "nibbles-differ",
    protection: is(part, "1c70")
      ? { levels: THREE_LEVELS, bottom: ["sr1", 0x20], unit: 64 * KIB }
      : { levels: FOUR_LEVELS },
  };
}

/** The SST25WF-A and -B and the SST25PF040C, which Sanyo made: ordinary pages and stored protection bits. */
export function sanyo({ claims }: PartClues): Traits {
  return { ...EARLY_PART, reads: DUAL_READS, erases: SMALL_AND_LARGE_ERASES, ...claims };
}
