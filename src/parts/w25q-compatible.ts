// Makers whose parts follow the W25Q closely enough to need little but a table. Most have SFDP tables of only 9 words,
// which say nothing of quad enable.
import type { Parameters } from "../chip/parameters.js";
import { defineVendor, type Evidence, matches, type Vendor } from "../chip/part.js";
import { readUniqueId16, readUniqueId8Or16, w25qDefaults, w25qFeatures } from "./w25q-style.js";

/** Puya's unique IDs all have 16 bytes, and so have those under XMC's own maker code, 46h. */
function compatibleFeatures(chip: Parameters, { id }: Evidence): void {
  w25qFeatures(chip);
  chip.readUniqueId = matches(id, "85 46") ? readUniqueId16 : readUniqueId8Or16;
  // The XT25F08B gives the same bits other meanings.
  if (id.startsWith("0b4014")) chip.protection = undefined;
}

function w25qCompatible(name: string, ids: string, parts: string[]): Vendor {
  return defineVendor({ name, ids, parts, defaults: w25qDefaults, features: compatibleFeatures });
}

export const puya = w25qCompatible("Puya", "85", [
  "852017 py25q/64ha/128ha 8M 4k",
  "854010 p25q/06h/11h/21h 64K 4k 32k",
  "856013 p25q/40h/80h 512K 4k 32k",
  "856015 p25q16h 2M 4k 32k dual quad?",
  "856016 p25q/32h/64h 4M 4k 32k",
]);

export const boya = w25qCompatible("Boya", "68", [
  "684010 by25d/05/10/20/40/80/16 64K 4k 32k dual",
  "684016 by25q/32/64/128 4M 4k 32k dual quad",
]);

/**
 * XMC shares maker byte 20h with Micron, and none of its habits. ST's M45PE parts have the IDs of the first line,
 * and no SFDP.
 */
export const xmc = w25qCompatible("XMC", "2040 2041 2043 2044 2050 46", [
  "204011 xm25qh/10b/20b/40b/80b/16 128K",
  "204016 xm25qh/32/64c/128c 4M 4k 32k dual quad",
  "204019 xm25qh256c 32M 4k",
  "464016 xm25qh32d 4M 4k",
]);

export const xtx = w25qCompatible("XTX", "0b", [
  "0b4012 xt25f02e 256K 4k dual",
  "0b4013 xt25f04b 512K 4k",
  "0b4014 xt25f08b 1M 4k 32k dual quad?",
  "0b4015 xt25f/16b/32b/64b/128b 2M 4k 32k dual quad",
  "0b6012 xt25w02e 256K 4k dual",
]);

export const zbit = w25qCompatible("Zbit", "5e", [
  "5e1011 zb25ld/10/20/40/80 128K 4k dual",
  "5e3211 zb25d/10/20/40/80 128K 4k dual",
  "5e4015 zb25d16 2M 4k 32k dual",
  "5e4016 zb25vq/32/64/128 4M 4k 32k dual quad",
  "5e6015 zb25vq16 2M 4k 32k dual quad",
]);

export const zetta = w25qCompatible("Zetta", "ba", [
  "ba2012 zd25d/20/40/80 256K 4k 32k dual",
  "ba6015 zd25wq/16b/32c 2M 4k 32k dual quad",
]);
