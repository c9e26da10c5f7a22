// How real parts behave, a file for each vendor. A family only turns an ID and a dump into traits (machine/traits.ts),
// and touches no chip. Read family.ts first, then winbond.ts for an example.
import { dualOnly, smallXtx } from "./dual-only.js";
import { issi } from "./issi.js";
import { macronix } from "./macronix.js";
import { micron, stMicro, xccela } from "./micron.js";
import { atmel, eon, fram, intel, plain, sanyo, smallAtmel } from "./others.js";
import { type Family, is } from "./family.js";
import { semper, spansion } from "./spansion.js";
import { sst25, sst26 } from "./sst.js";
import { boya, gigaDevice, puya, winbond, winbondClone } from "./winbond.js";

/** Each family, with the starts of its IDs. The first match wins. */
const FAMILIES: readonly (readonly [Family, ...string[]])[] = Object.freeze([
  [winbond, "ef"],
  [dualOnly, "c864", "514012", "514013", "514014", "684010", "684011", "5e10", "5e32", "ba20"],
  [smallXtx, "0b4012", "0b4013", "0b6012"],
  [plain, "3730", "a131", "7f9d2"],
  [gigaDevice, "c8"],
  [macronix, "c2"],
  [xccela, "2c5a", "2c5b", "9d5a", "9d5b"],
  [micron, "20ba", "20bb"],
  [stMicro, "2020", "2071", "2080"],
  [eon, "1c", "2070"],
  [issi, "9d"],
  [spansion, "01"],
  [semper, "34"],
  [sst25, "bf25"],
  [sst26, "bf26"],
  [sanyo, "6206", "6216"],
  [smallAtmel, "1f4000", "1f4200", "1f65"],
  [atmel, "1f43", "1f44", "1f45", "1f46", "1f47", "1f48", "1f8600", "1f8700"],
  [fram, "04", "ae83", "7f7f7f7f7f7fc2"],
  [intel, "8989"],
  [boya, "68"],
  [puya, "85"],
  [winbondClone, "2040", "2041", "2050", "46", "0b", "5e", "ba", "a1", "1f8", "1f32", "1f42"],
]);

/** The family of an ID. A chip of no known family does just what its tables claim. */
export function familyOf(id: string): Family {
  // Some of Infineon's F-RAM sends its ID backwards.
  if (id.startsWith("c27f7f7f", 4)) return fram;
  return FAMILIES.find(([, ...prefixes]) => is({ id }, ...prefixes))?.[0] ?? (({ claims }) => claims);
}
