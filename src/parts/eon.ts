import { defineVendor } from "../chip/part.js";
import { USUAL_POWER_DOWN } from "./w25q-style.js";

/** EON, and XMC's A series, which is built on the same design. */
export const eon = defineVendor({
  name: "EON",
  ids: "1c 2070",
  parts: [
    "1c3013 en25q/40/80/16/32b/64/128 512K 4k",
    "1c3110 en25f/05/10 64K 4k 32k d8=0",
    "1c3112 en25f/20/40/80/16/32 256K 4k",
    "1c3811 en25s10 128K 4k 32k d8=0",
    "1c3812 en25s/20/40/80 256K 4k",
    "1c3815 en25s16 2M 4k d8=0",
    "1c3816 en25s/32/64 4M 4k",
    "1c7018 en25qh128 16M 4k",
    "207017 xm25qh/64a/128a 8M 4k 32k dual quad",
  ],

  defaults(chip) {
    // Their quad reads need no enable bit.
    chip.quadEnable = 0;
    // On the later parts bit 6 locks the boot block.
    chip.lockBits = 0x7c;
    chip.deepPowerDown = USUAL_POWER_DOWN;
  },
});
