import { brownOut, progress } from "../../base/errors.js";
import { copy, findOther, swapPairs } from "../../base/kernels/index.js";
import { OCTAL_DTR } from "../../chip/port.js";
import { confirm } from "./watch.js";
import type { Device } from "./device.js";
import { repeatUnseenQuad } from "../open/quad-enable.js";

/** Reads in as few operations as the bus's limit and the chip's banks and dies allow. */
function readSpans(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  const { port, addressing, directRead } = device;
  const { window } = addressing;
  if (directRead && address + length <= window) {
    if (directRead.run(address, bytes, offset, length) < length) throw brownOut();
    return;
  }
  // With nothing else to watch, the write latch shows whether the addressing has lasted.
  const usesLatch = addressing.isVolatile && !device.watch.isSure;
  for (let repeatedAt = -1; length > 0;) {
    const span = Math.min(length, window - (address % window));
    const at = addressing.select(address);
    if (usesLatch) addressing.latch();
    const moved = device.read.run(at, bytes, offset, span);
    if (usesLatch) port.confirmLatch();
    // A chip that has lost quad enable ignores the read, and then every byte is what the lines float at.
    if (port.isQuadUnseen && address !== repeatedAt && findOther(bytes[offset], bytes, offset, moved) < 0) {
      repeatUnseenQuad(port);
      repeatedAt = address;
      continue;
    }
    address += progress(moved);
    offset += moved;
    length -= moved;
  }
  if (device.watch.guardsReads) confirm(device);
}

function readPairs(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  readSpans(device, address, bytes, offset, length);
  if (device.chip.octal?.swapsBytePairs) swapPairs(bytes, offset, length);
}

/** Two bytes move in each clock, so an odd end is widened in a buffer. A short read stays one operation. */
function readOctal(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  while (length > 0) {
    const skip = address % 2;
    const buffer = skip || length % 2 ? device.oddEnds : undefined;
    let moved = length - (length % 2);
    if (buffer && (skip || length < buffer.length)) {
      moved = Math.min(length, buffer.length - skip);
      readPairs(device, address - skip, buffer, 0, skip + moved + ((skip + moved) % 2));
      copy(bytes, offset, buffer, skip, moved);
    } else {
      readPairs(device, address, bytes, offset, moved);
    }
    address += moved;
    offset += moved;
    length -= moved;
  }
}

/** Reads from an active chip that is not busy. */
export function read(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  if (device.port.protocol === OCTAL_DTR) readOctal(device, address, bytes, offset, length);
  else readSpans(device, address, bytes, offset, length);
}

export const findNonBlank = (stored: Uint8Array, _: number, count: number): number => findOther(0xff, stored, 0, count);

/** Reads a range back piece by piece, and returns the first address at which `find` objects, or -1. */
export function scan(
  device: Device,
  address: number,
  length: number,
  find: (stored: Uint8Array, done: number, count: number) => number,
  stored = device.readBack,
): number {
  for (let done = 0; done < length; done += stored.length) {
    const count = Math.min(length - done, stored.length);
    read(device, address + done, stored, 0, count);
    const at = find(stored, done, count);
    if (at >= 0) return address + done + at;
  }
  return -1;
}
