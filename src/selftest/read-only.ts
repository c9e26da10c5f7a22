// The checks that change nothing, and so can run at every boot.
import { hex } from "../base/bytes.js";
import { crc32, findDifference } from "../base/kernels/index.js";
import { lowerCase } from "../base/lower-case.js";
import { formatSize } from "../base/size.js";
import { SINGLE } from "../chip/port.js";
import { lockedRange } from "../nor/change/locks.js";
import { isStatusLocked } from "../nor/features/protection.js";
import { jedecIdOf } from "../nor/info.js";
import type { Device } from "../nor/link/device.js";
import { READ_ORDER } from "../nor/link/routes.js";
import { checkNoBrownOut } from "../nor/link/watch.js";
import { readSfdp } from "../nor/open/identify.js";
import { negotiate } from "../nor/open/negotiate.js";
import { isPlausible, readId } from "../nor/open/recover.js";
import { park } from "../nor/open/transitions.js";
import { tableIn } from "../sfdp/space.js";
import type { Finding } from "./report.js";

const ID_READS = 8;
const UNSTABLE = "the clock may be too fast, or a wire loose";

/** The ID and a CRC of the basic table. Other tables may hold a serial number. */
export function fingerprintOf({ identity: { id, sfdp } }: Device): string {
  const table = sfdp && tableIn(sfdp.segments, sfdp.headers[0]);
  return table ? `${jedecIdOf(id)}-${hex(~crc32(-1, table, 0, table.length) >>> 0, 8)}` : jedecIdOf(id);
}

export function checkId(device: Device): Finding {
  const expected = device.identity.id;
  park(device);
  for (let count = 0; count < ID_READS; count++) {
    const id = readId(device.port);
    if (id === expected) continue;
    let cause = "the part has been swapped";
    if (readId(device.port) !== id) cause = UNSTABLE;
    else if (!isPlausible(id)) cause = "MISO is stuck, or the chip has no power";
    else if (!device.port.latchResponds()) cause = UNSTABLE;
    return ["fail", `it reads ${id}, not ${expected}: ${cause}`];
  }
  return isPlausible(expected)
    ? ["pass", `${jedecIdOf(expected)}, ${ID_READS} times`]
    : ["inconclusive", "the chip has no ID"];
}

export function checkSfdp(device: Device): Finding {
  const { sfdp, sfdpFault } = device.identity;
  if (sfdpFault) return ["fail", `${sfdpFault}: the part may be a clone, or the clock too fast`];
  if (!sfdp) return ["inconclusive", "no tables are in use"];
  park(device);
  const again = readSfdp(device.port)?.segments;
  const isSame = sfdp.segments.every(({ bytes }, index) => {
    const other = again?.[index]?.bytes;
    return other?.length === bytes.length && findDifference(bytes, 0, other, 0, bytes.length) < 0;
  });
  if (!isSame) return ["fail", `the tables read differently now: the part has been swapped, or ${UNSTABLE}`];
  return ["pass", `revision 1.${sfdp.segments[0].bytes[4]}, ${formatSize(device.chip.sizeBytes)}`];
}

export function checkFingerprint(device: Device, expected: string): Finding {
  const found = fingerprintOf(device);
  return found === lowerCase(expected)
    ? ["pass", found]
    : ["fail", `it is ${found}, not ${expected}: another part has been fitted`];
}

/** Compares the chosen read with the plain one, at `address` or wherever there is data. */
export function checkReadMode(device: Device, address?: number): Finding {
  const before = (device.unproven ?? device.route).read.protocol;
  const wasProven = !device.unproven;
  const fault = device.wiringFault;
  const isVaried = negotiate(device, address);
  const { protocol } = (device.unproven ?? device.route).read;
  if (device.wiringFault) return ["fail", device.wiringFault];
  if (fault) return ["fail", `it works now, but ${fault}`];
  if (wasProven && READ_ORDER.indexOf(protocol) > READ_ORDER.indexOf(before))
    return ["fail", `${before} has stopped working: ${UNSTABLE}`];
  if (!isVaried) return ["inconclusive", `${protocol} has only blank data to compare`];
  return [
    "pass",
    protocol === SINGLE ? `${protocol} is the only width in use` : `${protocol} agrees with the slow read`,
  ];
}

export function checkWriteLatch(device: Device): Finding {
  const { chip, port } = device;
  if (port.protocol !== SINGLE) checkNoBrownOut(device);
  if (chip.lacksWriteLatch) return ["inconclusive", "the chip has none"];
  return port.latchResponds()
    ? ["pass", "it sets and clears"]
    : ["fail", "it does not respond: MOSI may be stuck, or the supply too low"];
}

/** A lock is the application's business, so it is reported and is no failure. */
export function checkProtection(device: Device): Finding {
  if (!device.chip.protection) return ["inconclusive", "its protection bits are not known"];
  const { address, byteLength } = lockedRange(device);
  const range = byteLength > 0 ? `${formatSize(byteLength)} at ${hex(address, 6)}h is locked` : "nothing is locked";
  return ["pass", isStatusLocked(device) ? `${range}; the status register is locked` : range];
}
