// The checks that change nothing, and so can run at every boot.
import { hex } from "../base/bytes.js";
import { crc32, findDifference } from "../base/kernels/index.js";
import { lowerCase } from "../base/lower-case.js";
import { formatSize } from "../base/size.js";
import { type Port, SINGLE } from "../chip/port.js";
import { lockedRanges } from "../nor/change/locks.js";
import { isStatusLocked } from "../nor/features/protection.js";
import { jedecIdOf } from "../nor/info.js";
import type { Device } from "../nor/link/device.js";
import { READ_ORDER } from "../nor/link/routes.js";
import { checkNoBrownOut } from "../nor/link/watch.js";
import { findSample, isVaried, takesAddresses } from "../nor/open/compare-reads.js";
import { readSfdp } from "../nor/open/identify.js";
import { negotiate } from "../nor/open/negotiate.js";
import { isPlausible, readId } from "../nor/open/recover.js";
import { park } from "../nor/open/transitions.js";
import { decodeCopy } from "../sfdp/decode.js";
import { HEADER_BYTES, type SfdpCopy, tableIn } from "../sfdp/space.js";
import type { Finding } from "./report.js";

const ID_READS = 8;
const UNSTABLE = "the clock may be too fast, or a wire loose";
const CLONE = "the part may be a clone, or the clock too fast";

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

/**
 * Whether a basic table is there, in the standard's form, and yet cannot be right. Genuine parts from before the
 * standard have other headers or shorter tables, and some point to the wrong place, or count their pointer in words.
 */
function hasBadBasicTable(port: Port, copy: SfdpCopy): boolean {
  const header = copy.headers[0];
  const table = header && tableIn(copy.segments, header);
  if (!table || header.id !== 0xff00 || header.major !== 1 || header.words <= 4 || !isVaried(table)) return false;
  if (copy.segments[0].bytes[5] !== 1) return false;
  if (header.address % 4 !== 0 || header.address < HEADER_BYTES * (copy.headers.length + 1)) return false;
  try {
    decodeCopy(copy);
    return false;
  } catch {
    // Nearly every basic table starts with E5h or E7h, and then the 4 KiB erase or FFh.
    const first = header.address < 0x400000 ? port.read(0x5a, 2, 3, 4 * header.address, 8) : table;
    return (first[0] & 0xfd) !== 0xe5 || (first[1] !== 0x20 && first[1] !== 0xff);
  }
}

export function checkSfdp(device: Device): Finding {
  const { sfdp, sfdpFault } = device.identity;
  const { contradiction } = device.chip;
  if (contradiction) return ["fail", `${contradiction}: ${CLONE}`];
  if (!sfdp) return ["inconclusive", "no tables are in use"];
  park(device);
  const again = readSfdp(device.port)?.segments;
  const isSame = sfdp.segments.every(({ bytes }, index) => {
    const other = again?.[index]?.bytes;
    return other?.length === bytes.length && findDifference(bytes, 0, other, 0, bytes.length) < 0;
  });
  if (!isSame) return ["fail", `the tables read differently now: the part has been swapped, or ${UNSTABLE}`];
  if (sfdpFault) {
    return hasBadBasicTable(device.port, sfdp)
      ? ["fail", `${sfdpFault}: ${CLONE}`]
      : ["inconclusive", `${sfdpFault}: some genuine parts have old or misplaced tables, and the driver does without`];
  }
  return ["pass", `revision 1.${sfdp.segments[0].bytes[4]}, ${formatSize(device.chip.sizeBytes)}`];
}

export function checkFingerprint(device: Device, expected: string): Finding {
  const found = fingerprintOf(device);
  return found === lowerCase(expected)
    ? ["pass", found]
    : ["fail", `it is ${found}, not ${expected}: another part has been fitted`];
}

/** Nothing, unless the data at `address`, or wherever there is some, shows a wrong number of address bytes. */
export function checkAddressWidth(device: Device, address?: number): Finding | undefined {
  const sample = findSample(device, address);
  if (takesAddresses(device, sample)) return undefined;
  // A link that garbles data does not read the same bytes twice, and is another check's business.
  const again = findSample(device, address).bytes;
  if (findDifference(again, 0, sample.bytes, 0, again.length) >= 0) return undefined;
  return ["fail", device.addressing.ignored().message];
}

/** Compares the chosen read with the plain one, at `address` or wherever there is data. */
export function checkReadMode(device: Device, address?: number): Finding {
  const before = (device.unproven ?? device.route).read.protocol;
  const wasProven = !device.unproven;
  const fault = device.wiringFault;
  const isProven = negotiate(device, address);
  const { protocol } = (device.unproven ?? device.route).read;
  if (device.wiringFault) return ["fail", device.wiringFault];
  if (fault) return ["fail", `it works now, but ${fault}`];
  if (wasProven && READ_ORDER.indexOf(protocol) > READ_ORDER.indexOf(before))
    return ["fail", `${before} has stopped working: ${UNSTABLE}`];
  const wrongWidth = checkAddressWidth(device, address);
  if (wrongWidth) return wrongWidth;
  if (!isProven) return ["inconclusive", `${protocol} has only blank data to compare`];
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
  const ranges = lockedRanges(device);
  if (!ranges) return ["inconclusive", "its protection bits are not known"];
  let detail = "nothing is locked";
  if (ranges.length > 0) {
    const more = ranges.length > 1 ? `, and ${ranges.length - 1} more above it` : "";
    detail = `${formatSize(ranges[0].byteLength)} at ${hex(ranges[0].address, 6)}h is locked${more}`;
  }
  if (device.blockLocks) detail += "; it has a lock on each block, and every reset sets them all";
  return [
    "pass",
    device.chip.protection && isStatusLocked(device) ? `${detail}; the status register is locked` : detail,
  ];
}
