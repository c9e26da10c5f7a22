// All that the desktop commands take from inside the driver.
import { discover } from "../../../src/chip/discover.js";
import { lookUpId, lookUpName } from "../../../src/chip/lookup.js";
import type { Parameters } from "../../../src/chip/parameters.js";
import { type PartRow, rowOf } from "../../../src/chip/part.js";
import { vendors } from "../../../src/parts/vendors.js";
import type { Sfdp } from "../../../src/sfdp/index.js";

export type { Command, Commands, Region } from "../../../src/chip/facts.js";
export type { Parameters };
export { decodeCopy } from "../../../src/sfdp/decode.js";
export { headersOf, type Segment, type TableHeader, tableIn } from "../../../src/sfdp/space.js";
export { vendors };

/** What the driver makes of a chip, with no chip to ask. */
export interface Identified {
  readonly vendor: string | undefined;
  /** The part table has this ID. */
  readonly isListed: boolean;
  readonly chip: Parameters;
}

/** A part in the table, and what the driver makes of it without SFDP. */
export interface KnownPart {
  readonly name: string;
  readonly vendor: string;
  readonly id: string;
  /** An earlier line has the same ID, so only its name reaches this one. */
  readonly sharesId: boolean;
  readonly chip: Parameters;
}

export function isListed(id: string): boolean {
  return lookUpId(vendors, id).row !== undefined;
}

/** Runs discovery on tables alone. Without an ID no vendor matches, and so no fix-up applies. */
export function identify(givenId: string | undefined, sfdp: Sfdp | undefined, sectorMapId?: number): Identified {
  const id = givenId ?? "000000";
  const match = lookUpId(vendors, id);
  // The driver refuses a chip that it cannot erase, but its tables still deserve a report.
  const override = !match.row && sfdp?.basic.eraseTypes.length === 0 ? { eraseTypes: [] } : undefined;
  const chip = discover({ id, sfdp, port: undefined }, match, override, sectorMapId);
  return { vendor: match.vendor?.name, isListed: match.row !== undefined, chip };
}

/** The parts of a line of the table, which may hold a series. */
function rowsOf(line: string, index = 0): PartRow[] {
  const row = rowOf(line, index);
  return row ? [row, ...rowsOf(line, index + 1)] : [];
}

export function knownParts(): KnownPart[] {
  return vendors.flatMap((vendor) =>
    vendor.parts
      .flatMap((line) => rowsOf(line))
      .map(({ id, name }) => {
        const byId = lookUpId(vendors, id);
        const sharesId = byId.row?.name !== name;
        const chip = discover(
          { id, sfdp: undefined, port: undefined },
          sharesId ? lookUpName(vendors, name, id) : byId,
        );
        return { name, vendor: vendor.name, id, sharesId, chip };
      }),
  );
}
