// Reading the array of an active chip.
import { brownOut, progress } from "../../base/errors.js";
import { copy, findOther, swapPairs } from "../../base/kernels/index.js";
import { OCTAL_DTR } from "../../chip/port.js";
import { setUnreadableQuad } from "../../chip/status-word.js";
import type { Device } from "./device.js";
import { checkNoBrownOut } from "./watch.js";

/** The part of a `Device` that reading needs. */
export type Reader = Pick<
  Device,
  "port" | "chip" | "addressing" | "watch" | "read" | "directRead" | "readBack" | "oddEnds"
>;

/** Reads in as few operations as the bus's limit and the chip's banks and dies allow. */
function readSpans(device: Reader, address: number, bytes: Uint8Array, offset: number, length: number): void {
  const { port, addressing, directRead } = device;
  const { window } = addressing;
  if (directRead && address + length <= window) {
    if (directRead.run(address, bytes, offset, length) < length) throw brownOut();
    return;
  }
  // A loss of power would clear the write latch too, so with no sure watch the latch is set round the read and checked.
  const usesLatch = addressing.isVolatile && !device.watch.isSure;
  for (let repeatedAt = -1; length > 0;) {
    const span = Math.min(length, window - (address % window));
    const at = addressing.select(address);
    if (usesLatch) addressing.latch();
    const moved = device.read.run(at, bytes, offset, span);
    if (usesLatch) port.checkLatchKept();
    // A chip that has lost quad enable ignores the read, and then every byte is what the lines float at.
    if (port.isQuadUnreadable && address !== repeatedAt && findOther(bytes[offset], bytes, offset, moved) < 0) {
      setUnreadableQuad(port);
      repeatedAt = address;
      continue;
    }
    address += progress(moved);
    offset += moved;
    length -= moved;
  }
  if (device.watch.guardsReads) checkNoBrownOut(device);
}

function readPairs(device: Reader, address: number, bytes: Uint8Array, offset: number, length: number): void {
  readSpans(device, address, bytes, offset, length);
  if (device.chip.octal?.swapsBytePairs) swapPairs(bytes, offset, length);
}

/** Two bytes move in each clock, so an odd end is widened in a buffer. A short read stays one operation. */
function readOctal(device: Reader, address: number, bytes: Uint8Array, offset: number, length: number): void {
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
export function readRange(device: Reader, address: number, bytes: Uint8Array, offset: number, length: number): void {
  if (device.port.protocol === OCTAL_DTR) readOctal(device, address, bytes, offset, length);
  else readSpans(device, address, bytes, offset, length);
}

export const findNonBlank = (stored: Uint8Array, _: number, count: number): number => findOther(0xff, stored, 0, count);

/** Reads a range piece by piece into `stored`, and returns the address of the first byte that `find` finds, or -1. */
export function scanRange(
  device: Reader,
  address: number,
  length: number,
  find: (stored: Uint8Array, done: number, count: number) => number,
  stored = device.readBack,
): number {
  for (let done = 0; done < length; done += stored.length) {
    const count = Math.min(length - done, stored.length);
    readRange(device, address + done, stored, 0, count);
    const at = find(stored, done, count);
    if (at >= 0) return address + done + at;
  }
  return -1;
}
