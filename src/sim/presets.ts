import { DUAL_ONLY } from "./families/dual-only.js";
import { MIB } from "./machine/traits.js";
import { doubleRateReads, quadReads, read } from "./machine/vocabulary.js";
import type { ChipDescription } from "./description.js";

const QUAD_MODE_READ = Object.freeze(read("4S-4S-4S", 0xeb, 2, 4));

/**
 * Real parts, one or two of each family, that need no dump. Their tables are built, so they are true but not the
 * vendor's.
 */
export const PRESETS: Readonly<Record<string, ChipDescription>> = Object.freeze({
  w25q64jv: { id: "ef4017", sfdp: { words: 16 } },
  w25q128jvm: {
    id: "ef7018",
    sfdp: { words: 23 },
    reads: [...quadReads(4, 0, 2, 4), read("4S-4S-4S", 0xeb, 2, 0), ...doubleRateReads(6, 6, 8)],
    quadMode: { enter: 0x38, exit: 0xff, needsQuadEnable: true, noSfdp: true },
  },
  w25q256fv: {
    id: "ef4019",
    sfdp: { words: 9 },
    quadEnable: 4,
    statusAccess: { reads: { sr2: 0x35, sr3: 0x15 }, writes: { sr2: 0x31, sr3: 0x11 } },
  },
  w25q256jv: { id: "ef4019", sfdp: { words: 16 } },
  w25q01jv: { id: "ef4021", sfdp: { words: 16 } },
  w25m512jv: { id: "ef7119", size: "64M" },
  gd25q32: { id: "c84016", sfdp: { words: 16 } },
  gd25d80c: { id: "c84014", ...DUAL_ONLY },
  gd25s512md: {
    id: "c84019",
    size: "64M",
    sfdp: { words: 16, claims: { size: 32 * MIB, dies: false } },
    dies: { kind: "stacked", size: 32 * MIB, select: true, readOpcode: 0xf8 },
  },
  mx25r6435f: { id: "c22817", sfdp: { words: 16 } },
  mx25l25645g: {
    id: "c22019",
    sfdp: { words: 16 },
    reads: [...quadReads(0, 4, 2, 4), QUAD_MODE_READ],
    quadMode: { enter: 0x35, exit: 0xf5, readId: 0xaf },
  },
  mx25uw51345g: { id: "c2843a", size: "64M", sfdp: { words: 20 } },
  mx66lm1g45g: { id: "c2853b", size: "128M", sfdp: { words: 20 } },
  m25p16: { id: "202015" },
  mt25ql256a: { id: "20ba19", sfdp: { words: 16 } },
  mt25qu01g: { id: "20bb21", sfdp: { words: 16 } },
  mt35xu512aba: { id: "2c5b1a", sfdp: { words: 20 } },
  is25lp256: {
    id: "9d6019",
    sfdp: { words: 16 },
    reads: [...quadReads(4, 0, 2, 4), QUAD_MODE_READ],
    quadMode: { enter: 0x35, exit: 0xf5 },
  },
  is25wx01g: { id: "9d5b1b", sfdp: { words: 20 } },
  s25fl256s: { id: "0102194d0180" },
  s25fs512s: { id: "0102204d0081", sfdp: { words: 16 } },
  s25hl512t: { id: "342a1a0f0390", sfdp: { words: 20 } },
  s28hs512t: { id: "345b1a", sfdp: { words: 20 } },
  sst25vf016b: { id: "bf2541", size: "2M" },
  sst26vf064b: { id: "bf2643", size: "8M", sfdp: { words: 16 } },
  at25df321a: { id: "1f4701", size: "4M" },
  "160s33b": { id: "898911", size: "2M" },
  at45db161d: { id: "1f2600" },
  xc3s700an: { id: "1f2500" },
  cy15x104q: { id: "042cc27f7f7f", size: "512K" },
});

/** The chips that `SimulatedChip` knows by name. */
export const presetNames: readonly string[] = Object.freeze(Object.keys(PRESETS));
