import { THREE_BYTE_LIMIT } from "../chip/facts.js";
import { addUsualTwins } from "../chip/four-byte.js";
import { defineVendor, matches } from "../chip/part.js";
import { readUniqueId16, securityRegisters, w25qDefaults, w25qFeatures } from "./w25q-style.js";

const SECURITY_REGISTERS = securityRegisters(1024);

/** The GD25Q128C has these, and only its short table tells it from its successors. */
const SMALL_REGISTERS = securityRegisters(512);

export const gigadevice = defineVendor({
  name: "GigaDevice",
  ids: "c8",
  parts: [
    "c84010 gd25q512 64K 4k 32k d8=0 dual quad",
    "c84011 gd25q10 128K 4k 32k dual quad",
    "c84012 gd25q20 256K 4k 32k dual quad",
    "c84013 gd25q40 512K 4k 32k dual quad",
    "c84014 gd25q80 1M 4k 32k dual quad",
    "c84015 gd25q16 2M 4k 32k dual quad",
    "c84016 gd25q32 4M 4k 32k dual quad",
    "c84017 gd25q64 8M 4k 32k dual quad",
    "c84018 gd25q128 16M 4k 32k dual quad",
    "c84019 gd25q256 32M 4k",
    "c86015 gd25lq16 2M 4k 32k dual quad",
    "c86016 gd25lq32 4M 4k 32k dual quad",
    "c86017 gd25lq64 8M 4k 32k dual quad",
    "c86018 gd25lq128 16M 4k 32k dual quad",
    "c86019 gd25lq256 32M 4k",
    "c86516 gd25wq32e 4M 4k",
    "c86519 gd25wb256e 32M 4k",
    "c86719 gd25lr256e 32M 4k",
  ],

  defaults: w25qDefaults,

  fixUps: [
    {
      // The GD25Q256C has a table of 9 words, and unlike its successors keeps quad enable in register 1.
      name: "gd25q256c-quad-enable",
      ids: "c84019",
      apply(chip, { sfdp }) {
        if (sfdp?.minor !== 0) return false;
        chip.quadEnable = 2;
        chip.volatileStatus = false;
        addUsualTwins(chip, true);
        return true;
      },
    },
    {
      // These give the reserved quad-enable code. They are always in quad mode, and have no register 2.
      name: "gd25lb-no-quad-enable",
      ids: "c867 c847",
      apply: (chip) => void (chip.quadEnable = 0),
    },
  ],

  features(chip, { id, sfdp }) {
    if (!w25qFeatures(chip)) return;
    const isLarge = chip.sizeBytes > THREE_BYTE_LIMIT;
    // The GD25Q256C has another layout, and the GD25LQ255E shares an ID with a part that has.
    if (isLarge)
      chip.protection = chip.quadEnable === 2 || id.startsWith("c860") ? undefined : { level: 0x3c, bottom: 0x40 };
    // The generation before SFDP has no unique ID, and other security registers.
    if (!sfdp) return;
    chip.readUniqueId = readUniqueId16;
    if (matches(id, "c84016 c84017 c84018"))
      chip.otp = id.startsWith("c84018") && sfdp.basic.words < 16 ? SMALL_REGISTERS : SECURITY_REGISTERS;
  },
});
