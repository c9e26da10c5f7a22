// Reads the chip's SFDP tables, and has chip/discover.ts work out its parameters from them and from its ID.
import { codeOf, messageOf } from "../../base/errors.js";
import type { PreparedOperation } from "../../bus/bus.js";
import type { Operation } from "../../bus/operation.js";
import { discover } from "../../chip/discover.js";
import { lookUpId, lookUpName } from "../../chip/lookup.js";
import type { Parameters } from "../../chip/parameters.js";
import { type Port, readAll } from "../../chip/port.js";
import { vendors } from "../../parts/vendors.js";
import { decodeCopy, type Sfdp } from "../../sfdp/decode.js";
import { copySfdp, hasSignature, HEADER_BYTES, type SfdpCopy } from "../../sfdp/space.js";
import type { Identity } from "../link/device.js";
import { badLink, refuseOtherKinds, testLink } from "./diagnose.js";
import type { SpiNorOptions } from "./options.js";

const READ_SFDP = 0x5a;

/** The fastest that JESD216 promises. */
const SFDP_HZ = 50_000_000;

function prepareSfdpRead(port: Port, addressBytes: number): PreparedOperation | undefined {
  const { bus } = port;
  const plain = port.operation(READ_SFDP, "in", addressBytes, 8);
  const capped: Operation = (bus.hz ?? 0) > SFDP_HZ ? { ...plain, maxHz: SFDP_HZ } : plain;
  return capped !== plain && bus.supports(capped)
    ? bus.prepare(capped)
    : bus.supports(plain)
      ? bus.prepare(plain)
      : undefined;
}

/** Copies the SFDP space, if the chip has one. */
export function readSfdp(port: Port): SfdpCopy | undefined {
  // The standard says three address bytes, but some chips want four while they are in 4-byte mode.
  for (let addressBytes = 3; addressBytes <= 4; addressBytes++) {
    const read = prepareSfdpRead(port, addressBytes);
    const start = read && readAll(read, 0, 2 * HEADER_BYTES);
    if (start && hasSignature(start)) return copySfdp(start, (address, length) => readAll(read, address, length));
  }
  return undefined;
}

/** Finds out what chip has this ID. From then on the port assumes that chip. Throws `EUNKNOWNCHIP`. */
export function identify(
  port: Port,
  id: string,
  { part, parts, override }: SpiNorOptions,
): Identity & { readonly chip: Parameters } {
  const known = part === undefined ? lookUpId(vendors, id, parts) : lookUpName(vendors, part, id, parts);
  // An ID from the table has come through whole. Any other may be a good one that the link has garbled.
  const isListed = known.row !== undefined && id.startsWith(known.row.id);
  const latchResponds = isListed || testLink(port, id);
  let copy: SfdpCopy | undefined;
  let sfdp: Sfdp | undefined;
  let sfdpFault: string | undefined;
  try {
    if ((override?.useSfdp ?? known.part?.useSfdp) !== false) copy = readSfdp(port);
    sfdp = copy && decodeCopy(copy);
  } catch (error) {
    if (codeOf(error) !== "ESFDP") throw error;
    sfdpFault = messageOf(error);
  }
  if (!isListed && !sfdp && !(latchResponds && (known.row ?? known.part ?? override))) refuseOtherKinds(id);
  const chip = discover({ id: known.id, sfdp, port }, known, override);
  if (!latchResponds && part !== undefined && !id.startsWith(known.id) && !chip.lacksWriteLatch) throw badLink(id);
  if (sfdpFault) chip.notes.push(sfdpFault);
  return {
    chip,
    id,
    vendor: known.vendor?.name,
    sfdp: copy,
    sfdpFault: sfdpFault ?? sfdp?.problems[0],
  };
}
