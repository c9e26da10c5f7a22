import { THREE_BYTE_LIMIT } from "../chip/facts.js";
import { addUsualTwins } from "../chip/four-byte.js";
import { defineVendor, matches } from "../chip/part.js";
import { readUniqueId8, securityRegisters, TOP_OR_BOTTOM, w25qDefaults, w25qFeatures } from "./w25q-style.js";

const SELECT_DIE = 0xc2;
const MIB = 0x100000;
const SECURITY_REGISTERS = securityRegisters(256);

/** The RV and PW generations reuse older IDs, and are the first with JESD216F tables. */
const REVISION_F = 10;

/** The third ID byte is 21h for 1 Gbit and 22h for 2 Gbit, which are made of 512 Mbit dies. */
const diesOf = (id: string): number =>
  id.startsWith("ef7119") || id.startsWith("21", 4) ? 2 : id.startsWith("22", 4) ? 4 : 1;

export const winbond = defineVendor({
  name: "Winbond",
  ids: "ef",
  parts: [
    "ef3010 w25x05 64K 4k dual",
    "ef3011 w25x10 128K 4k dual",
    "ef3012 w25x20 256K 4k dual",
    "ef3013 w25x40 512K 4k dual",
    "ef3014 w25x80 1M 4k dual",
    "ef3015 w25x16 2M 4k dual",
    "ef3016 w25x32 4M 4k dual",
    "ef3017 w25x64 8M 4k dual",
    "ef4012 w25q20cl 256K 4k 32k dual quad",
    "ef4013 w25q40 512K 4k 32k dual quad",
    "ef4014 w25q80bl 1M 4k 32k dual quad",
    "ef4015 w25q16 2M 4k 32k dual quad",
    "ef4016 w25q32 4M 4k 32k dual quad",
    "ef4017 w25q64 8M 4k 32k dual quad",
    "ef4018 w25q128 16M 4k 32k dual quad",
    "ef4019 w25q256 32M 4k 32k dual quad",
    "ef4020 w25q512jv 64M 4k",
    "ef4021 w25q01jv 128M 4k",
    "ef5012 w25q20bw 256K 4k 32k dual quad",
    "ef5014 w25q80 1M 4k 32k dual quad",
    "ef6012 w25q20ew 256K 4k 32k dual quad",
    "ef6015 w25q16dw 2M 4k 32k dual quad",
    "ef6016 w25q32dw 4M 4k 32k dual quad",
    "ef6017 w25q64dw 8M 4k 32k dual quad",
    "ef6018 w25q128fw 16M 4k 32k dual quad",
    "ef7015 w25q16jvm 2M 4k",
    "ef7016 w25q32jv 4M 4k 32k dual quad",
    "ef7017 w25q64jvm 8M 4k",
    "ef7018 w25q128jvm 16M 4k",
    "ef7019 w25q256jvm 32M 4k",
    "ef7020 w25q512jvm 64M 4k",
    "ef7022 w25q02jv 256M 4k",
    "ef7119 w25m512jv 64M 4k 32k dual quad",
    "ef8021 w25q01nw 128M 4k",
  ],

  defaults(chip) {
    w25qDefaults(chip);
    // Leaving 4-byte mode leaves the last address's top byte in the extended address register.
    if (chip.sizeBytes > THREE_BYTE_LIMIT) chip.fourByteMethods = ["command", "extended"];
  },

  fixUps: [
    {
      // The W25Q128RV claims 8 MiB, and Zetta's ZD25Q128C, which answers with this ID, claims 2 MiB.
      name: "w25q128-size",
      ids: "ef4018 ef7018",
      apply(chip, { sfdp }) {
        const isZetta = sfdp?.minor === 0 && chip.sizeBytes === 2 * MIB;
        if (!isZetta && !(sfdp && sfdp.minor >= REVISION_F && chip.sizeBytes === 8 * MIB)) return false;
        chip.name = isZetta ? "zd25q128c" : "w25q128rv";
        chip.sizeBytes = 16 * MIB;
        return true;
      },
    },
    {
      // Its tables describe one of its two dies, which are whole chips behind one select line.
      name: "w25m-stacked-dies",
      ids: "ef7119",
      apply(chip) {
        chip.sizeBytes = 64 * MIB;
        chip.dies = { sizeBytes: 32 * MIB, selectOpcode: SELECT_DIE, separate: true };
        addUsualTwins(chip);
      },
    },
  ],

  features(chip, { id, sfdp, port }) {
    if (!w25qFeatures(chip)) {
      if (id.startsWith("ef30")) chip.protection = TOP_OR_BOTTOM;
      return;
    }
    const isNew = sfdp !== undefined && sfdp.minor >= REVISION_F;
    if (chip.dies) {
      chip.protection = undefined;
      return;
    }
    // The tables do not mention the dies, and each has a busy bit of its own.
    if (diesOf(id) > 1 && !isNew) chip.dies = { sizeBytes: 64 * MIB, selectOpcode: SELECT_DIE };
    // From 64 Mbit up, the PW generation keeps an ECC for every 16 bytes.
    if (isNew && matches(id, "ef60 ef80") && chip.sizeBytes >= 8 * MIB) chip.writeAlign = 16;
    // The IQ parts claim the DTR reads that only the IM parts have.
    if (sfdp?.basic.dtr && !isNew && matches(id, "ef70 ef80")) {
      chip.reads["1S-4D-4D"] = { opcode: 0xed, modeCycles: 1, dummyCycles: 7 };
    }
    chip.otp = SECURITY_REGISTERS;
    chip.readUniqueId = readUniqueId8;
    // A non-volatile bit can make the large parts start in 4-byte mode, and register 3 says so.
    const third = chip.sizeBytes > THREE_BYTE_LIMIT ? port?.status(0x15) : undefined;
    if (port && third && third !== 0xff && third & 1) port.assumeAddressBytes(4);
  },

  beforeReset(port, id, waitUntilIdle) {
    const dies = diesOf(id);
    for (let die = dies - 1; die >= 0 && dies > 1; die--) {
      port.write(SELECT_DIE, [die]);
      waitUntilIdle();
    }
  },
});
