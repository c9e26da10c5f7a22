import { defineVendor } from "../chip/part.js";
import { ERROR_BITS } from "./infineon-registers.js";
import { clearPowerUpLevel } from "./sst.js";
import { TOP_ONLY, USUAL_POWER_DOWN } from "./w25q-style.js";

export const intel = defineVendor({
  name: "Intel",
  ids: "8989",
  parts: ["898911 160s33b 2M", "898912 320s33b 4M", "898913 640s33b 8M"],

  features(chip) {
    chip.ready = ERROR_BITS;
    chip.protection = TOP_ONLY;
    chip.deepPowerDown = USUAL_POWER_DOWN;
    chip.unlockAfterPowerUp = clearPowerUpLevel;
    chip.powerUpLock = { opcode: 0x05, mask: TOP_ONLY.level };
  },
});
