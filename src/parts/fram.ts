// Ferroelectric RAM needs no erase and is never busy.
import { type ProtectionLayout, TWO_BYTE_LIMIT } from "../chip/facts.js";
import type { Parameters } from "../chip/parameters.js";
import { defineVendor, type Evidence, matches } from "../chip/part.js";
import type { DeepPowerDown } from "../sfdp/basic.js";

/** Any chip select wakes it. */
const SLEEP: DeepPowerDown = Object.freeze({ enterOpcode: 0xb9, exitOpcode: 0xab, exitDelayNs: 450_000 });

const quartersOf = ({ sizeBytes }: Parameters): ProtectionLayout => ({ level: 0x0c, unit: sizeBytes / 4 });

/** It runs while the size is still the table's, since an application may use only the start of a chip. */
function defaults(chip: Parameters, { id }: Evidence): void {
  const { sizeBytes } = chip;
  if (sizeBytes > 0) {
    chip.addressing = sizeBytes > TWO_BYTE_LIMIT ? "3-byte" : "2-byte";
    chip.protection = quartersOf(chip);
  }
  // Most of Fujitsu's small parts lack the fast read.
  if (matches(id, "047f01 047f03 047f23 047f24 047f25")) chip.fastRead = undefined;
  if (!matches(id, "047f0 ae")) chip.deepPowerDown = SLEEP;
}

function features(chip: Parameters): void {
  chip.chipErase = false;
  const { unit = 0 } = (chip.protection ??= quartersOf(chip));
  // The levels count from the top of the whole chip.
  chip.isPartial = chip.sizeBytes < 4 * unit;
  if (chip.sizeBytes !== 4 * unit) chip.protection = undefined;
}

/** Some of these send their ID backwards, which chip/lookup.ts undoes. */
export const infineonFram = defineVendor({
  name: "Infineon",
  ids: "042cc2 7f7f7f7f7f7fc2",
  parts: [
    "042cc27f7f7f cy15x104q 512K d8=0",
    "7f7f7f7f7f7fc221 fm25v01 16K d8=0",
    "7f7f7f7f7f7fc222 fm25v02 32K d8=0",
    "7f7f7f7f7f7fc223 fm25v05 64K d8=0",
    "7f7f7f7f7f7fc224 fm25v10 128K d8=0",
    "7f7f7f7f7f7fc225 fm25v20a 256K d8=0",
    "7f7f7f7f7f7fc226 cy15b104q 512K d8=0",
    "7f7f7f7f7f7fc22a cy15x102qn 256K d8=0",
    "7f7f7f7f7f7fc22c cy15x104qn 512K d8=0",
    "7f7f7f7f7f7fc22e cy15x108qn 1M d8=0",
    "7f7f7f7f7f7fc230 cy15x116qn 2M d8=0",
  ],
  defaults,
  features,
});

export const fujitsuFram = defineVendor({
  name: "Fujitsu",
  ids: "047f",
  parts: [
    "047f01 mb85rs16 2K d8=0",
    "047f03 mb85rs64v 8K d8=0",
    "047f04 mb85rs128b 16K d8=0",
    "047f05 mb85rs256b 32K d8=0",
    "047f23 mb85rs64t 8K d8=0",
    "047f24 mb85rs128ty 16K d8=0",
    "047f25 mb85rs256ty 32K d8=0",
    "047f26 mb85rs512t 64K d8=0",
    "047f27 mb85rs1mt 128K d8=0",
    "047f28 mb85rs2mt 256K d8=0",
    "047f48 mb85rs2mta 256K d8=0",
    "047f49 mb85rs4mt 512K d8=0",
  ],
  defaults,
  features,
});

export const lapisFram = defineVendor({
  name: "Lapis",
  ids: "ae83",
  parts: ["ae8305 mr45v064b 8K d8=0"],
  defaults,
  features,
});
