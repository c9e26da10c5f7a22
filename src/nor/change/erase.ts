import { OCTAL_DTR } from "../../chip/port.js";
import { confirm, enableChange } from "../link/watch.js";
import { deadlineFor, type Device } from "../link/device.js";
import { nextEraseStep } from "./erase-plan.js";
import { checkPresent } from "../features.js";
import { checkUnlocked, differsAt, failWithErrorBits, ignoredAt, isBusy, waitForChip } from "./failures.js";
import { findNonBlank, scan } from "../link/read.js";
import { canSuspend } from "./suspend.js";
import { writeSome } from "./write.js";

/** An erase command that the chip is working on. */
export interface RunningErase {
  readonly address: number;
  readonly length: number;
  /** A read that stays outside these addresses may suspend it. */
  readonly guardStart: number;
  readonly guardEnd: number;
  /** 4-byte mode was entered for it alone. */
  readonly borrowsMode: boolean;
  readonly intervalUs: number;
  readonly timeoutUs: number;
  /** Moved on by the time that it spends suspended. */
  deadline: number;
  resumedAt: number;
  /** The chip was not seen to accept it. */
  isDoubtful: boolean;
  /** The chip has been recovered since, so it has to be done again. */
  isCut: boolean;
  /** How much of its end has yet to be read back, once the chip has finished. */
  unchecked: number;
}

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
export function startErase(device: Device, address: number, end: number, allowsBulk: boolean): number {
  const { chip, port, addressing } = device;
  if (chip.eraseTypes.length === 0) return overwrite(device, address, end);
  if (!device.hasChanged) device.activateForChange();
  const { isBulk, length, opcode, typicalMs, maxMs } = nextEraseStep(chip, address, end, allowsBulk);
  const needsMode =
    isBulk &&
    chip.dies !== undefined &&
    addressing.bytes === 4 &&
    port.addressBytes === 3 &&
    port.protocol !== OCTAL_DTR;
  if (needsMode) addressing.setMode(true);
  if (device.lastErase?.opcode !== opcode) {
    device.lastErase = { opcode, command: port.prepare(opcode, isBulk && !chip.dies ? 0 : addressing.bytes) };
  }
  const { command } = device.lastErase;
  const at = addressing.isDirect ? address : addressing.select(address);
  const timeoutUs = deadlineFor(1000 * (maxMs ?? UNKNOWN_MAX_MS + (UNKNOWN_MAX_MS_PER_BLOCK * length) / BLOCK));
  const intervalUs = Math.min(10 * (typicalMs ?? UNKNOWN_TYPICAL_MS * (isBulk ? 100 : 1)), 50_000);
  // Some chips cannot read anywhere in the physical block that holds a suspended sector.
  const block = chip.suspendsBySector ? length : chip.eraseTypes[chip.eraseTypes.length - 1].sizeBytes;
  const guard = !isBulk && canSuspend(device) ? block : chip.sizeBytes;
  const guardStart = address - (address % guard);
  const now = port.bus.clock.now();
  // It counts as running from here, so that recovery from a bus error waits long enough.
  const erase = {
    address,
    length,
    guardStart,
    guardEnd: guardStart + guard,
    borrowsMode: needsMode,
    intervalUs,
    timeoutUs,
    deadline: now + timeoutUs,
    resumedAt: now,
    isDoubtful: true,
    isCut: false,
    unchecked: 0,
  };
  device.erasing = erase;
  enableChange(device);
  command.run(at);
  erase.isDoubtful = !isBusy(device, address);
  return 0;
}

/** Whether `finishErase` would return, or throw, without waiting. */
export function isEraseOver(device: Device, erase: RunningErase): boolean {
  return !isBusy(device, erase.address) || device.port.bus.clock.now() >= erase.deadline;
}

/** Waits for the running erase, and throws if it is known to have failed. */
export function finishErase(device: Device, erase: RunningErase): void {
  const { address, length, isDoubtful } = erase;
  const timeLeft = Math.max(erase.deadline - device.port.bus.clock.now(), 0);
  const errors = waitForChip(device, address, erase.intervalUs, timeLeft);
  device.erasing = undefined;
  if (errors) device.clearFailure();
  if (erase.borrowsMode && !device.chip.resetLeaves4Byte) device.addressing.setMode(false);
  if (errors) failWithErrorBits(device, errors, "erase", address, length);
  if (erase.isCut) return;
  confirm(device);
  checkPresent(device);
  // A locked sector may read blank and still be half erased.
  if (isDoubtful) checkUnlocked(device, address, length);
  // Without a sure watch, only the cells can show that the erase was not cut short.
  if (isDoubtful || !device.watch.isSure || device.chip.verifyErase || device.options.verify) erase.unchecked = length;
}

/** Reads back some more of a finished erase. */
export function checkErased(device: Device, erase: RunningErase): void {
  const { blankCheck } = device;
  const count = Math.min(erase.unchecked, blankCheck.length);
  const wrong = scan(device, erase.address + erase.length - erase.unchecked, count, findNonBlank, blankCheck);
  if (wrong >= 0) throw (erase.isDoubtful ? ignoredAt : differsAt)("erase", wrong);
  erase.unchecked -= count;
}
