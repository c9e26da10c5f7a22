// Winbond's W25Q command set, which most of the parts on today's boards copy.
import { findDifference, findOther } from "../base/kernels/index.js";
import { type ProtectionLayout, THREE_BYTE_LIMIT } from "../chip/facts.js";
import type { OtpLayout, Parameters } from "../chip/parameters.js";
import type { Evidence } from "../chip/part.js";
import type { Port } from "../chip/port.js";
import { readStatusWord, updateStatusWord } from "../chip/status-word.js";
import type { DeepPowerDown, Suspend } from "../sfdp/basic.js";
import { checkListedQuad } from "./dual-twins.js";
import { findWinbondLocks } from "./block-locks.js";

/** B9h and ABh, with a wake time that covers the slowest parts that lack a table to give it. */
export const USUAL_POWER_DOWN: DeepPowerDown = Object.freeze({
  enterOpcode: 0xb9,
  exitOpcode: 0xab,
  exitDelayNs: 100_000,
});

const SUSPEND: Suspend = Object.freeze({ suspendOpcode: 0x75, resumeOpcode: 0x7a, latencyUs: 40, intervalUs: 512 });
const THREE_BITS: ProtectionLayout = Object.freeze({ level: 0x1c, bottom: 0x20, sectors: 0x40, complement: 0x4000 });
const FOUR_BITS: ProtectionLayout = Object.freeze({ level: 0x3c, bottom: 0x40, complement: 0x4000 });

/** BP0-BP2 and a top/bottom bit, with no second register. */
export const TOP_OR_BOTTOM: ProtectionLayout = Object.freeze({ level: 0x1c, bottom: 0x20 });

/** BP0-BP2 alone. */
export const TOP_ONLY: ProtectionLayout = Object.freeze({ level: 0x1c });

export const hasQuad = ({ reads }: Parameters): boolean =>
  reads["1S-1S-4S"] !== undefined || reads["1S-4S-4S"] !== undefined;

/** Defaults for a quad part. Generations that share an ID take register 2 after 01h, or after 31h, or both. */
export function w25qDefaults(chip: Parameters, { sfdp, port }: Evidence): void {
  chip.quadEnable = 1;
  chip.statusWrite31 = true;
  chip.volatileStatus = true;
  chip.programs["1S-1S-4S"] = { opcode: 0x32 };
  chip.deepPowerDown = USUAL_POWER_DOWN;
  chip.enter444 = 1;
  chip.exit444Opcode = 0xff;
  if (!sfdp && port && chip.quadListed) checkListedQuad(chip, port);
}

/** Protection and suspend. Dual-only parts share IDs with quad ones, and have neither register 2 nor these. */
export function w25qFeatures(chip: Parameters): boolean {
  if (!hasQuad(chip)) {
    chip.quadEnable = undefined;
    return false;
  }
  chip.protection = chip.sizeBytes > THREE_BYTE_LIMIT ? FOUR_BITS : THREE_BITS;
  chip.findBlockLocks = findWinbondLocks;
  chip.setOnlyBits = 0x3d00;
  chip.suspendsBySector = true;
  if (!chip.chipEraseMaxMs) chip.suspend = SUSPEND;
  return true;
}

/** 4Bh, an address and a dummy byte. */
export const readUniqueId8 = (port: Port): Uint8Array => port.read(0x4b, 8, port.addressBytes, 0, 8);
export const readUniqueId16 = (port: Port): Uint8Array => port.read(0x4b, 16, port.addressBytes, 0, 8);

/**
 * For makers whose later parts give 16 bytes, under the same JEDEC ID and often the same tables as those that give 8.
 * After its 8 bytes, a chip repeats them or the last of them, or lets the line go: to rest, or to pick up noise.
 */
export function readUniqueId8Or16(port: Port): Uint8Array {
  // A read that the bus splits would start again from the first byte.
  if (port.bus.prepare(port.operation(0x4b, "in", port.addressBytes, 8)).maxLength >= 16) {
    const id = readUniqueId16(port);
    const bitAt = (at: number): number => (id[at >> 3] << (at & 7)) & 0x80;
    let edges = 0;
    for (let at = 65; at < 128; at++) if (bitAt(at) !== bitAt(at - 1)) edges++;
    const repeats = findDifference(id, 0, id, 8, 8) < 0 || findOther(id[8], id, 8, 8) < 0;
    if (edges > 1 && !repeats && findDifference(id, 0, readUniqueId16(port), 0, 16) < 0) return id;
  }
  return readUniqueId8(port);
}

const FIRST_LOCK_BIT = 0x0800;

/** Three security registers, each with a lock bit in status register 2. */
export function securityRegisters(regionSize: number): OtpLayout {
  return Object.freeze({
    regions: 3,
    regionSize,
    base: 0x1000,
    stride: 0x1000,
    readOpcode: 0x48,
    programOpcode: 0x42,
    isLocked: (port: Port, region: number) => (readStatusWord(port) & (FIRST_LOCK_BIT << region)) !== 0,
    lock: (port: Port, region: number) =>
      void updateStatusWord(port, FIRST_LOCK_BIT << region, FIRST_LOCK_BIT << region),
  });
}
