import type { SectorMapTable } from "../../../src/sfdp/index.js";

export const BASIC_TABLE = 0xff00;

/** By the low byte of the ID, whose high byte is FFh. */
const NAMES: Record<number, string> = {
  0x00: "basic parameters",
  0x03: "replay-protected counters",
  0x05: "xSPI Profile 1.0",
  0x06: "xSPI Profile 2.0",
  0x09: "register map for Profile 2.0",
  0x0a: "commands that enter 8D-8D-8D",
  0x81: "sector map",
  0x84: "4-byte address instructions",
  0x87: "register map",
  0x88: "register offsets of the dies",
  0x8d: "commands that enter 4S-4D-4D",
};

/** A maker's own table has its code in the low byte, and so odd parity there. JEDEC's have even parity. */
export function tableName(id: number): string {
  const ones = (id & 0xff).toString(2).replaceAll("0", "").length;
  return NAMES[id - BASIC_TABLE] ?? (ones % 2 === 1 ? "the maker's own" : "unknown");
}

/** The bytes that one configuration's regions add up to. */
export function totalOf({ regions }: SectorMapTable["maps"][number]): number {
  return regions.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
}

/** The revision that brought each length of basic table, in words. */
export const MINOR_BY_WORDS: Record<number, number> = { 9: 0, 16: 6, 20: 8, 23: 10 };

/** The likely revision of a basic table of any length. */
export const minorOf = (words: number): number => MINOR_BY_WORDS[words] ?? (words < 16 ? 0 : 6);

/** JESD216 fills the top of a basic table's first byte, and all of its fourth, with ones. */
export const startsWell = (table: Uint8Array): boolean =>
  table[0] >= 0xe0 && table[3] === 0xff && (table[0] & table[1] & table[2]) !== 0xff;
