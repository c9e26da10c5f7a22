// The status word: register 1 in the low byte, and the chip's second register, if it has one, in the high byte.
import type { Owning } from "../base/owning.js";
import type { Flag } from "./facts.js";
import type { Parameters } from "./parameters.js";
import { type Port, READ_STATUS, WRITE_DISABLE, WRITE_ENABLE } from "./port.js";

type OwnPort = Owning<Port, { isQuadVolatile: boolean; canaryBit: number }>;

const WRITE_STATUS = 0x01;
const VOLATILE_WRITE_ENABLE = 0x50;

/** Busy and the write latch, which no write changes. */
const VOLATILE_FLAGS = 0x03;

/** Where quad enable is in the status word, by JESD216's code. */
export const QUAD_ENABLE_BITS = Object.freeze([0, 0x0200, 0x0040, 0x8000, 0x0200, 0x0200, 0x0200]);

/** Register 2 is never guessed at: 35h, which reads it on most chips, switches others to 4-4-4. */
function secondOpcode({ chip }: Port): number | undefined {
  const bit = QUAD_ENABLE_BITS[chip.quadEnable ?? 0];
  return bit === 0x0200 ? 0x35 : bit === 0x8000 ? 0x3f : chip.secondStatusOpcode;
}

/** The register and bit in which quad enable can be read. */
export function quadEnableFlag(port: Port, chip: Parameters): Flag {
  const bit = QUAD_ENABLE_BITS[chip.quadEnable ?? 0];
  const isSecond = bit > 0xff;
  const opcode = (isSecond && secondOpcode(port)) || READ_STATUS;
  return chip.quadEnableFlag?.(port) ?? { opcode, mask: isSecond ? bit >> 8 : bit };
}

/** Reads the status word. The high byte is FFh if the chip does not answer for it. */
export function readStatusWord(port: Port): number {
  const opcode = secondOpcode(port);
  return (port.status() & ~VOLATILE_FLAGS) | (opcode ? port.status(opcode) << 8 : 0);
}

export const isSecondUnreadable = (word: number): boolean => word >> 8 === 0xff;

function send(port: OwnPort, volatile: boolean, opcode: number, data: number[]): void {
  // A non-volatile write may make permanent the bits that were volatile until now.
  if (!volatile) {
    port.isQuadVolatile = false;
    port.canaryBit = 0;
  }
  port.command(volatile ? VOLATILE_WRITE_ENABLE : WRITE_ENABLE);
  port.write(opcode, data);
  port.wait();
  port.command(WRITE_DISABLE);
}

/** Writes both registers with one command, as JESD216's codes 1, 4 and 5 want. */
export function writeStatusPair(port: Port, word: number, volatile: boolean): void {
  send(port, volatile, WRITE_STATUS, [word & 0xff, word >> 8]);
}

/** Writes the registers in which bits of `mask` are not as `wanted`, and returns the new word. */
function writeStatusWord(port: Port, word: number, wanted: number, mask: number, volatile: boolean): number {
  const { quadEnable, statusWrite31 } = port.chip;
  const paired = isPaired(port);
  const blind = paired && isSecondUnreadable(word);
  if (paired) {
    // With code 1 a write of one byte would clear register 2.
    writeStatusPair(port, wanted, volatile);
    word = readStatusWord(port);
  }
  const secondWrite = quadEnable === 3 ? 0x3e : quadEnable === 6 || (paired && statusWrite31 && !blind) ? 0x31 : 0;
  if ((word ^ wanted) & mask & 0xff && (!paired || secondWrite)) {
    send(port, volatile, WRITE_STATUS, [wanted & 0xff]);
    word = readStatusWord(port);
  }
  if ((word ^ wanted) & (mask | QUAD_ENABLE_BITS[quadEnable ?? 0]) & 0xff00 && secondWrite) {
    send(port, volatile, secondWrite, [wanted >> 8]);
    word = readStatusWord(port);
  }
  return word;
}

const isPaired = ({ chip: { quadEnable } }: Port): boolean => quadEnable === 1 || quadEnable === 4 || quadEnable === 5;

/**
 * Sets the bits of `mask` to `value` and keeps all others. It writes nothing if they are right already, because a power
 * cut during a status write can set every bit. Returns whether they read back right. `word` is the present one.
 */
export function updateStatusWord(
  port: Port,
  mask: number,
  value: number,
  volatile = false,
  word = readStatusWord(port),
): boolean {
  if ((word & mask) === value) return true;
  const { setOnlyBits = 0, protection } = port.chip;
  const isUnreadable = isSecondUnreadable(word);
  // Writing back the FFh of an unreadable register would set its one-time lock bits.
  const known = isPaired(port) && isUnreadable ? (word & 0xff) | QUAD_ENABLE_BITS[1] : word;
  const wanted = (known & ~(setOnlyBits | mask | (volatile ? 0 : port.canaryBit))) | value;
  const checked = mask | ((0xfc | (isUnreadable ? 0 : (protection?.complement ?? 0))) & ~port.canaryBit);
  word = writeStatusWord(port, word, wanted, mask, volatile);
  // One more try: a chip that lost power has missed the write, or was cut off halfway and has set lock bits.
  if ((word ^ wanted) & checked) word = writeStatusWord(port, word, wanted, checked, volatile);
  return (word & mask) === value;
}

/**
 * Sets a canary: a volatile bit that has no effect, and whose clearing shows that the chip has lost power. It is the
 * protection's top/bottom bit, which means nothing while nothing is protected. Returns whether the chip has such a bit.
 */
export function setCanary(port: OwnPort): boolean {
  const { volatileStatus, protection } = port.chip;
  const bit = protection?.bottom ?? 0;
  if (!volatileStatus || !protection?.complement || !bit) return false;
  const word = readStatusWord(port);
  if (word & bit) return port.canaryBit !== 0;
  if (word & protection.level || isSecondUnreadable(word) || !updateStatusWord(port, bit, bit, true, word))
    return false;
  port.canaryBit = bit;
  return true;
}

/** Sets a volatile quad enable bit that cannot be read, and so may have been lost unnoticed. */
export function setUnreadableQuad(port: Port): void {
  writeStatusPair(port, (readStatusWord(port) & 0xff) | QUAD_ENABLE_BITS[1], true);
}

/** Records that quad enable has been set in a volatile register. */
export function noteVolatileQuad(port: OwnPort): void {
  port.isQuadVolatile = true;
}
