// What programs and erases have in common: the write enable before the command, and the wait after it.
import { brownOut, codeOf } from "../../base/errors.js";
import type { Owning } from "../../base/owning.js";
import { isOver, readStatus } from "../../bus/poll.js";
import { OCTAL_DTR, type Port, SINGLE, WRITE_DISABLE } from "../../chip/port.js";
import type { Device } from "../link/device.js";
import { checkNoBrownOut } from "../link/watch.js";

type OwnDevice = Owning<Device, { silences: number }>;

const SILENCES_MAX = 4;

/** Twice the chip's own figure, because tables are often optimistic and a false timeout helps nobody. */
export const timeoutFor = (maxUs: number): number => 2 * maxUs + 10_000;

/**
 * Sets the write latch, and only then makes sure that the chip still has its addressing. If the chip loses power after
 * that, it loses the latch too, and so ignores the command that follows instead of changing the wrong place.
 */
export function enableChange(device: Pick<Device, "port" | "addressing" | "watch">): void {
  const { port, addressing, watch } = device;
  if (!watch.isSure && addressing.isVolatileForChanges) return addressing.latch();
  port.enable.run(0);
  if (addressing.isVolatileForChanges && port.protocol === SINGLE) checkNoBrownOut(device);
}

/** Clears the error bits and the write latch after a failed program or erase. */
export function clearFailure(port: Port): void {
  const { ready, lacksWriteLatch } = port.chip;
  if (ready.clearOpcode) port.command(ready.clearOpcode);
  if (!lacksWriteLatch) port.command(WRITE_DISABLE);
}

/** Where the status of the die that holds `address` is read. */
function statusAddress({ chip, addressing }: Pick<Device, "chip" | "addressing">, address: number): number {
  const { offset } = chip.ready;
  return offset === undefined ? 0 : address - (address % addressing.window) + offset;
}

/**
 * Whether the chip is at work. A chip that is busy straight after a command has accepted it. One that is not has either
 * ignored it or been quick, and only reading back can tell which.
 */
export function isBusy(device: Device, address: number): boolean {
  const { ready } = device.prepared;
  return !isOver(ready, readStatus(ready, statusAddress(device, address), device.port.scratch));
}

/** Waits until the chip is ready or has failed, and returns its error bits. */
export function waitForChip(device: OwnDevice, address: number, intervalUs: number, timeoutUs: number): number {
  try {
    const word = device.prepared.poll.run(statusAddress(device, address), 0, intervalUs, timeoutUs);
    const status = device.port.protocol === OCTAL_DTR ? word >> 8 : word & 0xff;
    // FFh means that nothing drove the lines: a brown-out. If it keeps happening, the chip just lacks this register.
    if (status !== 0xff) device.silences = 0;
    else if (device.prepared.ready.errorMask && ++device.silences < SILENCES_MAX) throw brownOut();
    return status & device.chip.ready.errorMask;
  } catch (error) {
    // Some chips stay busy after a failure that only another register shows.
    if (codeOf(error) === "ETIMEDOUT") clearFailure(device.port);
    throw error;
  }
}
