import { THREE_BYTE_LIMIT } from "../chip/facts.js";
import { addUsualTwins } from "../chip/four-byte.js";
import { defineVendor, matches } from "../chip/part.js";
import type { Port } from "../chip/port.js";
import { SELECT_DIE, STACKED_DIE_SIZE, stackTwoDies, waitForDies } from "./stacked-dies.js";
import { readUniqueId16, securityRegisters, w25qDefaults, w25qFeatures } from "./w25q-style.js";

const SECURITY_REGISTERS = securityRegisters(1024);

/** The GD25Q128C has these, and only its short table tells it from its successors. */
const SMALL_REGISTERS = securityRegisters(512);

/** F8h reads the number of the selected die. It is asked often enough that noise cannot pass for an answer. */
function hasSecondDie(port: Port): boolean {
  let answers = 0;
  for (let die = 1; answers < 4; die ^= 1, answers++) {
    port.write(SELECT_DIE, [die]);
    if (port.status(0xf8) !== die) break;
  }
  port.write(SELECT_DIE, [0]);
  return answers === 4;
}

export const gigadevice = defineVendor({
  name: "GigaDevice",
  ids: "c8 514012 514013 514014",
  parts: [
    "514012 md25d/20/40/80 256K 4k dual",
    "c84010 gd25q512 64K 4k 32k d8=0 dual quad?",
    "c84011 gd25q/10/20/40/80 128K 4k 32k dual quad?",
    "c84015 gd25q/16/32/64/128 2M 4k 32k dual quad",
    "c84019 gd25q256 32M 4k",
    "c84212 gd25vq/21b/41b 256K 4k 32k dual quad",
    "c86010 gd25lq/05/10/20/40/80 64K 4k 32k dual quad?",
    "c86015 gd25lq/16/32/64/128 2M 4k 32k dual quad",
    "c86019 gd25lq256 32M 4k",
    "c86410 gd25wd/05/10/20/40/80 64K 4k 32k dual",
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
        if (sfdp?.minor !== 0 || chip.sizeBytes <= THREE_BYTE_LIMIT) return false;
        chip.quadEnable = 2;
        chip.volatileStatus = false;
        addUsualTwins(chip, true);
        return true;
      },
    },
    {
      // The GD25S512MD is two dies of 32 MiB behind one select line, and has the ID and tables of one.
      name: "gd25s-stacked-dies",
      ids: "c84019",
      apply(chip, { port }) {
        // A loss of power can spoil one try.
        if (!port || chip.sizeBytes < STACKED_DIE_SIZE || !(hasSecondDie(port) || hasSecondDie(port))) return false;
        chip.name = "gd25s512md";
        chip.layoutSizeBytes = chip.sizeBytes;
        stackTwoDies(chip);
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
    if (!w25qFeatures(chip)) return void (chip.readUniqueId = readUniqueId16);
    const isLarge = chip.sizeBytes > THREE_BYTE_LIMIT;
    // The GD25Q256C has another layout, and the GD25LQ255E shares an ID with a part that has. Stacked dies
    // are each protected on their own.
    if (isLarge)
      chip.protection =
        chip.dies || chip.quadEnable === 2 || id.startsWith("c860") ? undefined : { level: 0x3c, bottom: 0x40 };
    // The GD25Q512 and GD25Q10 have no complement bit.
    if (matches(id, "c84010 c84011")) chip.protection = { level: 0x1c, bottom: 0x20, sectors: 0x40 };
    // The generation before SFDP has no unique ID, and other security registers.
    if (!sfdp) return;
    chip.readUniqueId = readUniqueId16;
    if (matches(id, "c84016 c84017 c84018"))
      chip.otp = id.startsWith("c84018") && sfdp.basic.words < 16 ? SMALL_REGISTERS : SECURITY_REGISTERS;
  },

  beforeReset: (port, id, waitUntilIdle) => waitForDies(port, id.startsWith("c84019") ? 2 : 1, waitUntilIdle),
});
