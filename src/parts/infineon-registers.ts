// The registers that S25FS-S and Semper parts reach by address, through 65h and 71h.
import { brownOut } from "../base/errors.js";
import type { Flag, ProtectionLayout, ReadyStatus } from "../chip/facts.js";
import type { Parameters } from "../chip/parameters.js";
import { type Port, WRITE_DISABLE, WRITE_ENABLE } from "../chip/port.js";
import { noteVolatileQuad } from "../chip/status-word.js";

export const READ_ANY_REGISTER = 0x65;
export const WRITE_ANY_REGISTER = 0x71;

/** Where each die's volatile registers start. */
export const VOLATILE = 0x800000;
const CONFIGURATION_1 = VOLATILE + 2;
export const CONFIGURATION_2 = VOLATILE + 3;
const CONFIGURATION_3 = VOLATILE + 4;

/** After a failure the chip stays busy until these bits are cleared. */
export const ERROR_BITS: ReadyStatus = Object.freeze({
  opcode: 0x05,
  mask: 1,
  expected: 0,
  errorMask: 0x60,
  clearOpcode: 0x30,
});

/** The top/bottom bit is in the configuration register, and can be set only once. */
export const PROTECTION: ProtectionLayout = Object.freeze({ level: 0x1c, bottom: 0x2000, permanent: 0x2000 });

export const readRegister = (port: Port, address: number): number =>
  port.read(READ_ANY_REGISTER, 1, port.addressBytes, address, port.chip.registerDummyCycles)[0];

/** Replaces the bits of `mask` in a volatile register. */
export function updateRegister(port: Port, address: number, mask: number, value: number): void {
  const old = readRegister(port, address);
  if ((old & mask) === value) return;
  port.enableAndWrite(WRITE_ANY_REGISTER, [(old & ~mask) | value], port.addressBytes, address);
  port.wait();
}

/** A non-volatile bit chooses the address width, so see at which width the status register reads as itself. */
export function detectAddressWidth(port: Port): void {
  port.command(WRITE_ENABLE);
  const status = port.status();
  port.assumeAddressBytes(3);
  if (readRegister(port, VOLATILE) !== status) {
    port.assumeAddressBytes(4);
    if (readRegister(port, VOLATILE) !== status) port.assumeAddressBytes(3);
  }
  if (port.status() !== status) throw brownOut();
  port.command(WRITE_DISABLE);
}

/** Through the volatile register: a power cut while writing the other kind can ruin these chips. */
export function enableQuadVolatile(port: Port): boolean {
  let enabled = true;
  if (!port.isQuadVolatile && !(readRegister(port, CONFIGURATION_1) & 2)) noteVolatileQuad(port);
  port.forEachDie((start) => updateRegister(port, start + CONFIGURATION_1, 2, 2));
  port.forEachDie((start) => {
    const value = readRegister(port, start + CONFIGURATION_1);
    enabled &&= value !== 0xff && (value & 2) !== 0;
  });
  return enabled;
}

export function configurationQuadFlag({ addressBytes, chip }: Port): Flag {
  const dummyClocks = chip.registerDummyCycles;
  return { opcode: READ_ANY_REGISTER, mask: 2, addressBytes, address: CONFIGURATION_1, dummyClocks };
}

/** The page is 512 bytes only if a configuration bit says so, whatever the tables claim. */
export function readPageSize(port: Port | undefined): number {
  let large = port !== undefined;
  port?.forEachDie((start) => {
    const value = readRegister(port, start + CONFIGURATION_3);
    large &&= value !== 0xff && (value & 0x10) !== 0;
  });
  return large ? 512 : 256;
}

export const readUniqueId = (port: Port): Uint8Array => port.read(0x4c, 8, 0, 0, 32);

/**
 * For a chip whose tables cannot be had: lays out its 4 KiB sectors from its registers. They overlay `smallBytes` of
 * the first or last large sector, or on Semper half as much of both.
 */
export function readSectorMap(chip: Parameters, port: Port | undefined, smallBytes: number, splitBit: number): void {
  const uniformity = port && !chip.dies ? readRegister(port, CONFIGURATION_3) : 0xff;
  chip.verifyErase = uniformity === 0xff;
  if (!port || uniformity & 0x08) return;
  const placement = readRegister(port, CONFIGURATION_1);
  const [large] = chip.eraseTypes;
  const isSplit = (placement & splitBit) !== 0;
  const small = { sizeBytes: isSplit ? smallBytes / 2 : smallBytes, eraseSizes: [0x1000] };
  const rest = { sizeBytes: large.sizeBytes - small.sizeBytes, eraseSizes: [large.sizeBytes], overlaid: true };
  const main = { sizeBytes: chip.sizeBytes - large.sizeBytes * (isSplit ? 2 : 1), eraseSizes: [large.sizeBytes] };
  chip.eraseTypes = [{ sizeBytes: 0x1000, opcode: 0x20, opcode4B: 0x21 }, large];
  chip.sectorMap = isSplit
    ? [small, rest, main, rest, small]
    : placement & 0x04
      ? [main, rest, small]
      : [small, rest, main];
}
