import { BROWN_OUT, brownOut, codeOf, withBytesDone, progress } from "../../base/errors.js";
import { copy, fill, findDifference, findOther, findUnprogrammed, swapPairs } from "../../base/kernels/index.js";
import { IN_DOUBT } from "../../bus/guard.js";
import { OCTAL_DTR, SINGLE, WRITE_LATCH } from "../../chip/port.js";
import { confirm, enableChange, forgive } from "../link/watch.js";
import { deadlineFor, type Device } from "../link/device.js";
import { checkPresent } from "../features.js";
import { checkUnlocked, differsAt, failWithErrorBits, ignoredAt, isBusy, waitForChip } from "./failures.js";
import { findNonBlank, scan } from "../link/read.js";
import { negotiate, tryToProve } from "../open/negotiate.js";

/** The most that has to be programmed again after a loss of power. */
const RUN_BYTES = 0x4000;

/** How much one program command takes at `address`. */
function pieceAt(device: Device, address: number, length: number): number {
  const { pieceSize, port, chip } = device;
  const limit = chip.programPiece ? length : device.program.maxLength - (port.protocol === OCTAL_DTR ? address % 2 : 0);
  return Math.min(length, pieceSize - (address % pieceSize), limit);
}

/** Sends one piece, and returns whether the chip was seen to accept it. In 8D-8D-8D odd ends are padded with FFh, which programs nothing. */
function sendPiece(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): boolean {
  const { port, chip } = device;
  if (chip.programPiece) return chip.programPiece(port, address, bytes.subarray(offset, offset + length));
  if (port.protocol === OCTAL_DTR) {
    const padded = device.oddEnds;
    const skip = address % 2;
    const paddedLength = skip + length + ((skip + length) % 2);
    fill(0xff, padded, 0, paddedLength);
    copy(padded, skip, bytes, offset, length);
    if (chip.octal?.swapsBytePairs) swapPairs(padded, 0, paddedLength);
    address -= skip;
    bytes = padded;
    offset = 0;
    length = paddedLength;
  }
  const at = device.addressing.select(address);
  enableChange(device);
  progress(device.program.run(at, bytes, offset, length));
  return isBusy(device, address);
}

function waitForPiece(device: Device, address: number, length: number): void {
  const { pageProgramTypicalUs, pageProgramMaxUs } = device.chip;
  const errors = waitForChip(device, address, pageProgramTypicalUs / 20, deadlineFor(pageProgramMaxUs));
  if (errors) failWithErrorBits(device, errors, "program", address, length);
}

/** Where the chip first lacks what was programmed, or -1. Flash may hold more zeros, from earlier writes. */
function findMissing(
  device: Device,
  address: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  exactly: boolean,
): number {
  const find = exactly || device.chip.eraseTypes.length === 0 ? findDifference : findUnprogrammed;
  return scan(device, address, length, (stored, done, count) => find(stored, 0, bytes, offset + done, count));
}

/**
 * A faster route has failed on real data. If the plain one does better, the driver chooses again, now that it has data
 * to compare reads on. If the same read comes out, it was the program command that the chip did not understand.
 */
function retryOnOneLine(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): boolean {
  const failed = device.route;
  if (failed.read.protocol === SINGLE) return false;
  const isMissing = (): boolean => findMissing(device, address, bytes, offset, length, false) >= 0;
  device.narrow();
  const wasMissing = isMissing();
  for (let done = 0, piece; wasMissing && done < length; done += piece) {
    piece = pieceAt(device, address + done, length - done);
    sendPiece(device, address + done, bytes, offset + done, piece);
    waitForPiece(device, address + done, piece);
  }
  const isMended = !isMissing();
  negotiate(device, isMended ? address : undefined);
  if (!isMended) return false;
  const { protocol } = failed.program;
  if (wasMissing && protocol !== SINGLE && device.route.program.protocol === protocol) {
    device.note(`the ${protocol} program is not used: the chip did not take it`);
    device.chip.programs[protocol] = undefined;
    negotiate(device, address);
  }
  return true;
}

const findNonZero = (stored: Uint8Array, _: number, count: number): number => findOther(0, stored, 0, count);

/** Reads back a piece that the chip was not seen to accept. */
function confirmPiece(
  device: Device,
  address: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  isRepeat: boolean,
): void {
  const isExact = findMissing(device, address, bytes, offset, length, true) < 0;
  if (isExact && findOther(0, bytes, offset, length) >= 0) return;
  // A chip that does not know the read command either may give zeros, which pass for anything. Its latch stays set.
  const isDeaf =
    !isExact && (device.port.status() & WRITE_LATCH) !== 0 && scan(device, address, length, findNonZero) < 0;
  checkPresent(device);
  const missing = isDeaf ? address : isExact ? -1 : findMissing(device, address, bytes, offset, length, false);
  if (missing < 0) return;
  confirm(device);
  checkUnlocked(device, address, length);
  // A loss of power may be all that is wrong, and the route is not blamed for that.
  if (isRepeat && !isDeaf && retryOnOneLine(device, address, bytes, offset, length)) return;
  device.clearFailure();
  throw ignoredAt("program", missing);
}

/** Throws unless what the chip has accepted is on it. */
function confirmAccepted(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  confirm(device);
  const missing = device.watch.isSure ? -1 : findMissing(device, address, bytes, offset, length, false);
  if (missing >= 0) throw differsAt("program", missing);
}

/** Programs one piece, and returns its length. */
function writePiece(
  device: Device,
  address: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  isRepeat: boolean,
): number {
  const piece = pieceAt(device, address, length);
  const isAccepted = sendPiece(device, address, bytes, offset, piece);
  waitForPiece(device, address, piece);
  if (!isAccepted) confirmPiece(device, address, bytes, offset, piece, isRepeat);
  confirmAccepted(device, address, bytes, offset, isAccepted ? piece : 0);
  if (device.unproven) tryToProve(device, address, bytes, offset, piece);
  return piece;
}

/** Finds out what a page run that returned `done` has done, and returns how much that is. */
function settleRun(
  device: Device,
  address: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  done: number,
): number {
  if (done === length) return done;
  if (done === IN_DOUBT) {
    if (device.watch.isSure) throw brownOut();
    confirmAccepted(device, address, bytes, offset, length);
    return length;
  }
  const piece = pieceAt(device, address + done, length - done);
  try {
    waitForPiece(device, address + done, piece);
    confirmPiece(device, address + done, bytes, offset + done, piece, false);
  } catch (error) {
    throw codeOf(error) === BROWN_OUT ? error : withBytesDone(error, done);
  }
  confirmAccepted(device, address, bytes, offset, done);
  return done + piece;
}

/**
 * Programs again, piece by piece, what a loss of power may have torn. A unit with an error-correcting code takes only one
 * program, so there it keeps what is whole, programs what is blank, and gives up on anything else.
 */
function repeat(
  device: Device,
  address: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  cause: unknown,
): void {
  const isOnce = device.chip.writeAlign > 1;
  for (let done = 0, piece; done < length; done += piece) {
    const at = address + done;
    piece = pieceAt(device, at, length - done);
    const isMissing = (): boolean =>
      findMissing(device, at, bytes, offset + done, pieceAt(device, at, length - done), true) >= 0;
    try {
      if (isOnce && !isMissing()) continue;
      const isTorn = isOnce && scan(device, at, piece, findNonBlank) >= 0;
      if (!isTorn) piece = writePiece(device, at, bytes, offset + done, piece, true);
      if (isOnce && isMissing()) throw codeOf(cause) === BROWN_OUT ? cause : differsAt("program", at);
    } catch (error) {
      throw withBytesDone(error, done);
    }
  }
}

/**
 * Programs some of the data, at least one piece and within one bank or die, and returns how much. `direct` is what a page
 * run over all of it has returned, if one has run.
 */
export function writeSome(
  device: Device,
  address: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  direct?: number,
): number {
  const { addressing } = device;
  const { window } = addressing;
  const isOnce = device.chip.writeAlign > 1;
  let span =
    direct === undefined
      ? Math.min(length, window - (address % window), RUN_BYTES - (address % device.chip.pageSize))
      : length;
  let cause: unknown;
  for (let tries = 0; ; tries++) {
    try {
      device.activateForChange();
      const pageRun = device.pageRun ?? device.preparePageRun();
      if (tries > 0) {
        if (!isOnce) span = Math.min(span, RUN_BYTES);
        repeat(device, address, bytes, offset, span, cause);
      } else if (direct !== undefined || pageRun) {
        const done = direct ?? pageRun?.run(addressing.select(address), bytes, offset, span) ?? 0;
        span = settleRun(device, address, bytes, offset, span, done);
      } else {
        span = pieceAt(device, address, span);
        writePiece(device, address, bytes, offset, span, false);
      }
      const wrong = device.options.verify ? findMissing(device, address, bytes, offset, span, true) : -1;
      if (wrong >= 0) throw differsAt("program", wrong);
      return span;
    } catch (error) {
      if (error === cause) throw error;
      forgive(device, (cause = error), tries);
    }
  }
}
