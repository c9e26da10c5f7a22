import { findDifference, findOther } from "../../base/kernels/index.js";
import { DATA, type Lines, linesOf } from "../../bus/operation.js";
import { SINGLE } from "../../chip/port.js";
import type { Device } from "../link/device.js";
import { read } from "../link/read.js";
import { plainRoute, READ_ORDER, type Route, routeFor } from "../link/routes.js";
import { exercises, explainDifference, findSample, type Sample, SAMPLE_BYTES } from "./compare-reads.js";
import { ACTIVE, LOST } from "../state.js";

const MISREAD = "it reads wrongly";

/** A chip that ignored the order to take four address bytes takes the last for data, and so misses a step of one. */
function checkAddressing(device: Device, { address, bytes }: Sample): void {
  const shifted = new Uint8Array(bytes.length - 1);
  read(device, address + 1, shifted, 0, shifted.length);
  if (findDifference(shifted, 0, bytes, 0, shifted.length) < 0) throw device.addressing.ignored();
}

/** Returns why a route does not work, if it does not; the chip is then parked. A loss of power spoils only one try. */
function tryRoute(device: Device, route: Route, sample: Sample): string | undefined {
  const failure = tryRouteOnce(device, route, sample);
  return failure && !device.refusesQuad ? tryRouteOnce(device, route, sample) : failure;
}

function tryRouteOnce(device: Device, route: Route, sample: Sample): string | undefined {
  const again = new Uint8Array(sample.bytes.length);
  const difference = (): string | undefined => {
    read(device, sample.address, again, 0, again.length);
    return explainDifference(sample.bytes, again, route.read.protocol);
  };
  device.park();
  const refusal = device.enter(
    route,
    sample.isTelling && route.read.protocol[0] === "1" ? () => !difference() : undefined,
  );
  if (refusal) return refusal;
  const cause = difference();
  if (!cause) return undefined;
  // In a mode, a bad line garbles the way out too.
  if (device.port.protocol !== SINGLE) device.state = LOST;
  device.park();
  return `${MISREAD}: ${cause}`;
}

/**
 * A chip in a mode cannot hear the way out over a bad line. So the mode is entered only once there is data to try it on,
 * and only after a read that leaves no state, if the chip has one, has shown its lines to work.
 */
function tryMode(device: Device, route: Route, sample: Sample): string | undefined {
  const lines = linesOf(route.read.protocol, DATA) as Lines;
  if (!exercises(sample.bytes, lines)) return undefined;
  device.park();
  const { port, addressing } = device;
  const stateless =
    routeFor(port, addressing, `1S-${lines}S-${lines}S`, false) ?? routeFor(port, addressing, `1S-1S-${lines}S`, false);
  return (stateless && tryRoute(device, stateless, sample)) ?? tryRoute(device, route, sample);
}

/**
 * Finds the fastest route that chip and bus share and that reads what the plain one reads, and activates the chip.
 * `dataAt` is where to compare, if data is known to be there. Returns whether there was data to compare.
 */
export function negotiate(device: Device, dataAt?: number): boolean {
  const { port, addressing } = device;
  device.park();
  const plain = plainRoute(port, addressing);
  // If the bus fails during the trials, this is what the next call goes on with.
  device.route = plain;
  device.enter(plain);
  const needsMode = addressing.bytes === 4 && addressing.scheme !== "opcodes";
  const sample = findSample(device, dataAt);
  if (sample.isTelling && needsMode) checkAddressing(device, sample);

  let chosen = plain;
  let misreadLines = "1";
  for (let index = 0; index < READ_ORDER.length; index++) {
    const protocol = READ_ORDER[index];
    if (!port.chip.reads[protocol] || (device.refusesQuad && protocol[DATA] === "4")) continue;
    const route = routeFor(port, addressing, protocol, Boolean(device.options.statefulModes));
    if (!route) continue;
    const failure = protocol[0] === "1" ? tryRoute(device, route, sample) : tryMode(device, route, sample);
    if (!failure) {
      chosen = route;
      // It may have been refused earlier, for want of data.
      if (dataAt !== undefined)
        port.chip.notes = port.chip.notes.filter((note) => !note.startsWith(`${protocol} is not`));
      break;
    }
    const note = `${protocol === SINGLE ? "the fast read" : protocol} is not used: ${failure}`;
    device.note(note);
    if (failure.startsWith(MISREAD) && protocol[DATA] >= misreadLines) {
      misreadLines = protocol[DATA];
      device.wiringFault = note;
    }
  }
  const { protocol } = chosen.read;
  // If another read on as many lines works, the chip's tables were at fault and the board is not.
  if (protocol[DATA] >= misreadLines) device.wiringFault = undefined;
  const isProven = exercises(sample.bytes, linesOf(protocol, DATA));
  device.unproven = isProven || (chosen === plain && !needsMode) ? undefined : chosen;
  const inUse = isProven ? chosen : plain;
  if (inUse !== chosen || device.state !== ACTIVE) {
    device.park();
    device.enter(inUse);
  }
  device.adopt(inUse);
  return isProven;
}

/** The route was chosen on blank data. If these bytes, which are on the chip, can prove it, it is chosen again on them. */
export function tryToProve(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  const skip = findOther(0xff, bytes, offset, length);
  if (skip < 0 || device.erasing || !device.unproven) return;
  const data = bytes.subarray(offset + skip, offset + Math.min(length, skip + SAMPLE_BYTES));
  if (exercises(data, linesOf(device.unproven.read.protocol, DATA))) negotiate(device, address + skip);
}

/** Reads, and looks out for data that can prove the route. */
export function readAndProve(device: Device, address: number, bytes: Uint8Array, offset: number, length: number): void {
  if (device.unproven) {
    // The start of a long read may be enough to let the rest go fast.
    const head = Math.min(length, SAMPLE_BYTES);
    read(device, address, bytes, offset, head);
    tryToProve(device, address, bytes, offset, head);
    address += head;
    offset += head;
    length -= head;
  }
  read(device, address, bytes, offset, length);
  if (device.unproven) tryToProve(device, address, bytes, offset, length);
}
