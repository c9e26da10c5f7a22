import { progress } from "../base/errors.js";
import { findOther } from "../base/kernels/index.js";
import { preparePoll } from "../bus/poll.js";
import { defineVendor, matches } from "../chip/part.js";
import { type Port, UNLOCK_ALL_BLOCKS, WRITE_DISABLE, WRITE_ENABLE } from "../chip/port.js";
import { readStatusWord, updateStatusWord } from "../chip/status-word.js";
import { TOP_ONLY, TOP_OR_BOTTOM, USUAL_POWER_DOWN } from "./w25q-style.js";

const AUTO_INCREMENT = 0xad;
const IN_AUTO_INCREMENT = 0x40;
const STATUS_LOCK = 0x80;
const PAIR_TIMEOUT_US = 10_000;

function programByte(port: Port, address: number, value: number): void {
  port.enableAndWrite(0x02, [value], 3, address);
  port.wait();
}

/** These parts have no page program: they take aligned pairs of bytes, and only the first pair has an address. */
function programPiece(port: Port, address: number, data: Uint8Array): boolean {
  let at = address % 2;
  if (at === 1) programByte(port, address, data[0]);
  if (data.length - at >= 2) {
    const { bus } = port;
    const poll = preparePoll(bus, port.condition(port.chip.ready));
    const next = bus.prepare(port.operation(AUTO_INCREMENT, "out"));
    let pair = bus.prepare(port.operation(AUTO_INCREMENT, "out", 3));
    port.command(WRITE_ENABLE);
    try {
      for (; at + 2 <= data.length; pair = next) {
        at += progress(pair.run(address + at, data, at, 2));
        // The chip leaves the mode by itself at a lock. Reading back then shows what is missing.
        if (!(poll.run(0, 0, 5, PAIR_TIMEOUT_US) & IN_AUTO_INCREMENT)) return false;
      }
    } finally {
      port.command(WRITE_DISABLE);
    }
  }
  if (at < data.length) programByte(port, address + at, data[at]);
  return false;
}

/** For parts that power up with every level bit set. Anything else, or a locked register, was somebody's choice. */
export function clearPowerUpLevel(port: Port): void {
  const level = (port.chip.protection ?? TOP_ONLY).level;
  if ((readStatusWord(port) & (level | STATUS_LOCK)) === level) updateStatusWord(port, level | 0x3c, 0);
}

/** The SST26 has a lock bit for each block, and sets them all at power-up. The first two bytes hold read locks too. */
function readBlockLocks(port: Port): Uint8Array {
  const { maxLength } = port.bus.prepare(port.operation(0x72, "in"));
  return port.read(0x72, Math.min(2 + port.chip.sizeBytes / 0x80000, maxLength));
}

const allAre = (value: number, locks: Uint8Array, from: number): boolean =>
  findOther(value, locks, from, locks.length - from) < 0;

function unlockAllBlocks(port: Port): void {
  const locks = readBlockLocks(port);
  if (allAre(0xff, locks, 2) || allAre(0, locks, 0)) port.runEnabled(UNLOCK_ALL_BLOCKS);
}

function unlockAll(port: Port): boolean {
  port.runEnabled(UNLOCK_ALL_BLOCKS);
  const locks = readBlockLocks(port);
  return allAre(0, locks, 2) && !((locks[0] | locks[1]) & 0x55);
}

export const sst = defineVendor({
  name: "SST",
  ids: "bf 6206 6216",
  idOmitsSize: true,
  parts: [
    "620612 le25u20a 256K 4k",
    "620613 sst25pf040c 512K 4k dual",
    "621612 sst25wf/020a/040b/080b 256K 4k",
    "bf2501 sst25wf/512/010 64K 4k 32k d8=0",
    "bf2503 sst25wf/020/040/080 256K 4k 32k",
    "bf2541 sst25vf016b 2M 4k 32k",
    "bf254a sst25vf/032b/064c 4M 4k 32k",
    "bf258c sst25vf/020b/040b/080b 256K 4k 32k",
    "bf2622 sst26wf032 4M 4k d8=0",
    "bf2641 sst26vf/016b/032b/064b 2M 4k d8=0 dual quad",
    "bf2651 sst26wf016 2M 4k d8=0",
    "bf2653 sst26wf064 8M 4k d8=0 dual quad",
  ],

  defaults(chip, { id }) {
    if (id.startsWith("bf26")) chip.quadEnable = 5;
  },

  features(chip, { id }) {
    if (id.startsWith("62")) {
      // Sanyo made these, and its own LE25U20A has other protection bits.
      if (!id.startsWith("620612")) chip.protection = TOP_OR_BOTTOM;
      chip.deepPowerDown = USUAL_POWER_DOWN;
    } else if (id.startsWith("bf26")) {
      chip.unlockAfterPowerUp = unlockAllBlocks;
      // The parts below bf2620 have level bits instead.
      if (id >= "bf2620") chip.unlockAll = unlockAll;
      chip.powerUpLock = { opcode: 0x72, mask: 0x55 };
    } else {
      const hasPages = matches(id, "bf254b");
      const { sizeBytes } = chip;
      chip.protection = hasPages
        ? { level: 0x3c }
        : sizeBytes <= 0x40000
          ? { level: 0x0c, unit: sizeBytes / 4 }
          : TOP_ONLY;
      chip.unlockAfterPowerUp = clearPowerUpLevel;
      chip.powerUpLock = { opcode: 0x05, mask: chip.protection.level };
      if (!hasPages) chip.programPiece = programPiece;
    }
  },
});
