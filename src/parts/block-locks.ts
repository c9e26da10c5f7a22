// A lock on each 64 KiB block, and on each 4 KiB sector of the first and the last block. One bit, Winbond's WPS or
// Macronix's WPSEL, makes these count instead of the level bits. They are volatile, and a reset sets them all.
import { hex } from "../base/bytes.js";
import { coded } from "../base/errors.js";
import { fill, findOther } from "../base/kernels/index.js";
import { THREE_BYTE_LIMIT } from "../chip/facts.js";
import type { AddressMode, BlockLocks, Range } from "../chip/parameters.js";
import { NO_COMMAND, type Port, UNLOCK_ALL_BLOCKS, WRITE_DISABLE, WRITE_ENABLE } from "../chip/port.js";

const SECTOR = 0x1000;
const BLOCK = 0x10000;
const LOCK_ALL_BLOCKS = 0x7e;

// A kind of lock is named by the opcode that reads it. The first two are set by 36h and cleared by 39h.
const WINBOND = 0x3d;
const MACRONIX_E = 0x3c;
const MACRONIX = 0xe0;

/** Reads the non-volatile lock that later Macronix parts have beside each volatile one. The driver never changes it. */
const READ_SOLID = 0xe2;

// What the application has asked of a lock. It is 0 until then.
const UNLOCKED = 1;
const LOCKED = 2;

const addressBytesOf = (port: Port, opcode: number): number => (opcode >= MACRONIX ? 4 : port.addressBytes);

const readLock = (port: Port, opcode: number, address: number): number =>
  port.read(opcode, 1, addressBytesOf(port, opcode), address)[0];

function setLock(port: Port, kind: number, address: number, locked: boolean): void {
  port.command(WRITE_ENABLE);
  if (kind === MACRONIX) port.write(0xe1, [locked ? 0xff : 0], 4, address);
  else port.prepare(locked ? 0x36 : 0x39, port.addressBytes).run(address);
  port.wait();
  port.command(WRITE_DISABLE);
}

/** Whether the chip has this kind of lock. If the first reads like a floating line, it is changed for a moment. */
function answers(port: Port, kind: number): boolean {
  const value = readLock(port, kind, 0);
  if (value > 1 && value < 0xff) return false;
  if (value !== port.status(NO_COMMAND)) return true;
  setLock(port, kind, 0, !value);
  const changed = readLock(port, kind, 0);
  setLock(port, kind, 0, value !== 0);
  return ((changed ^ value) & 1) !== 0;
}

function blockLocks(port: Port, mode: AddressMode, kind: number, hasSolidLocks = false): BlockLocks {
  const { name, sizeBytes } = port.chip;
  const unitAt = (address: number): number => (address < BLOCK || address >= sizeBytes - BLOCK ? SECTOR : BLOCK);
  const startOf = (address: number): number => address - (address % unitAt(address));
  const whole = { address: 0, byteLength: sizeBytes };
  // An entry for each lock, in the order of their addresses.
  const asked = new Uint8Array(sizeBytes / BLOCK + 30);

  const forEachLock = ({ address, byteLength }: Range, task: (at: number, index: number) => void): void => {
    const needsMode = kind !== MACRONIX && sizeBytes > THREE_BYTE_LIMIT && port.addressBytes === 3;
    if (needsMode) mode.setMode(true);
    for (let at = startOf(address); at < address + byteLength && byteLength > 0; at += unitAt(at)) {
      const sector = (at % BLOCK) / SECTOR;
      task(at, at < BLOCK ? sector : 15 + Math.floor(at / BLOCK) + sector);
    }
    if (needsMode) mode.setMode(false);
  };

  const read = (range: Range): Range[] => {
    const ranges: { address: number; byteLength: number }[] = [];
    forEachLock(range, (at) => {
      if (!((readLock(port, kind, at) | (hasSolidLocks ? readLock(port, READ_SOLID, at) : 0)) & 1)) return;
      const last = ranges[ranges.length - 1];
      if (last && last.address + last.byteLength === at) last.byteLength += unitAt(at);
      else ranges.push({ address: at, byteLength: unitAt(at) });
    });
    return ranges;
  };

  const apply = (range: Range): void => {
    if (asked[0] && findOther(asked[0], asked, 0, asked.length) < 0)
      port.runEnabled(asked[0] === LOCKED ? LOCK_ALL_BLOCKS : UNLOCK_ALL_BLOCKS);
    else forEachLock(range, (at, index) => void (asked[index] && setLock(port, kind, at, asked[index] === LOCKED)));
  };

  return {
    read,
    restore: () => apply(whole),
    change(range, locked) {
      const { address, byteLength } = range;
      if (byteLength === 0) return;
      // A range may end inside a block only if that block is as it should be already.
      for (const edge of [address, address + byteLength]) {
        const start = startOf(edge);
        if (start === edge || read({ address: edge, byteLength: 1 }).length > 0 === locked) continue;
        const nearest = `${hex(start, 6)}h and ${hex(start + unitAt(edge), 6)}h`;
        throw coded(
          "EINEXACT",
          `${name} has no lock that ends at ${hex(edge, 6)}h; the nearest end at ${nearest}`,
          RangeError,
        );
      }
      const wanted = locked ? LOCKED : UNLOCKED;
      if (byteLength === sizeBytes) fill(wanted, asked, 0, asked.length);
      else forEachLock(range, (_, index) => (asked[index] = wanted));
      apply(range);
      const first = read(range)[0];
      if (
        locked ? first && first.address <= address && first.address + first.byteLength >= address + byteLength : !first
      )
        return;
      throw coded("EPROTECTED", `${name} ignored the change of its block locks; WP# or a non-volatile lock holds them`);
    },
  };
}

/** Whether a register answers, and has this bit set. */
function hasBit(port: Port, opcode: number, bit: number): boolean {
  const value = port.status(opcode);
  return (value & bit) !== 0 && value !== 0xff && port.status(opcode) === value;
}

/** WPS is bit 2 of register 3. Some imitators give that bit another meaning, and then have no such locks. */
export const findWinbondLocks = (port: Port, mode: AddressMode): BlockLocks | undefined =>
  hasBit(port, 0x15, 0x04) && answers(port, WINBOND) ? blockLocks(port, mode, WINBOND) : undefined;

/** WPSEL is bit 7 of the security register. Only the E series and its like have 3Ch, which on others reads the array. */
export function findMacronixLocks(port: Port, mode: AddressMode): BlockLocks | undefined {
  if (!hasBit(port, 0x2b, 0x80)) return undefined;
  const isOld = !answers(port, MACRONIX) && answers(port, MACRONIX_E);
  return blockLocks(port, mode, isOld ? MACRONIX_E : MACRONIX, !isOld && port.chip.protection !== undefined);
}
