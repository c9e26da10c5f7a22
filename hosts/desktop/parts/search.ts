// parts/ finds lines of the driver's part table for what a person types: an ID, a vendor, a family, or the marking on a
// chip. It only reads the table. Read this file first; markings.ts has the makers' order codes.
import { type KnownPart, knownParts } from "../sfdp/driver.js";
import { idDigitsOf } from "../sfdp/id.js";
import { readMarking } from "./markings.js";

/** Longer than any order code with its vendor's name, and than 20 ID bytes in their longest spelling. */
const MAX_LENGTH = 160;

/** A series and a density, such as 25q64. Text that has them is about one size of chip, and no longer a mere word. */
const SERIES_AND_DENSITY = /\d\d[a-z]+\d\d/;

/** Lower case, with one `-` for each gap, and none before the density. */
function tidy(text: string): string {
  return text
    .toLowerCase()
    .replace(/[^a-z\d]+/g, "-")
    .replace(/^-|-$/g, "")
    .replace(/^([a-z]{0,3})-?(\d\d)-?([a-z]{1,2})-?(?=\d)/, "$1$2$3");
}

/** Whether `name` is of the family `text`. The W25Q16 is not of the W25Q160's, but Macronix's names go on with digits. */
function isOfFamily(name: string, text: string): boolean {
  const rest = name.slice(text.length);
  return name.startsWith(text) && (!/^\d/.test(rest) || /^(?:mx|s25sl)/.test(name) || !/\d\d$/.test(text));
}

function byText(parts: KnownPart[], text: string): KnownPart[] {
  const marked = readMarking(text);
  if (marked) {
    const { ids, sizeBytes } = marked;
    return parts.filter(({ id, chip }) =>
      sizeBytes ? chip.sizeBytes === sizeBytes && ids.some((start) => id.startsWith(start)) : ids.includes(id),
    );
  }
  // A name that ends in a letter is one chip's, and a further letter makes it another's.
  const named = parts.filter(({ name }) => name === text && /[a-z]$/.test(name));
  if (named.length > 0) return named;
  return parts.filter((part) => {
    const name = tidy(part.name);
    if (!SERIES_AND_DENSITY.test(text) && name.includes(text)) return true;
    // Without the maker's letters, only a bare series and density is safe: makers use the same letters after it.
    const isBare = /^\d\d[a-z]+\d+$/.test(text);
    // What follows a gap is the package, and F-RAM's package letters start with P.
    const isOrderCode = text.startsWith(`${name}-`) || (name.startsWith("mb85") && text.startsWith(`${name}p`));
    return isOrderCode || isOfFamily(isBare ? name.replace(/^[a-z]+/, "") : name, text);
  });
}

let table: KnownPart[] | undefined;

/** The parts that `text` asks for. For a marking they have that chip's ID, or there are none. */
export function findParts(text: string): KnownPart[] {
  const parts = (table ??= knownParts());
  if (text.trim() === "") return parts;
  const wanted = text.length > MAX_LENGTH ? "" : tidy(text);
  if (wanted === "") return [];
  const digits = idDigitsOf(text);
  const vendor = parts.find((part) => wanted.startsWith(`${tidy(part.vendor)}-`))?.vendor;
  const found = vendor ? byText(parts, tidy(wanted.slice(vendor.length))) : byText(parts, wanted);
  return parts.filter(
    (part) =>
      // What 9Fh reads may be longer than the ID in the table.
      (digits && (part.id.startsWith(digits) || digits.startsWith(part.id))) ||
      tidy(part.vendor).includes(wanted) ||
      (found.includes(part) && (vendor ?? part.vendor) === part.vendor),
  );
}
