// One erase command, from start to finish. steps.ts strings them together.
import type { Owning } from "../../base/owning.js";
import { OCTAL_DTR } from "../../chip/port.js";
import type { PreparedChanges, RunningErase } from "../link/change-state.js";
import type { Device } from "../link/device.js";
import { findNonBlank, scanRange } from "../link/read.js";
import { checkNoBrownOut, checkPresent } from "../link/watch.js";
import { activateForChange } from "../open/activate.js";
import { markLost } from "../open/transitions.js";
import { clearFailure, enableChange, isBusy, timeoutFor, waitForChip } from "./enable-and-wait.js";
import { planNextErase } from "./erase-plan.js";
import { checkUnlocked, differsAt, failWithErrorBits, ignoredAt } from "./failures.js";
import { canSuspend } from "./suspend.js";
import { writeSome } from "./write.js";

type OwnDevice = Owning<Device, { erasing: RunningErase | undefined }>;
type OwnErase = Owning<RunningErase, { isDoubtful: boolean; unchecked: number }>;

const BLOCK = 0x10000;

/** For chips whose tables give no times. The slowest known take 3 s for a sector and 20 s for each MiB of the chip. */
const UNKNOWN_TYPICAL_MS = 30;
const UNKNOWN_MAX_MS = 3000;
const UNKNOWN_MAX_MS_PER_BLOCK = 1250;

/** F-RAM has no erase, so FFh is written. Returns how much, and nothing is left running. */
function overwrite(device: Device, address: number, end: number): number {
  const ones = new Uint8Array(Math.min(end - address, device.chip.pageSize)).fill(0xff);
  return writeSome(device, address, ones, 0, ones.length);
}

/** Starts the next command on the way to `end`. Returns how many bytes are done already, which on flash is none. */
export function startErase(device: OwnDevice, address: number, end: number, allowsBulk: boolean): number {
  const { chip, port, addressing } = device;
  if (chip.eraseTypes.length === 0) return overwrite(device, address, end);
  if (!device.hasChanged) activateForChange(device);
  const { isBulk, length, opcode, typicalMs, maxMs } = planNextErase(chip, address, end, allowsBulk);
  // With a lock on each block, some chips would erase all the others.
  if (isBulk && chip.findBlockLocks) checkUnlocked(device, address, length);
  // The command that erases a die has no 4-byte opcode, so it needs 4-byte mode.
  const needsMode =
    isBulk &&
    chip.dies !== undefined &&
    addressing.bytes === 4 &&
    port.addressBytes === 3 &&
    port.protocol !== OCTAL_DTR;
  if (needsMode) addressing.setMode(true);
  const prepared: Owning<PreparedChanges, { lastErase?: PreparedChanges["lastErase"] }> = device.prepared;
  if (prepared.lastErase?.opcode !== opcode) {
    prepared.lastErase = { opcode, command: port.prepare(opcode, isBulk && !chip.dies ? 0 : addressing.bytes) };
  }
  const { command } = prepared.lastErase;
  const at = addressing.isDirect ? address : addressing.select(address);
  const timeoutUs = timeoutFor(1000 * (maxMs ?? UNKNOWN_MAX_MS + (UNKNOWN_MAX_MS_PER_BLOCK * length) / BLOCK));
  const intervalUs = Math.min(10 * (typicalMs ?? UNKNOWN_TYPICAL_MS * (isBulk ? 100 : 1)), 50_000);
  // Some chips cannot read anywhere in the physical block that holds a suspended sector.
  const block = chip.suspendsBySector ? length : chip.eraseTypes[chip.eraseTypes.length - 1].sizeBytes;
  const unreadable = !isBulk && canSuspend(device) ? block : chip.sizeBytes;
  const unreadableStart = address - (address % unreadable);
  const now = port.bus.clock.now();
  // It counts as running from here, so that recovery from a bus error waits long enough.
  const erase = {
    address,
    length,
    unreadableStart,
    unreadableEnd: unreadableStart + unreadable,
    borrowsMode: needsMode,
    intervalUs,
    timeoutUs,
    deadline: now + timeoutUs,
    resumedAt: now,
    isDoubtful: true,
    mustRepeat: false,
    unchecked: 0,
  };
  device.erasing = erase;
  enableChange(device);
  command.run(at);
  erase.isDoubtful = !isBusy(device, address);
  return 0;
}

/** Whether `finishErase` would return, or throw, without waiting. */
export const isEraseOver = (device: Device, erase: RunningErase): boolean =>
  !isBusy(device, erase.address) || device.port.bus.clock.now() >= erase.deadline;

/** Waits for the running erase, and throws if it is known to have failed. */
export function finishErase(device: OwnDevice, erase: OwnErase): void {
  const { address, length, isDoubtful } = erase;
  const timeLeft = Math.max(erase.deadline - device.port.bus.clock.now(), 0);
  const errors = waitForChip(device, address, erase.intervalUs, timeLeft);
  device.erasing = undefined;
  if (errors) clearFailure(device.port);
  if (erase.borrowsMode && !device.chip.resetLeaves4Byte) device.addressing.setMode(false);
  if (errors) failWithErrorBits(device, errors, "erase", address, length);
  if (erase.mustRepeat) return;
  checkNoBrownOut(device);
  checkPresent(device);
  // Reading back is not enough: a locked sector may read blank from an earlier erase that was cut short.
  if (isDoubtful) checkUnlocked(device, address, length);
  // Without a sure watch, only reading back can show that no brown-out cut the erase short.
  if (isDoubtful || !device.watch.isSure || device.chip.verifyErase || device.options.verify) erase.unchecked = length;
}

/** Reads back some more of a finished erase. */
export function checkErased(device: Device, erase: OwnErase): void {
  const { blankCheck } = device;
  const count = Math.min(erase.unchecked, blankCheck.length);
  const wrong = scanRange(device, erase.address + erase.length - erase.unchecked, count, findNonBlank, blankCheck);
  if (wrong >= 0) throw (erase.isDoubtful ? ignoredAt : differsAt)("erase", wrong);
  erase.unchecked -= count;
}

/** Stops waiting for the running erase, after a failure. The next call's recovery lets it finish. */
export function abandonErase(device: OwnDevice): void {
  if (!device.erasing) return;
  markLost(device, device.erasing.timeoutUs);
  device.erasing = undefined;
}
