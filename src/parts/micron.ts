import { type ReadyStatus, THREE_BYTE_LIMIT } from "../chip/facts.js";
import { addEraseTwins, addUsualTwins } from "../chip/four-byte.js";
import type { OtpLayout, Parameters } from "../chip/parameters.js";
import { defineVendor, type Evidence, type FixUp, matches } from "../chip/part.js";
import { OCTAL_DTR, type Port, READ_ID, WRITE_ENABLE } from "../chip/port.js";
import { TOP_ONLY, TOP_OR_BOTTOM, USUAL_POWER_DOWN } from "./w25q-style.js";

const MIB = 0x100000;
const WRITE_VOLATILE_CONFIGURATION = 0x81;

const FLAG_STATUS: ReadyStatus = Object.freeze({
  opcode: 0x70,
  mask: 0x80,
  expected: 0x80,
  errorMask: 0x32,
  protectedMask: 0x02,
  clearOpcode: 0x50,
});

/** 64 bytes, and after them a control byte whose lowest bit locks them when it is cleared. */
const OTP: OtpLayout = Object.freeze({
  regions: 1,
  regionSize: 64,
  base: 0,
  stride: 0,
  readOpcode: 0x4b,
  programOpcode: 0x42,
  isLocked: (port: Port) => (port.read(0x4b, 1, port.addressBytes, 64, 8)[0] & 1) === 0,
  lock(port: Port): void {
    port.enableAndWrite(0x42, [0xfe], port.addressBytes, 64);
    port.wait();
  },
});

/** The last 14 of the 20 ID bytes. */
const readUniqueId = (port: Port): Uint8Array => port.read(READ_ID, 20).slice(6);

function enter222(port: Port): void {
  port.enableAndWrite(0x61, [port.status(0x65) & ~0x40]);
}

function enterOctal(port: Port, dummyCycles: number): void {
  port.enableAndWrite(WRITE_VOLATILE_CONFIGURATION, [dummyCycles], port.addressBytes, 1);
  port.wait();
  port.command(WRITE_ENABLE);
  if (port.read(0x85, 1, port.addressBytes, 1, 8)[0] !== dummyCycles) return;
  // Octal DTR, without the data strobe.
  port.write(WRITE_VOLATILE_CONFIGURATION, [0xc7], port.addressBytes, 0);
}

/** Uses the flag status register, unless the chip is a look-alike that does not answer for it. */
function useFlagStatus(chip: Parameters, port: Port | undefined): void {
  const flags = port?.status(FLAG_STATUS.opcode) ?? FLAG_STATUS.expected;
  if (flags === 0xff || !(flags & FLAG_STATUS.mask)) return;
  chip.ready = FLAG_STATUS;
  // A non-volatile bit can make the chip start in 4-byte mode.
  if (port && flags & 1) port.assumeAddressBytes(4);
}

/** Xccela parts give the reserved quad-enable code. They have no quad mode. */
export const NO_QUAD_MODE: FixUp = {
  name: "xccela-no-quad-mode",
  ids: "2c5 9d5",
  apply: (chip) => void (chip.quadEnable = 0),
};

/** What Micron's Xccela parts share with ISSI's. Early ones have no table for 8D-8D-8D. */
export function xccelaFeatures(chip: Parameters, { port, sfdp }: Evidence): void {
  useFlagStatus(chip, port);
  if (!sfdp) addUsualTwins(chip);
  if (!sfdp?.profile) {
    chip.octal = {
      extension: "repeat",
      swapsBytePairs: false,
      statusAddressBytes: 0,
      statusDummyCycles: 8,
      latencies: [],
    };
    chip.reads[OCTAL_DTR] = { opcode4B: 0xfd, dummyCycles: 20 };
  }
  if (chip.octal) chip.octal.enter = enterOctal;
  chip.programs[OCTAL_DTR] = { opcode4B: 0x12 };
  chip.softReset = "66-99";
  chip.protection = { level: 0x5c, bottom: 0x20, unit: 0x20000 };
  chip.otp = OTP;
}

/** The MT25Q generation reuses the N25Q's IDs. It has longer tables, and says so in the fifth ID byte. */
const isSecondGeneration = ({ id, sfdp }: Evidence): boolean =>
  sfdp ? sfdp.basic.words >= 16 : id.startsWith("104", 6);

export const micron = defineVendor({
  name: "Micron",
  ids: "2020 2063 2071 2073 2080 20ba 20bb 2c",
  parts: [
    "202010 m25p/05/10 64K d8=32K",
    "202012 m25p/20/40/80/16/32/64 256K",
    "202018 m25p128 16M d8=256K",
    "207114 m25px/80/16/32/64 1M 4k dual",
    "208011 m25pe/10/20/40/80/16 128K 4k",
    "20ba16 n25q/032/064/128a13/256a 4M 4k dual quad",
    "20ba20 n25q/512ax3/00 64M 4k dual quad",
    "20bb15 n25q/016a/032a/064a/128a11/256ax1 2M 4k dual quad",
    "20bb20 n25q/512a/00a 64M 4k dual quad",
    "20bb22 mt25qu02g 256M 4k dual quad",
    "2c5b1a mt35xu/512aba/01g/02g 64M 4k d8=128K octal",
  ],

  defaults(chip, { id }) {
    chip.quadEnable = 0;
    chip.enter444 = 16;
    if (chip.sizeBytes > THREE_BYTE_LIMIT) chip.fourByteMethods = ["command", "extended"];
    // Of the N25Q parts, only those for 1.8 V sleep.
    if (!matches(id, "20ba 202017 202018")) chip.deepPowerDown = USUAL_POWER_DOWN;
    if (id.startsWith("20b")) chip.programs["1S-1S-4S"] = { opcode: 0x32 };
  },

  fixUps: [
    NO_QUAD_MODE,
    {
      // The MT25Q leaves 5Ch out of its table. The N25Q has no table, and on most of its variants 12h is a quad
      // program, so it is given no 4-byte program and goes on using 4-byte mode.
      name: "micron-4-byte-erases",
      ids: "20ba19 20ba2 20bb19 20bb2",
      apply(chip, evidence) {
        if (isSecondGeneration(evidence)) addUsualTwins(chip, true);
        else addEraseTwins(chip, false);
      },
    },
    {
      // Profile 1.0 names 0Bh, but the read that Micron specifies for 8D-8D-8D is FDh.
      name: "mt35x-octal-read",
      ids: "2c5",
      apply(chip) {
        const read = chip.reads[OCTAL_DTR];
        if (read) chip.reads[OCTAL_DTR] = { ...read, opcode4B: 0xfd };
        return read !== undefined;
      },
    },
  ],

  features(chip, evidence) {
    const { id, port, sfdp } = evidence;
    const { sizeBytes, reads } = chip;
    if (!matches(id, "20b 2c")) {
      const isTiny = sizeBytes <= 0x40000;
      // Only the M25P10 counts in less than a block of 64 KiB.
      chip.protection = isTiny
        ? { level: 0x0c, unit: id.startsWith("202011") ? 0x8000 : 0x10000 }
        : id.startsWith("2071")
          ? TOP_OR_BOTTOM
          : TOP_ONLY;
      return;
    }
    const isXccela = id.startsWith("2c");
    const isNew = isXccela || isSecondGeneration(evidence) || sizeBytes > 128 * MIB;
    const dieSize = (isNew ? 64 : 32) * MIB;
    if (sizeBytes > dieSize) chip.dies = { sizeBytes: dieSize, eraseOpcode: 0xc4 };
    chip.readUniqueId = readUniqueId;
    if (isXccela) return xccelaFeatures(chip, evidence);

    if (isNew)
      chip.name = `mt25q${id[3] === "a" ? "l" : "u"}${sizeBytes < 128 * MIB ? sizeBytes / 0x20000 : `0${sizeBytes / (128 * MIB)}g`}`;
    useFlagStatus(chip, port);
    chip.protection = sizeBytes > 4 * MIB ? { level: 0x5c, bottom: 0x20 } : TOP_OR_BOTTOM;
    chip.otp = OTP;
    chip.enter222 = enter222;
    if (sfdp?.basic.dtr && isNew) {
      reads["1S-4D-4D"] ??= {
        opcode: 0xed,
        opcode4B: reads["1S-4S-4S"]?.opcode4B && 0xee,
        modeCycles: 1,
        dummyCycles: 7,
      };
    }
  },
});
