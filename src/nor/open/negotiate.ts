// Chooses the route. Tables and wiring can both be wrong, so a faster read counts only once it has returned the same
// bytes as the plain one. Blank flash cannot show that, so on a blank chip the choice waits for the first real data.
import { findOther } from "../../base/kernels/index.js";
import type { Owning } from "../../base/owning.js";
import { DATA, type Lines, linesOf, type Protocol } from "../../bus/operation.js";
import type { Facts } from "../../chip/facts.js";
import { SINGLE } from "../../chip/port.js";
import { ACTIVE, type Device } from "../link/device.js";
import { readRange } from "../link/read.js";
import { plainRoute, READ_ORDER, type Route, routeFor } from "../link/routes.js";
import {
  explainDifference,
  findSample,
  type Sample,
  SAMPLE_BYTES,
  takesAddresses,
  testsEveryLine,
} from "./compare-reads.js";
import { adoptRoute, enterRoute, markLost, park } from "./transitions.js";

type OwnDevice = Owning<
  Device,
  { route: Route; isWidthRight: boolean | undefined; unproven: Route | undefined; wiringFault: string | undefined }
>;

const MISREAD = "it reads wrongly";

/** Records, for `info.notes`, why something is slower than it might be. */
function addNote({ notes }: Facts, text: string): void {
  if (!notes.includes(text)) notes.push(text);
}

function dropNotes(chip: Owning<Facts, { notes: string[] }>, text: string): void {
  chip.notes = chip.notes.filter((note) => !note.includes(text));
}

/** Throws if the sample shows that the chip takes another number of address bytes. */
function checkWidth(device: OwnDevice, sample: Sample): void {
  if (!sample.isVaried) return;
  // Twice, because a loss of power can spoil one try.
  const isRight = takesAddresses(device, sample) || takesAddresses(device, findSample(device, sample.address));
  if (device.chip.eraseTypes.length === 0) device.isWidthRight = isRight;
  if (!isRight) throw device.addressing.ignored();
}

/**
 * Returns why a route does not work, if it does not; the chip is then parked. It tries twice, since a loss of power can
 * spoil one try.
 */
function tryRoute(device: Device, route: Route, sample: Sample): string | undefined {
  const again = new Uint8Array(sample.bytes.length);
  const difference = (): string | undefined => {
    readRange(device, sample.address, again, 0, again.length);
    return explainDifference(sample.bytes, again, route.read.protocol);
  };
  const readsRight = sample.isVaried && route.read.protocol[0] === "1" ? () => !difference() : undefined;
  for (let tries = 1; ; tries++) {
    park(device);
    let failure = enterRoute(device, route, readsRight);
    if (!failure) {
      const cause = difference();
      if (!cause) return undefined;
      // A bad line would also garble the command that leaves the mode, so parking has to recover the chip.
      if (device.port.protocol !== SINGLE) markLost(device);
      park(device);
      failure = `${MISREAD}: ${cause}`;
    }
    if (tries === 2 || device.refusesQuad) return failure;
  }
}

/**
 * Tries a route that puts the chip in a mode. Over a bad line the chip could not be told to leave it again. So the mode
 * is entered only if there is data to test it on, and after an ordinary read on the same lines, if there is one, has
 * passed.
 */
function tryMode(device: Device, route: Route, sample: Sample): string | undefined {
  const lines = linesOf(route.read.protocol, DATA) as Lines;
  if (!testsEveryLine(sample.bytes, lines)) return undefined;
  park(device);
  const { port, chip, addressing } = device;
  const stateless =
    routeFor(port, chip, addressing, `1S-${lines}S-${lines}S`, false) ??
    routeFor(port, chip, addressing, `1S-1S-${lines}S`, false);
  return (stateless && tryRoute(device, stateless, sample)) ?? tryRoute(device, route, sample);
}

/**
 * Finds the fastest route that chip and bus share and that reads what the plain one reads, and activates the chip.
 * `dataAt` is where to compare, if data is known to be there. Returns whether there was data to compare.
 */
export function negotiate(device: OwnDevice, dataAt?: number): boolean {
  const { port, chip, addressing } = device;
  park(device);
  const plain = plainRoute(port, addressing);
  // If the bus fails during the trials, this is what the next call goes on with.
  device.route = plain;
  enterRoute(device, plain);
  // A chip may ignore 4-byte mode, and a memory that needs no erase may take 2 or 3 bytes.
  const doubtsWidth = addressing.bytes === 4 ? addressing.scheme !== "opcodes" : chip.eraseTypes.length === 0;
  const sample = findSample(device, dataAt);
  if (doubtsWidth) checkWidth(device, sample);

  let chosen = plain;
  let misreadLines = "1";
  for (let index = 0; index < READ_ORDER.length; index++) {
    const protocol = READ_ORDER[index];
    if (!chip.reads[protocol] || (device.refusesQuad && protocol[DATA] === "4")) continue;
    const route = routeFor(port, chip, addressing, protocol, Boolean(device.options.statefulModes));
    if (!route) continue;
    const failure = protocol[0] === "1" ? tryRoute(device, route, sample) : tryMode(device, route, sample);
    if (!failure) {
      chosen = route;
      // An earlier negotiation, with no data to compare, may have left a note that this route is not used.
      if (dataAt !== undefined) dropNotes(chip, `${protocol} is not`);
      break;
    }
    const note = `${protocol === SINGLE ? "the fast read" : protocol} is not used: ${failure}`;
    // Swapped lines garble an address too, so an earlier route on them has failed in a way that misleads.
    if (failure.endsWith("swapped")) {
      dropNotes(chip, `${protocol[DATA]}S is not used: ${MISREAD}`);
      dropNotes(chip, `${protocol[DATA]}D is not used: ${MISREAD}`);
    }
    addNote(chip, note);
    if (failure.startsWith(MISREAD) && protocol[DATA] >= misreadLines) {
      misreadLines = protocol[DATA];
      device.wiringFault = note;
    }
  }
  const { protocol } = chosen.read;
  // If another read on as many lines works, the chip's tables were at fault and the board is not.
  if (protocol[DATA] >= misreadLines) device.wiringFault = undefined;
  const isProven = testsEveryLine(sample.bytes, linesOf(protocol, DATA));
  device.unproven = isProven || (chosen === plain && !doubtsWidth) ? undefined : chosen;
  const inUse = isProven ? chosen : plain;
  if (inUse !== chosen || device.state !== ACTIVE) {
    park(device);
    enterRoute(device, inUse);
  }
  device.route = inUse;
  adoptRoute(device);
  return isProven;
}

/** Goes over to the plain single-line route, until the next negotiation. */
export function usePlainRoute(device: OwnDevice): void {
  park(device);
  const plain = plainRoute(device.port, device.addressing);
  enterRoute(device, plain);
  device.route = plain;
  adoptRoute(device);
}

/** Negotiates again, without a program command that the chip has turned out not to take. */
export function strikeOffProgram(device: Device, protocol: Protocol, dataAt: number): void {
  addNote(device.chip, `the ${protocol} program is not used: the chip did not take it`);
  device.chip.programs[protocol] = undefined;
  negotiate(device, dataAt);
}

/** `bytes` are on the chip at `address`. If they can test the unproven route, this negotiates again on them. */
export function tryToProve(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  // Even one byte that differs from those around it shows the address width.
  if (device.isWidthRight === undefined && device.chip.eraseTypes.length === 0)
    checkWidth(device, findSample(device, address));
  const skip = findOther(0xff, bytes, offset, length);
  if (skip < 0 || device.erasing || !device.unproven) return;
  const data = bytes.subarray(offset + skip, offset + Math.min(length, skip + SAMPLE_BYTES));
  if (testsEveryLine(data, linesOf(device.unproven.read.protocol, DATA))) negotiate(device, address + skip);
}

/** Reads, and looks out for data that can test the unproven route. */
export function readAndProve(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  if (device.unproven) {
    // The start of a long read may be enough to let the rest go fast.
    const head = Math.min(length, SAMPLE_BYTES);
    readRange(device, address, bytes, offset, head);
    tryToProve(device, address, bytes, offset, head);
    address += head;
    offset += head;
    length -= head;
  }
  readRange(device, address, bytes, offset, length);
  if (device.unproven) tryToProve(device, address, bytes, offset, length);
}
