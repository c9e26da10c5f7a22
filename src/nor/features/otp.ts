// One-time programmable memory, and the unique ID.
import { checkInteger, checkRange, coded, progress } from "../../base/errors.js";
import { findDifference, findUnprogrammed } from "../../base/kernels/index.js";
import { needFeature, type OtpLayout } from "../../chip/parameters.js";
import { type Port, WRITE_DISABLE, WRITE_ENABLE } from "../../chip/port.js";
import type { Device } from "../link/device.js";
import { checkPresent } from "../link/watch.js";
import { isVaried } from "../open/compare-reads.js";
import { markLost, markParked, park } from "../open/transitions.js";

/** A piece of one-time programmable memory that locks as a whole. Callers see the regions packed from offset 0. */
export interface OtpRegion {
  readonly offset: number;
  readonly byteLength: number;
  readonly locked: boolean;
}

/** Returns the layout, and parks the chip, because OTP commands exist only on one line and with power-on addressing. */
function parkForOtp(device: Device): OtpLayout {
  const layout = needFeature(device.chip, device.chip.otp, "OTP memory");
  park(device);
  checkPresent(device);
  return layout;
}

/**
 * Sets the write latch, and then enters OTP mode again. A brown-out would end both, so the latch vouches for the mode.
 */
function latch(port: Port, enterOpcode: number | undefined): void {
  port.command(WRITE_ENABLE);
  if (enterOpcode) port.command(enterOpcode);
}

/** Runs `task` for each piece of a range that lies within one region and one page. */
function forEachPiece(
  device: Device,
  offset: number,
  length: number,
  task: (address: number, done: number, count: number) => void,
): void {
  const { port, chip } = device;
  const { regions, regionSize, base, stride, enterOpcode, exitOpcode } = parkForOtp(device);
  checkRange("the OTP offset", offset, length, regions * regionSize);
  const unit = Math.min(regionSize, chip.pageSize);
  // If this fails halfway, recovery must leave the mode: an ordinary write would land in the OTP memory.
  markLost(device);
  if (enterOpcode) port.command(enterOpcode);
  for (let done = 0, count; done < length; done += count) {
    const at = offset + done;
    count = Math.min(length - done, unit - (at % unit));
    task(base + Math.floor(at / regionSize) * stride + (at % regionSize), done, count);
  }
  if (exitOpcode) port.command(exitOpcode);
  markParked(device);
}

export function otpRegions(device: Device): OtpRegion[] {
  const { regions, regionSize, isLocked } = parkForOtp(device);
  const describe = (_: unknown, index: number): OtpRegion => ({
    offset: index * regionSize,
    byteLength: regionSize,
    locked: isLocked(device.port, index),
  });
  return Array.from({ length: regions }, describe);
}

export function readOtp(device: Device, bytes: Uint8Array, offset: number): void {
  const { port } = device;
  const { readOpcode, enterOpcode } = parkForOtp(device);
  forEachPiece(device, offset, bytes.length, (address, done, count) => {
    if (enterOpcode) latch(port, enterOpcode);
    bytes.set(port.read(readOpcode, count, port.addressBytes, address, 8), done);
    if (enterOpcode) port.checkLatchKept();
  });
}

/** Nothing is written unless all of it can be, because there is no second try. */
export function writeOtp(device: Device, bytes: Uint8Array, offset: number): void {
  const { port } = device;
  const stored = new Uint8Array(bytes.length);
  readOtp(device, stored, offset);
  const overlaps = (region: OtpRegion): boolean =>
    offset < region.offset + region.byteLength && offset + bytes.length > region.offset;
  if (otpRegions(device).some((region) => region.locked && overlaps(region)))
    throw coded("EPROTECTED", "that OTP region is locked for good");
  if (findUnprogrammed(bytes, 0, stored, 0, bytes.length) >= 0)
    throw coded("EEXIST", "that OTP memory already holds other data");

  const { programOpcode, enterOpcode } = parkForOtp(device);
  const program = port.bus.prepare(port.operation(programOpcode, "out", port.addressBytes));
  forEachPiece(device, offset, bytes.length, (address, start, count) => {
    for (let done = 0; done < count;) {
      latch(port, enterOpcode);
      done += progress(program.run(address + done, bytes, start + done, count - done));
      port.wait();
    }
  });
  port.command(WRITE_DISABLE);
  readOtp(device, stored, offset);
  if (findDifference(stored, 0, bytes, 0, bytes.length) >= 0)
    throw coded("EVERIFY", "the OTP memory does not hold what was written");
}

export function lockOtp(device: Device, region: number, confirmation: string): void {
  const layout = parkForOtp(device);
  checkInteger("the OTP region", region, 0, layout.regions - 1);
  if (confirmation !== "permanently")
    throw coded("EINVAL", 'an OTP lock cannot be undone; confirm it with "permanently"', TypeError);
  if (layout.isLocked(device.port, region)) return;
  layout.lock(device.port, region);
  if (!layout.isLocked(device.port, region)) throw coded("EIGNORED", `${device.chip.name} ignored the OTP lock`);
}

export function readUniqueId(device: Device): Uint8Array {
  const { chip } = device;
  const readId = needFeature(chip, chip.readUniqueId, "unique ID");
  park(device);
  const id = readId(device.port);
  // Older chips and clones with the same ID do not answer.
  return needFeature(chip, isVaried(id) ? id : undefined, "unique ID");
}
