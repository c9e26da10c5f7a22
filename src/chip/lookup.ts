import { coded, textOf } from "../base/errors.js";
import { lowerCase } from "../base/lower-case.js";
import type { Layers } from "./discover.js";
import { matches, type Part, rowById, rowByName, type Vendor } from "./part.js";

/** The vendor and part of a chip, and the ID under which they know it. */
export interface Match extends Layers {
  readonly id: string;
}

export const vendorOf = (vendors: readonly Vendor[], id: string): Vendor | undefined =>
  vendors.find((vendor) => matches(id, vendor.ids));

function withId(vendors: readonly Vendor[], id: string, part: Part | undefined): Match {
  const vendor = vendorOf(vendors, id);
  return { id, vendor, part, row: vendor && rowById(vendor, id) };
}

/** Finds a chip by its ID. The application's own parts come first, and the longest match wins. */
export function lookUpId(vendors: readonly Vendor[], id: string, parts: readonly Part[] = []): Match {
  let best: Part | undefined;
  for (const part of parts) {
    if (typeof part?.id !== "string") throw coded("EINVAL", 'a part needs an id, such as "ef4017"', TypeError);
    if (id.startsWith(lowerCase(part.id)) && part.id.length > (best?.id.length ?? 0)) best = part;
  }
  const match = withId(vendors, id, best);
  // Continuation codes come before the maker's, so an ID that ends in them was sent backwards.
  if (match.row || !id.startsWith("7f7f7f", 6) || id.startsWith("7f", 4)) return match;
  const forwards = withId(vendors, `7f7f7f7f7f7f${id.slice(4, 6)}${id.slice(2, 4)}${id.slice(0, 2)}`, best);
  return forwards.row ? forwards : match;
}

/** Finds a part by its name. It stands in for the chip, whose own `id` counts only where it agrees. */
export function lookUpName(vendors: readonly Vendor[], name: string, id: string, parts: readonly Part[] = []): Match {
  const wanted = lowerCase(String(name));
  const part = parts.find((candidate) => typeof candidate?.name === "string" && lowerCase(candidate.name) === wanted);
  if (part) return withId(vendors, lowerCase(textOf(part.id ?? "")) || id, part);
  for (const vendor of vendors) {
    const row = rowByName(vendor, wanted);
    if (row) return { id: id.startsWith(row.id) ? id : row.id, vendor, row };
  }
  throw coded("EUNKNOWNCHIP", `no part is named "${String(name)}"; "spi-nor parts" lists them`);
}
