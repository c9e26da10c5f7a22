// Makers whose parts follow the W25Q closely enough to need little but a table. Most have SFDP tables of only 9 words,
// which say nothing of quad enable.
import type { Parameters } from "../chip/parameters.js";
import { defineVendor, type Vendor } from "../chip/part.js";
import { readUniqueId16, readUniqueId8, w25qDefaults, w25qFeatures } from "./w25q-style.js";

function withUniqueId8(chip: Parameters): void {
  if (w25qFeatures(chip)) chip.readUniqueId = readUniqueId8;
}

function withUniqueId16(chip: Parameters): void {
  if (w25qFeatures(chip)) chip.readUniqueId = readUniqueId16;
}

function w25qCompatible(
  name: string,
  ids: string,
  parts: string[],
  features: Vendor["features"] = w25qFeatures,
): Vendor {
  return defineVendor({ name, ids, parts, defaults: w25qDefaults, features });
}

export const puya = w25qCompatible(
  "Puya",
  "85",
  [
    "852017 py25q64ha 8M 4k",
    "852018 py25q128ha 16M 4k",
    "854010 p25q06h 64K 4k 32k",
    "854011 p25q11h 128K 4k 32k",
    "854012 p25q21h 256K 4k 32k",
    "856013 p25q40h 512K 4k 32k",
    "856014 p25q80h 1M 4k 32k",
    "856015 p25q16h 2M 4k 32k dual quad",
    "856016 p25q32h 4M 4k 32k",
    "856017 p25q64h 8M 4k 32k",
  ],
  withUniqueId16,
);

export const boya = w25qCompatible(
  "Boya",
  "68",
  [
    "684012 by25d20 256K 4k 32k dual",
    "684013 by25d40 512K 4k 32k dual",
    "684014 by25d80 1M 4k 32k dual",
    "684015 by25d16 2M 4k 32k dual",
    "684016 by25q32 4M 4k 32k dual quad",
    "684017 by25q64 8M 4k 32k dual quad",
    "684018 by25q128 16M 4k 32k dual quad",
  ],
  withUniqueId8,
);

/**
 * XMC shares maker byte 20h with Micron, and none of its habits. ST's M45PE80 and M45PE16 have the first two IDs, and
 * no SFDP.
 */
export const xmc = w25qCompatible(
  "XMC",
  "2040 2041 2043 2044 2050 46",
  [
    "204014 xm25qh80b 1M",
    "204015 xm25qh16 2M",
    "204016 xm25qh32 4M 4k 32k dual quad",
    "204017 xm25qh64c 8M 4k 32k dual quad",
    "204018 xm25qh128c 16M 4k 32k dual quad",
    "204019 xm25qh256c 32M 4k",
    "464016 xm25qh32d 4M 4k",
  ],
  withUniqueId8,
);

export const xtx = w25qCompatible(
  "XTX",
  "0b",
  [
    "0b4012 xt25f02e 256K 4k dual",
    "0b4014 xt25f08b 1M 4k 32k dual quad",
    "0b4015 xt25f16b 2M 4k 32k dual quad",
    "0b4016 xt25f32b 4M 4k 32k dual quad",
    "0b4017 xt25f64b 8M 4k 32k dual quad",
    "0b4018 xt25f128b 16M 4k 32k dual quad",
  ],
  (chip, { id }) => {
    w25qFeatures(chip);
    // The XT25F08B gives the same bits other meanings.
    if (id.startsWith("0b4014")) chip.protection = undefined;
  },
);

export const zbit = w25qCompatible("Zbit", "5e", [
  "5e4015 zb25d16 2M 4k 32k dual",
  "5e4016 zb25vq32 4M 4k 32k dual quad",
  "5e4017 zb25vq64 8M 4k 32k dual quad",
  "5e4018 zb25vq128 16M 4k 32k dual quad",
  "5e6015 zb25vq16 2M 4k 32k dual quad",
]);

export const zetta = w25qCompatible("Zetta", "ba", [
  "ba2012 zd25d20 256K 4k 32k dual",
  "ba2013 zd25d40 512K 4k 32k dual",
  "ba6015 zd25wq16b 2M 4k 32k dual quad",
  "ba6016 zd25wq32c 4M 4k 32k dual quad",
]);
