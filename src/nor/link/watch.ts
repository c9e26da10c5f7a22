// The chip may lose power while the host runs on. It then forgets what it was set up for, and tears what it was
// writing. Lost state stays lost until the driver sets it again, so one look after the work speaks for all of it.
import { BROWN_OUT, brownOut, codeOf } from "../../base/errors.js";
import type { Guard } from "../../bus/bus.js";
import { holds } from "../../bus/guard.js";
import { DATA } from "../../bus/operation.js";
import { BUSY_BIT } from "../../chip/parameters.js";
import { type Flag, READ_STATUS, SINGLE, WRITE_DISABLE, WRITE_LATCH } from "../../chip/port.js";
import { markStatus, quadEnableFlag } from "../../chip/status-word.js";
import type { Device } from "./device.js";
import { ACTIVE, LOST } from "../state.js";

const MAX_TRIES = 4;

/** Chips refuse to write for up to this long after their power returns. */
const POWER_UP_US = 10_000;

/** How the driver notices that an active chip has lost power. */
export interface Watch {
  /** It fails if the chip has forgotten what the route needs. */
  readonly guard?: Guard | undefined;
  /** Any loss of power fails the guard. Otherwise changes are read back, and the addressing is repeated for each. */
  readonly isSure?: boolean;
  /** Lost state would spoil a read. */
  readonly guardsReads?: boolean;
}

export const UNWATCHED: Watch = Object.freeze({});

/** A guard that holds while a flag reads as it does now, if it is not as after power-up. */
function guardOf({ port }: Device, flag: Flag | undefined, atPowerUp = 0): Guard | undefined {
  if (!flag) return undefined;
  const { opcode, addressBytes, address = 0, dummyClocks } = flag;
  const status =
    addressBytes || dummyClocks
      ? port.bus.prepare(port.operation(opcode, "in", addressBytes, dummyClocks))
      : port.condition({ ...BUSY_BIT, opcode }).status;
  status.run(address, port.scratch, 0, 1);
  const value = port.scratch[0];
  if ((value & flag.mask) === atPowerUp) return undefined;
  // The lowest bit is clear in these registers, so a silent chip fails too.
  const mask = flag.mask | 1;
  return { status, address, bytes: 1, mask, expected: value & mask, errorMask: 0 };
}

/** Only a chip that is still in its mode hears a write enable there. */
function modeGuard({ port }: Device): Guard {
  const latch = port.condition({ ...BUSY_BIT, mask: WRITE_LATCH | 1, expected: WRITE_LATCH });
  return { ...latch, address: 0, enable: port.enable, disable: port.prepare(WRITE_DISABLE) };
}

/** Finds volatile state to watch in a chip that has just been set up. It throws if some is lost already. */
export function startWatch(device: Device): Watch {
  const { port, chip, addressing } = device;
  const isInMode = port.protocol !== SINGLE;
  const needsQuad = !isInMode && port.mayForgetQuad && device.route.read.protocol[DATA] === "4";
  const { powerUpLock } = chip;
  let witness = isInMode ? modeGuard(device) : guardOf(device, powerUpLock, powerUpLock?.mask);
  if (!witness && port.isQuadVolatile && (needsQuad || !chip.dies)) witness = guardOf(device, quadEnableFlag(port));
  if (!witness && (device.hasChanged || addressing.isVolatile))
    witness = guardOf(device, markStatus(port) ? { opcode: READ_STATUS, mask: port.mark } : undefined);

  // The witness says nothing of the time before it, so the rest is made sure of now.
  const quad = needsQuad && !(port.isQuadVolatile && witness && !powerUpLock && !port.mark);
  const guard = quad ? guardOf(device, quadEnableFlag(port)) : witness;
  if (needsQuad && !guard) throw brownOut();
  if (witness) addressing.repeat();
  if (witness && (isInMode || chip.dies?.separate)) {
    const check = (): void => confirm(device, witness);
    if (isInMode) check();
    else port.forEachDie(check);
  }
  return {
    guard: witness ?? guard,
    isSure: witness !== undefined,
    guardsReads: isInMode || needsQuad || addressing.isVolatile,
  };
}

/** Throws `EBROWNOUT` if the chip, which must not be busy, has lost what is watched. */
export function confirm(device: Device, guard = device.watch.guard): void {
  if (guard && !holds(guard, device.port.scratch)) throw brownOut();
}

/**
 * Sets the write latch, and only then makes sure that addresses still mean what they did. If the chip loses power after
 * that, it loses the latch too, and ignores the command that follows.
 */
export function enableChange(device: Device): void {
  const { port, addressing, watch } = device;
  if (!watch.isSure && addressing.isFragile) return addressing.latch();
  port.enable.run(0);
  if (addressing.isFragile && port.protocol === SINGLE) confirm(device);
}

/** Whether an error means that the chip has lost power. One that was in a mode has stopped answering in it. */
export function isBrownOut({ port }: Device, error: unknown): boolean {
  const code = codeOf(error);
  return code === BROWN_OUT || (code === "ETIMEDOUT" && port.protocol !== SINGLE && port.status() === 0xff);
}

/**
 * Throws `error`, unless a loss of power can explain it and there are tries left. The caller then activates the chip and
 * tries again. `tries` is how many have failed before this one.
 */
export function forgive(device: Device, error: unknown, tries: number): void {
  const { clock } = device.port.bus;
  if (tries < MAX_TRIES && isBrownOut(device, error)) {
    device.state = LOST;
    return clock.delay(POWER_UP_US);
  }
  const code = codeOf(error);
  const isRelocked = code === "EPROTECTED" && device.chip.unlockAfterPowerUp;
  if (tries > 0 || !(isRelocked || code === "EIGNORED" || (code === "EVERIFY" && !device.watch.isSure))) throw error;
  // With no proof there is no reset, which would clear locks that other code has set.
  if (device.state === ACTIVE) device.park();
}

/** Runs a task that does no harm if it is repeated, and repeats it after a loss of power. */
export function persist<T>(device: Device, task: (device: Device) => T): T {
  for (let tries = 0; ; tries++) {
    try {
      return task(device);
    } catch (error) {
      forgive(device, error, tries);
    }
  }
}
