// Moves the chip between its states. No other file changes `Device.state`.
//
//   PARKED --enterRoute, adoptRoute--> ACTIVE --park--> PARKED --markAsleep--> ASLEEP --park--> PARKED
//   any state --markLost--> LOST --park, which recovers the chip--> PARKED
import { coded } from "../../base/errors.js";
import type { Owning } from "../../base/owning.js";
import type { PreparedOperation, PreparedRead } from "../../bus/bus.js";
import { prepareGuardedRead } from "../../bus/guard.js";
import { DATA, type Protocol } from "../../bus/operation.js";
import { preparePoll } from "../../bus/poll.js";
import { OCTAL_DTR, REGISTER_TIMEOUT_US, SINGLE } from "../../chip/port.js";
import { updateStatusWord } from "../../chip/status-word.js";
import type { PreparedChanges, RunningErase } from "../link/change-state.js";
import { ACTIVE, ASLEEP, type Device, type DeviceState, LOST, PARKED } from "../link/device.js";
import { enterMode, leaveMode, modeOf } from "../link/modes.js";
import type { Route } from "../link/routes.js";
import { UNWATCHED, type Watch } from "../link/watch.js";
import { chooseWatch } from "./choose-watch.js";
import { enableQuad, QUAD_IGNORED } from "./quad-enable.js";
import { recover } from "./recover.js";

type OwnDevice = Owning<
  Device,
  {
    state: DeviceState;
    watch: Watch;
    read: PreparedOperation;
    directRead: PreparedRead | undefined;
    prepared: PreparedChanges;
    refusesQuad: boolean;
    busyForUs: number;
  }
>;
type OwnErase = Owning<RunningErase, { mustRepeat: boolean }>;

/** A protection bit of the status register, which no known chip changes by itself. */
const STEADY_BIT = 0x10;

/** Sets up the addressing, the locks and quad enable of one die. Returns why not, if quad cannot be enabled. */
function setUpDie(device: OwnDevice, protocol: Protocol, readsRight?: () => boolean): string | undefined {
  const { chip, port, lastLock } = device;
  device.addressing.enter();
  device.restoreLocks?.();
  // These chips forget their protection when the host cuts their power.
  if (lastLock && chip.unlockAfterPowerUp) updateStatusWord(port, lastLock.mask, lastLock.bits);
  else if (!device.options.keepLocked) chip.unlockAfterPowerUp?.(port);
  const refusal = protocol[DATA] === "4" ? enableQuad(port, chip, readsRight) : undefined;
  if (refusal?.startsWith(QUAD_IGNORED)) device.refusesQuad = true;
  return refusal;
}

/**
 * Sets a parked chip up for `route`, far enough to try a read. Returns why not, if the chip does not follow; the chip
 * is then parked again. `readsRight` tries such a read, for a quad enable bit that cannot be read back.
 */
export function enterRoute(device: OwnDevice, route: Route, readsRight?: () => boolean): string | undefined {
  const { port, chip } = device;
  const { protocol, dummyClocks = 0 } = route.read;
  const mode = modeOf(protocol);
  device.read = port.bus.prepare(route.read);
  device.state = ACTIVE;
  let failure: string | undefined;
  if (chip.dies?.separate) port.forEachDie(() => (failure ??= setUpDie(device, protocol, readsRight)));
  else failure = setUpDie(device, protocol, readsRight);
  if (!failure && mode !== SINGLE && !enterMode(port, chip, mode, dummyClocks)) {
    failure = "the chip did not switch to it";
    // It may have switched after all, and be unable to hear the command to switch back. So parking must recover it.
    device.state = LOST;
  }
  if (failure) park(device);
  return failure;
}

/** Finishes activating a chip that has entered `device.route`: watches it, and prepares what changes need. */
export function adoptRoute(device: OwnDevice): void {
  const { port, chip, addressing } = device;
  const { bus } = port;
  // If any of this throws, the chip is neither watched nor prepared, and must not pass for active.
  device.state = LOST;
  const { guard, isSure, guardsReads } = (device.watch = chooseWatch(device));
  if (
    addressing.isDirect &&
    (isSure || !addressing.isVolatile) &&
    port.protocol !== OCTAL_DTR &&
    !port.isQuadUnreadable
  )
    device.directRead = prepareGuardedRead(bus, {
      read: device.read,
      guard: guardsReads ? guard : undefined,
      end: addressing.window,
    });
  const program = bus.prepare(device.route.program);
  // A chip that has dropped out of its mode reads as FFh, which means busy, for ever. So a bit that should stay clear
  // counts as an error bit, and ends the wait.
  const endsAtSilence = port.protocol !== SINGLE && chip.ready.errorMask === 0 && !(port.status() & STEADY_BIT);
  const ready = port.condition(endsAtSilence ? { ...chip.ready, errorMask: STEADY_BIT } : chip.ready);
  // The bus's transfer limit must not split a unit that may be programmed only once.
  let pieceSize = chip.pageSize;
  while (chip.writeAlign > 1 && pieceSize > program.maxLength && pieceSize > chip.writeAlign) pieceSize /= 2;
  device.prepared = { program, ready, poll: preparePoll(bus, ready), pieceSize };
  device.state = ACTIVE;
  if (program.maxLength < chip.writeAlign)
    throw coded("ENOTSUP", `the bus cannot send ${chip.writeAlign} bytes at once`);
}

/** Recovers a lost chip, and checks that it is still the same one. */
function recoverLost(device: OwnDevice): void {
  const erase: OwnErase | undefined = device.erasing;
  // Only the driver's own work can be running now, so the wait is shorter than when the chip was opened.
  const id = recover(device.port, Math.max(erase?.timeoutUs ?? device.busyForUs, REGISTER_TIMEOUT_US));
  device.busyForUs = 0;
  if (id !== device.identity.id)
    throw coded("ENOCHIP", `the chip's ID has changed from ${device.identity.id} to ${id}`);
  if (erase) erase.mustRepeat = true;
}

/** Leaves the chip awake, on one line and with its power-on addressing. An active chip must not be erasing. */
export function park(device: OwnDevice): void {
  const { port, chip, state } = device;
  if (state === PARKED) return;
  device.state = LOST;
  device.watch = UNWATCHED;
  device.directRead = undefined;
  if (state === ACTIVE) {
    if (port.protocol !== SINGLE) leaveMode(port);
    device.addressing.leave();
  } else if (state === ASLEEP && chip.deepPowerDown) {
    port.command(chip.deepPowerDown.exitOpcode);
    port.bus.clock.delay(Math.ceil(chip.deepPowerDown.exitDelayNs / 1000));
  } else {
    recoverLost(device);
    // Recovery ends with a reset, but not every chip has one.
    device.addressing.leave();
  }
  device.state = PARKED;
}

/** Records that the chip may be in any state. If it may be erasing too, `busyForUs` says for how long. */
export function markLost(device: OwnDevice, busyForUs = device.busyForUs): void {
  device.state = LOST;
  device.busyForUs = busyForUs;
}

/** Records that the caller, which took a parked chip into a mode of its own, has brought it back. */
export function markParked(device: OwnDevice): void {
  device.state = PARKED;
}

/** Records that the caller has sent a parked chip into deep power-down. */
export function markAsleep(device: OwnDevice): void {
  device.state = ASLEEP;
}
