// Makers whose small parts have no SFDP, and need little but a table.
import { defineVendor } from "../chip/part.js";
import { w25qDefaults } from "./w25q-style.js";

export const amic = defineVendor({
  name: "AMIC",
  ids: "3730",
  parts: ["373010 a25l/512/010/020/040/080/016/032 64K 4k"],
});

export const fudan = defineVendor({
  name: "Fudan",
  ids: "a128 a131 a140",
  parts: ["a13110 fm25f/005/01/02/04 64K 4k"],
  // The FM25Q and FM25W have a W25Q's second register, which their short tables do not mention.
  defaults: (chip, evidence) => void (evidence.id.startsWith("a131") || w25qDefaults(chip, evidence)),
});

/** ISSI sells these as IS25CD and IS25LD. */
export const pmc = defineVendor({
  name: "PMC",
  ids: "7f9d2",
  parts: ["7f9d20 pm25ld/512/010 64K 4k d8=32K", "7f9d22 pm25ld020 256K 4k"],
});
