// Picks the volatile setting whose loss shows a brown-out. link/watch.ts explains the idea.
import { brownOut } from "../../base/errors.js";
import type { Guard } from "../../bus/bus.js";
import { DATA } from "../../bus/operation.js";
import { BUSY_BIT, type Flag } from "../../chip/facts.js";
import { type Port, READ_STATUS, SINGLE, WRITE_DISABLE, WRITE_LATCH } from "../../chip/port.js";
import { quadEnableFlag, setCanary } from "../../chip/status-word.js";
import type { Device } from "../link/device.js";
import { checkNoBrownOut, type Watch } from "../link/watch.js";

/** A guard that passes while `flag` reads as it does now. There is none if it reads now as it does after power-up. */
function guardOf(port: Port, flag: Flag | undefined, atPowerUp = 0): Guard | undefined {
  if (!flag) return undefined;
  const { opcode, addressBytes, address = 0, dummyClocks } = flag;
  const status =
    addressBytes || dummyClocks
      ? port.bus.prepare(port.operation(opcode, "in", addressBytes, dummyClocks))
      : port.condition({ ...BUSY_BIT, opcode }).status;
  status.run(address, port.scratch, 0, 1);
  const value = port.scratch[0];
  if ((value & flag.mask) === atPowerUp) return undefined;
  // The lowest bit is clear in these registers, so a chip that does not answer, and reads as FFh, fails too.
  const mask = flag.mask | 1;
  return { status, address, bytes: 1, mask, expected: value & mask, errorMask: 0 };
}

/**
 * A guard that sets the write latch and reads it. Only a chip that is still in the port's mode hears those commands.
 */
function modeGuard(port: Port): Guard {
  const latch = port.condition({ ...BUSY_BIT, mask: WRITE_LATCH | 1, expected: WRITE_LATCH });
  return { ...latch, address: 0, enable: port.enable, disable: port.prepare(WRITE_DISABLE) };
}

/** Finds what to watch in a chip that has just been set up. Throws `EBROWNOUT` if some of that is lost already. */
export function chooseWatch(
  device: Pick<Device, "port" | "chip" | "addressing" | "route" | "watch" | "hasChanged">,
): Watch {
  const { port, chip, addressing } = device;
  const isInMode = port.protocol !== SINGLE;
  const needsQuad = !isInMode && port.mayForgetQuad && device.route.read.protocol[DATA] === "4";
  const { powerUpLock } = chip;
  // What every loss of power undoes: the mode, the lifting of a power-up lock, volatile quad enable, or a canary bit.
  let sure = isInMode ? modeGuard(port) : guardOf(port, powerUpLock, powerUpLock?.mask);
  if (!sure && port.isQuadVolatile && (needsQuad || !chip.dies)) sure = guardOf(port, quadEnableFlag(port, chip));
  if (!sure && (device.hasChanged || addressing.isVolatile))
    sure = guardOf(port, setCanary(port) ? { opcode: READ_STATUS, mask: port.canaryBit } : undefined);

  // The power may have failed during the set-up, before there was a guard to show it. So quad enable is checked, unless
  // it is the guard itself, and the addressing is sent again.
  const readsQuad = needsQuad && !(port.isQuadVolatile && sure && !powerUpLock && !port.canaryBit);
  const guard = readsQuad ? guardOf(port, quadEnableFlag(port, chip)) : sure;
  if (needsQuad && !guard) throw brownOut();
  if (sure) addressing.repeat();
  if (sure && (isInMode || chip.dies?.separate)) {
    const check = (): void => checkNoBrownOut(device, sure);
    if (isInMode) check();
    else port.forEachDie(check);
  }
  return {
    guard: sure ?? guard,
    isSure: sure !== undefined,
    guardsReads: isInMode || needsQuad || addressing.isVolatile,
  };
}
