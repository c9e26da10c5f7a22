import { type ProtectionLayout, THREE_BYTE_LIMIT } from "../chip/facts.js";
import { addUsualTwins } from "../chip/four-byte.js";
import type { OtpLayout } from "../chip/parameters.js";
import { defineVendor, matches } from "../chip/part.js";
import { OCTAL_DTR, type Port, WRITE_ENABLE } from "../chip/port.js";
import { findMacronixLocks } from "./block-locks.js";
import { hasQuad, USUAL_POWER_DOWN } from "./w25q-style.js";

const EXIT_OTP = 0xc1;
const WRITE_CONFIGURATION_2 = 0x72;

/** The top/bottom bit is in the configuration register, and can be set only once. */
const PROTECTION: ProtectionLayout = Object.freeze({ level: 0x3c, bottom: 0x0800, permanent: 0x0800 });

/** The secured area takes the array's place between B1h and C1h. */
function securedArea(regionSize: number): OtpLayout {
  return Object.freeze({
    regions: 1,
    regionSize,
    base: 0,
    stride: 0,
    readOpcode: 0x0b,
    programOpcode: 0x02,
    enterOpcode: 0xb1,
    exitOpcode: EXIT_OTP,
    isLocked: (port: Port) => (port.status(0x2b) & 2) !== 0,
    lock(port: Port): void {
      port.command(WRITE_ENABLE);
      port.command(0x2f);
      port.wait();
    },
  });
}

const SMALL_AREA = securedArea(64);
const LARGE_AREA = securedArea(512);

function enterOctal(port: Port, dummyCycles: number): void {
  const latencyCode = (20 - dummyCycles) / 2;
  port.enableAndWrite(WRITE_CONFIGURATION_2, [latencyCode], 4, 0x300);
  port.wait();
  port.command(WRITE_ENABLE);
  if ((port.read(0x71, 1, 4, 0x300)[0] & 7) === latencyCode) port.write(WRITE_CONFIGURATION_2, [2], 4, 0);
}

export const macronix = defineVendor({
  name: "Macronix",
  ids: "c2",
  parts: [
    "c22010 mx25l/512/1005/2005a/4005a/8005/1606e/3205d/6405d/12805d 64K 4k",
    "c22019 mx25l25635e 32M 4k dual quad",
    "c2201a mx66l/51235l/1g45g 64M 4k dual quad",
    "c2201c mx66l2g45g 256M 4k",
    "c22210 mx25l/5121e/1021e 64K 4k page=32",
    "c22415 mx25l1633e 2M 4k",
    "c22515 mx25l1635e 2M 4k",
    "c22530 mx25u/5121e/1001e 64K 4k page=32",
    "c22532 mx25u/2033e/4035/8035/1635e 256K 4k",
    "c22537 mx25u6435f 8M 4k",
    "c22539 mx25u25635f 32M 4k",
    "c2253a mx66u51235f 64M 4k dual quad",
    "c2253c mx66u2g45g 256M 4k",
    "c22553 mx25v/4035/8035 512K 4k",
    "c22617 mx25l/6455e/12855e/25655e 8M 4k",
    "c22814 mx25r/8035f/1635f/3235f/6435f 1M 4k",
    "c25e16 mx25l3235d 4M 4k",
    "c28437 mx25uw6345g 8M 4k",
    "c2843a mx25uw51345g 64M 4k",
    "c2853a mx25lm51245g 64M 4k",
    "c2853b mx66lm1g45g 128M 4k",
    "c29e16 mx25l3255e 4M 4k",
  ],

  defaults(chip) {
    chip.quadEnable = 2;
    chip.deepPowerDown = USUAL_POWER_DOWN;
    chip.enter444 = 4;
    chip.exit444Opcode = 0xf5;
    // Every part that reads in 1-4-4 programs in it too, and none of them has 32h.
    chip.programs["1S-4S-4S"] = { opcode: 0x38 };
    if (chip.sizeBytes > THREE_BYTE_LIMIT) chip.fourByteMethods = ["command"];
  },

  fixUps: [
    {
      // The F series has 4-byte opcodes and no table of them. Only 4-4-4 tells the MX25L25635F from the E, which has
      // none.
      name: "mx-f-4-byte-opcodes",
      ids: "c22019 c2201a c22539 c2253a",
      apply(chip, { id, sfdp }) {
        if (sfdp?.fourByte || (id.startsWith("c22019") && !chip.reads["4S-4S-4S"])) return false;
        addUsualTwins(chip, true);
        return true;
      },
    },
    {
      // The G series leaves 34h out of its table of 4-byte opcodes.
      name: "mx-g-quad-program",
      ids: "c22019 c2201a c2201b c2201c c2253a c2253b c2253c",
      apply(chip, { sfdp }) {
        if (!sfdp?.fourByte) return false;
        chip.programs["1S-1S-4S"] = { opcode4B: 0x34 };
        return true;
      },
    },
    {
      // The MX25L12833F claims every way into a 4-byte mode that it does not have.
      name: "mx-no-4-byte-mode",
      ids: "c22018",
      apply(chip, { sfdp }) {
        chip.fourByteMethods = [];
        return Boolean(sfdp?.basic.fourByteMethods?.length);
      },
    },
  ],

  features(chip, { id, sfdp }) {
    const { reads, octal } = chip;
    chip.findBlockLocks = findMacronixLocks;
    if (!reads["1S-4S-4S"]) delete chip.programs["1S-4S-4S"];
    // OctaFlash has 4-byte opcodes, and no 4-byte mode.
    if (!sfdp) return matches(id, "c284 c285") ? addUsualTwins(chip) : undefined;
    // The series before F share IDs with it, but have no configuration register and count their levels otherwise.
    const isModern = sfdp.minor >= 5 || sfdp.basic.words >= 16 || (reads["4S-4S-4S"] && !id.startsWith("c22535"));
    const isDualOnly = id.startsWith("c220") && !hasQuad(chip);
    // The smallest parts of the L and V series have no such area, and would program the array instead. Nor have the
    // MX25V..066, which an erase of 32 KiB tells from the MX25L..06E.
    const isV066 = isDualOnly && chip.eraseTypes.length > 2;
    if (!id.startsWith("c220") || (chip.sizeBytes > (isModern ? 0x100000 : 0x80000) && !isV066))
      chip.otp = isModern ? LARGE_AREA : SMALL_AREA;
    chip.suspendsBySector = true;
    if (!isModern || isDualOnly) return;
    // The smaller MX25U parts of that series have no configuration register either.
    if (sfdp.basic.words >= 16 || !matches(id, "c22536 c22537")) {
      chip.protection = PROTECTION;
      chip.secondStatusOpcode = 0x15;
    }
    if (sfdp.basic.dtr && reads["1S-4S-4S"]) {
      reads["1S-4D-4D"] ??= {
        opcode: 0xed,
        opcode4B: reads["1S-4S-4S"].opcode4B && 0xee,
        modeCycles: 1,
        dummyCycles: 5,
      };
    }
    if (octal) {
      octal.enter = enterOctal;
      chip.programs[OCTAL_DTR] = { opcode4B: 0x12 };
    }
  },

  // Parts without a soft reset would go on showing the secured area in the array's place.
  beforeReset: (port) => port.command(EXIT_OTP),
});
