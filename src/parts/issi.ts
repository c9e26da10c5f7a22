import { type ProtectionLayout, THREE_BYTE_LIMIT } from "../chip/facts.js";
import { addUsualTwins } from "../chip/four-byte.js";
import { defineVendor } from "../chip/part.js";
import { NO_QUAD_MODE, xccelaFeatures } from "./micron.js";
import { readUniqueId16, USUAL_POWER_DOWN } from "./w25q-style.js";

/** The top/bottom bit is in the function register, and can be set only once. */
const PROTECTION: ProtectionLayout = Object.freeze({ level: 0x3c, bottom: 0x0200, permanent: 0x0200 });

export const issi = defineVendor({
  name: "ISSI",
  ids: "9d",
  parts: [
    "9d1253 is25wq040 512K 4k 32k",
    "9d1445 is25lq016 2M 4k",
    "9d4013 is25lq040b 512K 4k 32k dual quad",
    "9d5b1b is25wx01g 128M 4k d8=128K",
    "9d6014 is25lp/080/016/032/064/128/256 1M 4k 32k dual quad",
    "9d7016 is25wp/032/064/128/256 4M 4k 32k dual quad",
  ],

  defaults(chip, { id }) {
    chip.deepPowerDown = USUAL_POWER_DOWN;
    if (id.startsWith("9d5")) return;
    chip.quadEnable = 2;
    chip.programs["1S-1S-4S"] = { opcode: 0x32 };
  },

  fixUps: [
    NO_QUAD_MODE,
    {
      // They claim 3-byte addresses only, which would reach half of the chip.
      name: "is25xp256-4-byte-opcodes",
      ids: "9d6019 9d7019",
      apply(chip) {
        if (chip.sizeBytes <= THREE_BYTE_LIMIT) return false;
        chip.fourByteMethods = ["command", "bank", "opcodes"];
        chip.resetLeaves4Byte = true;
        addUsualTwins(chip, true);
        return true;
      },
    },
  ],

  features(chip, evidence) {
    if (evidence.id.startsWith("9d5")) return xccelaFeatures(chip, evidence);
    const { reads, sizeBytes } = chip;
    chip.readUniqueId = readUniqueId16;
    // Here 38h and 3Eh are other names for the 1-1-4 program.
    delete chip.programs["1S-4S-4S"];
    // Smaller parts count their levels from both ends, and the largest in steps of their own.
    if (chip.quadEnable === 2 && sizeBytes >= 0x800000 && sizeBytes <= 2 * THREE_BYTE_LIMIT) {
      chip.protection = PROTECTION;
      chip.secondStatusOpcode = 0x48;
    }
    if (evidence.sfdp?.basic.dtr && reads["1S-4S-4S"]) {
      reads["1S-4D-4D"] ??= {
        opcode: 0xed,
        opcode4B: reads["1S-4S-4S"].opcode4B && 0xee,
        modeCycles: 1,
        dummyCycles: 5,
      };
    }
  },
});
