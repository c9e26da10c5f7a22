// change/ programs and erases, and finds out whether that worked. It may use open/ and link/. Read this file first,
// from `writeSome` at its end upwards; then erase.ts. steps.ts and jobs.ts do the same work in short steps, for
// asynchronous calls, and read-during-changes.ts lets a read through meanwhile.
//
// A piece is what one program command takes: at most a page. A page run is many pieces in one call to the bus.
import { BROWN_OUT, brownOut, codeOf, progress, withBytesDone } from "../../base/errors.js";
import { copy, fill, findDifference, findOther, findUnprogrammed, swapPairs } from "../../base/kernels/index.js";
import type { Owning } from "../../base/owning.js";
import type { PreparedPageRun } from "../../bus/bus.js";
import { IN_DOUBT, prepareGuardedPageRun } from "../../bus/guard.js";
import { OCTAL_DTR, SINGLE, WRITE_LATCH } from "../../chip/port.js";
import type { PreparedChanges } from "../link/change-state.js";
import type { Device } from "../link/device.js";
import { findNonBlank, scanRange } from "../link/read.js";
import { checkNoBrownOut, checkPresent } from "../link/watch.js";
import { activateForChange } from "../open/activate.js";
import { negotiate, strikeOffProgram, tryToProve, usePlainRoute } from "../open/negotiate.js";
import { prepareRetry } from "../open/retry.js";
import { clearFailure, enableChange, isBusy, timeoutFor, waitForChip } from "./enable-and-wait.js";
import { checkUnlocked, differsAt, failWithErrorBits, ignoredAt } from "./failures.js";

/** The most that one page run takes here, and so the most that has to be programmed again after a brown-out. */
const RUN_BYTES = 0x4000;

/** How much one program command takes at `address`. */
function pieceAt(device: Device, address: number, length: number): number {
  const { port, chip } = device;
  const { program, pieceSize } = device.prepared;
  const limit = chip.programPiece ? length : program.maxLength - (port.protocol === OCTAL_DTR ? address % 2 : 0);
  return Math.min(length, pieceSize - (address % pieceSize), limit);
}

/**
 * Sends one piece, and returns whether the chip was seen to accept it. In 8D-8D-8D odd ends are padded with FFh, which
 * programs nothing.
 */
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
  progress(device.prepared.program.run(at, bytes, offset, length));
  return isBusy(device, address);
}

function waitForPiece(device: Device, address: number, length: number): void {
  const { pageProgramTypicalUs, pageProgramMaxUs } = device.chip;
  const errors = waitForChip(device, address, pageProgramTypicalUs / 20, timeoutFor(pageProgramMaxUs));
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
  return scanRange(device, address, length, (stored, done, count) => find(stored, 0, bytes, offset + done, count));
}

/**
 * After a write has failed on a wide route, tries it on one line, and returns whether the data is then there. If so,
 * the route is chosen again, with that data to test reads on. If the reads pass, the wide program command was at fault.
 */
function retryOnOneLine(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): boolean {
  const failed = device.route;
  if (failed.read.protocol === SINGLE) return false;
  const isMissing = (): boolean => findMissing(device, address, bytes, offset, length, false) >= 0;
  usePlainRoute(device);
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
  if (wasMissing && protocol !== SINGLE && device.route.program.protocol === protocol)
    strikeOffProgram(device, protocol, address);
  return true;
}

const findNonZero = (stored: Uint8Array, _: number, count: number): number => findOther(0, stored, 0, count);

/** Reads back a piece that the chip was not seen to accept. */
function checkDoubtfulPiece(
  device: Device,
  address: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  isRepeat: boolean,
): void {
  const isExact = findMissing(device, address, bytes, offset, length, true) < 0;
  if (isExact && findOther(0, bytes, offset, length) >= 0) return;
  // Zeros pass for any programmed data, and a chip that knows neither the program nor the read command may give them.
  // Its write latch, which is still set, gives it away.
  const isDeaf =
    !isExact && (device.port.status() & WRITE_LATCH) !== 0 && scanRange(device, address, length, findNonZero) < 0;
  checkPresent(device);
  const missing = isDeaf ? address : isExact ? -1 : findMissing(device, address, bytes, offset, length, false);
  if (missing < 0) return;
  checkNoBrownOut(device);
  checkUnlocked(device, address, length);
  // The first failure may be a brown-out, so only the second is blamed on the route.
  if (isRepeat && !isDeaf && retryOnOneLine(device, address, bytes, offset, length)) return;
  clearFailure(device.port);
  throw ignoredAt("program", missing);
}

/** Throws unless what the chip has accepted is on it. */
function checkAccepted(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  checkNoBrownOut(device);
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
  if (!isAccepted) checkDoubtfulPiece(device, address, bytes, offset, piece, isRepeat);
  checkAccepted(device, address, bytes, offset, isAccepted ? piece : 0);
  if (device.unproven) tryToProve(device, address, bytes, offset, piece);
  return piece;
}

/** Takes what a page run returned, checks any piece that it stopped at, and returns how many bytes are programmed. */
function checkPageRun(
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
    checkAccepted(device, address, bytes, offset, length);
    return length;
  }
  const piece = pieceAt(device, address + done, length - done);
  try {
    waitForPiece(device, address + done, piece);
    checkDoubtfulPiece(device, address + done, bytes, offset + done, piece, false);
  } catch (error) {
    throw codeOf(error) === BROWN_OUT ? error : withBytesDone(error, done);
  }
  checkAccepted(device, address, bytes, offset, done);
  return done + piece;
}

/**
 * Programs again, piece by piece, what a brown-out may have left half done. A unit with an error-correcting code takes
 * only one program, so there it keeps what is whole, programs what is blank, and gives up on anything else.
 */
function reprogram(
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
      const isTorn = isOnce && scanRange(device, at, piece, findNonBlank) >= 0;
      if (!isTorn) piece = writePiece(device, at, bytes, offset + done, piece, true);
      if (isOnce && isMissing()) throw codeOf(cause) === BROWN_OUT ? cause : differsAt("program", at);
    } catch (error) {
      throw withBytesDone(error, done);
    }
  }
}

/**
 * Prepares the page run of an active chip. There is none if each page needs more than an enable, a program and a poll.
 */
function prepareRun(device: Device): PreparedPageRun | undefined {
  const { port, chip } = device;
  const prepared: Owning<PreparedChanges, { pageRun?: PreparedPageRun }> = device.prepared;
  const { guard, isSure } = device.watch;
  const guardsEachPage = device.addressing.isVolatile && port.protocol === SINGLE;
  if (chip.programPiece || chip.ready.offset !== undefined || port.protocol === OCTAL_DTR) return undefined;
  if (device.unproven || port.isQuadUnreadable || (guardsEachPage && !isSure)) return undefined;
  return (prepared.pageRun = prepareGuardedPageRun(port.bus, {
    enable: port.enable,
    program: prepared.program,
    ready: prepared.ready,
    pageSize: prepared.pieceSize,
    intervalUs: Math.ceil(chip.pageProgramTypicalUs / 20),
    timeoutUs: timeoutFor(chip.pageProgramMaxUs),
    guard,
    guardsEachPage,
    readBack: isSure ? undefined : device.read,
  }));
}

/**
 * Programs some of the data, at least one piece and within one bank or die, and returns how much. If `SpiNor.write` has
 * already sent all of it through the page run, `direct` is what that returned.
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
      activateForChange(device);
      const pageRun = device.prepared.pageRun ?? prepareRun(device);
      if (tries > 0) {
        if (!isOnce) span = Math.min(span, RUN_BYTES);
        reprogram(device, address, bytes, offset, span, cause);
      } else if (direct !== undefined || pageRun) {
        const done = direct ?? pageRun?.run(addressing.select(address), bytes, offset, span) ?? 0;
        span = checkPageRun(device, address, bytes, offset, span, done);
      } else {
        span = pieceAt(device, address, span);
        writePiece(device, address, bytes, offset, span, false);
      }
      const wrong = device.options.verify ? findMissing(device, address, bytes, offset, span, true) : -1;
      if (wrong >= 0) throw differsAt("program", wrong);
      return span;
    } catch (error) {
      if (error === cause) throw error;
      prepareRetry(device, (cause = error), tries);
    }
  }
}
