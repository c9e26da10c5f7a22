import { THREE_BYTE_LIMIT } from "../chip/facts.js";
import { defineVendor, matches } from "../chip/part.js";
import { type Port, WRITE_DISABLE, WRITE_ENABLE, WRITE_LATCH } from "../chip/port.js";
import { SELECT_DIE, STACKED_DIE_SIZE, stackTwoDies, waitForDies } from "./stacked-dies.js";
import {
  readUniqueId8,
  readUniqueId8Or16,
  securityRegisters,
  TOP_OR_BOTTOM,
  w25qDefaults,
  w25qFeatures,
} from "./w25q-style.js";

const MIB = 0x100000;
const SECURITY_REGISTERS = securityRegisters(256);

/** The RV and PW generations reuse older IDs, and are the first with JESD216F tables. */
const REVISION_F = 10;

const STACKED = "ef6119 ef7119";

/** The third ID byte is 21h for 1 Gbit and 22h for 2 Gbit, which are made of 512 Mbit dies. */
const diesOf = (id: string): number =>
  id.startsWith("119", 3) || id.startsWith("21", 4) ? 2 : id.startsWith("22", 4) ? 4 : 1;

/** Stacked dies have a write latch each. So if the first shows the latch that the second was given, they are one. */
function isOneDie(port: Port): boolean {
  port.write(SELECT_DIE, [1]);
  port.command(WRITE_ENABLE);
  port.write(SELECT_DIE, [0]);
  const isShared = (port.status() & 3) === WRITE_LATCH;
  waitForDies(port, 2, () => port.command(WRITE_DISABLE));
  return isShared;
}

export const winbond = defineVendor({
  name: "Winbond",
  ids: "ef",
  parts: [
    "ef3010 w25x/05/10/20/40/80/16/32/64 64K 4k dual",
    "ef4012 w25q/20cl/40/80bl/16 256K 4k 32k dual quad",
    // The commonest parts have a line each, which is quicker to take apart.
    "ef4016 w25q32 4M 4k 32k dual quad",
    "ef4017 w25q64 8M 4k 32k dual quad",
    "ef4018 w25q128 16M 4k 32k dual quad",
    "ef4019 w25q256 32M 4k 32k dual quad",
    "ef4020 w25q/512jv/01jv 64M 4k",
    "ef5012 w25q/20bw/40bw/80 256K 4k 32k dual quad",
    "ef6011 w25q/10ew/20ew/40ew/80ew/16dw/32dw/64dw/128fw 128K 4k 32k dual quad",
    "ef7015 w25q16jvm 2M 4k",
    "ef7016 w25q32jv 4M 4k 32k dual quad",
    "ef7017 w25q/64jvm/128jvm/256jvm 8M 4k",
    "ef7020 w25q512jvm 64M 4k",
    "ef7022 w25q02jv 256M 4k",
    "ef7119 w25m512jv 64M 4k 32k dual quad",
    "ef8021 w25q01nw 128M 4k",
  ],

  defaults(chip, evidence) {
    w25qDefaults(chip, evidence);
    // Leaving 4-byte mode leaves the last address's top byte in the extended address register.
    if (chip.sizeBytes > THREE_BYTE_LIMIT) chip.fourByteMethods = ["command", "extended"];
  },

  fixUps: [
    {
      // The W25Q128RV claims 8 MiB, and Zetta's ZD25Q128C, which answers with this ID, claims 2 MiB. Other details of
      // their tables tell them from small chips that borrow the ID and are honest about their size.
      name: "w25q128-size",
      ids: "ef4018 ef7018",
      apply(chip, { sfdp }) {
        if (!sfdp) return false;
        const isZetta = chip.sizeBytes === 2 * MIB && sfdp.minor === 0 && sfdp.headers[1]?.id === 0xffb3;
        const isRv = chip.sizeBytes === 8 * MIB && sfdp.minor >= REVISION_F && chip.chipEraseTypicalMs === 8000;
        if (!isZetta && !isRv) return false;
        chip.name = isZetta ? "zd25q128c" : "w25q128rv";
        chip.sizeBytes = 16 * MIB;
        return true;
      },
    },
    {
      // Its tables describe one of its two dies, which are whole chips behind one select line.
      name: "w25m-stacked-dies",
      ids: STACKED,
      apply(chip, { sfdp, port }) {
        if (!sfdp) chip.sizeBytes = STACKED_DIE_SIZE;
        // A loss of power can spoil one try.
        if (chip.sizeBytes < STACKED_DIE_SIZE || (port && isOneDie(port) && isOneDie(port))) return false;
        stackTwoDies(chip);
        return true;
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
    if (chip.sizeBytes > 64 * MIB && diesOf(id) > 1 && !isNew)
      chip.dies = { sizeBytes: 64 * MIB, selectOpcode: SELECT_DIE };
    // From 64 Mbit up, the PW generation keeps an ECC for every 16 bytes.
    if (isNew && matches(id, "ef60 ef80") && chip.sizeBytes >= 8 * MIB) chip.writeAlign = 16;
    // The IQ parts claim the DTR reads that only the IM parts have.
    if (sfdp?.basic.dtr && !isNew && matches(id, "ef70 ef80")) {
      chip.reads["1S-4D-4D"] = { opcode: 0xed, modeCycles: 1, dummyCycles: 7 };
    }
    chip.otp = SECURITY_REGISTERS;
    chip.readUniqueId = chip.name === "zd25q128c" ? readUniqueId8Or16 : readUniqueId8;
    // A non-volatile bit can make the large parts start in 4-byte mode, and register 3 says so.
    const third = chip.sizeBytes > THREE_BYTE_LIMIT ? port?.status(0x15) : undefined;
    if (port && third && third !== 0xff && third & 1) port.assumeAddressBytes(4);
  },

  beforeReset: (port, id, waitUntilIdle) => waitForDies(port, diesOf(id), waitUntilIdle),
});
