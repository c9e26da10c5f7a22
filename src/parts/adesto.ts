import { defineVendor, matches } from "../chip/part.js";
import { type Port, SINGLE } from "../chip/port.js";
import { USUAL_POWER_DOWN, w25qDefaults, w25qFeatures } from "./w25q-style.js";

/** The SF and SL series follow the W25Q. */
const W25Q_STYLE = "1f3217 1f4216 1f4218 1f8401 1f8501 1f8601 1f8701 1f8901";

const ECOXIP = "7f7f7f7f7f7f7f43";

/** Bits 3:2 say whether no, some or all sectors are protected, and bit 7 freezes that. Power-up protects them all. */
function unprotectAllSectors(port: Port): void {
  if ((port.status() & 0x8c) !== 0x0c) return;
  port.enableAndWrite(0x01, [0]);
  port.wait();
}

/** While bit 7 is set, a write clears only that bit. */
function unlockAll(port: Port): boolean {
  for (let tries = 0; tries < 2 && port.status() & 0x0c; tries++) {
    port.enableAndWrite(0x01, [0]);
    port.wait();
  }
  return !(port.status() & 0x0c);
}

export const adesto = defineVendor({
  name: "Adesto",
  ids: `1f3 1f4 1f65 1f8 ${ECOXIP}`,
  parts: [
    "1f3217 at25sf641 8M 4k 32k dual quad",
    "1f4000 at25df256 32K 4k 32k d8=0 dual",
    "1f4200 at25df011 128K 4k 32k d8=0 dual",
    "1f4218 at25sl128a 16M 4k 32k dual quad",
    "1f4300 at25df021 256K 4k 32k",
    "1f4301 at25df021a 256K 4k 32k dual",
    "1f4401 at25df041a 512K 4k 32k",
    "1f4402 at25df041b 512K 4k 32k dual",
    "1f4501 at26df081a 1M 4k 32k",
    "1f4502 at25dl081 1M 4k 32k",
    "1f4600 at26df161 2M 4k 32k",
    "1f4601 at26df161a 2M 4k 32k",
    "1f4602 at25df161 2M 4k 32k",
    "1f4603 at25dl161 2M 4k 32k dual",
    "1f4700 at26df321 4M 4k 32k",
    "1f4701 at25df321a 4M 4k 32k",
    "1f4800 at25df641 8M 4k 32k",
    "1f6500 at25f512b 64K 4k 32k d8=0",
    "1f6501 at25df512c 64K 4k 32k d8=0 dual",
    "1f8401 at25sf041 512K 4k 32k dual quad",
    "1f8501 at25sf081 1M 4k 32k dual quad",
    "1f8600 at25dq161 2M 4k 32k dual",
    "1f8601 at25sf161 2M 4k 32k dual quad",
    "1f8700 at25dq321 4M 4k 32k dual",
    "1f8701 at25sf321 4M 4k 32k dual quad",
    "1f8901 at25sf128a 16M 4k 32k dual quad",
  ],

  defaults(chip, evidence) {
    const { id } = evidence;
    chip.deepPowerDown = USUAL_POWER_DOWN;
    if (!matches(id, W25Q_STYLE)) return;
    w25qDefaults(chip, evidence);
    // Their quad program is 32h, 33h or missing, by generation.
    delete chip.programs["1S-1S-4S"];
  },

  fixUps: [
    {
      // It claims four address bytes for everything, but 03h takes three.
      name: "atxp-slow-read",
      ids: ECOXIP,
      apply: (chip) => void (chip.reads[SINGLE] = { opcode: 0x13 }),
    },
  ],

  features(chip, { id }) {
    if (matches(id, W25Q_STYLE)) w25qFeatures(chip);
    // The smallest parts have one non-volatile bit, which locks everything.
    else if (matches(id, "1f4000 1f4200 1f65")) chip.protection = { level: 0x04 };
    // Later parts in this range keep non-volatile level bits in the same place, and have quad reads.
    else if (!chip.reads["1S-1S-4S"]) {
      chip.unlockAfterPowerUp = unprotectAllSectors;
      chip.unlockAll = unlockAll;
      chip.powerUpLock = { opcode: 0x05, mask: 0x0c };
    }
  },
});
