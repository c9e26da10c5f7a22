import type { Sfdp } from "../sfdp/decode.js";
import type { Command, EraseType, PartSettings, ReadyStatus } from "./facts.js";
import type { Parameters } from "./parameters.js";
import type { Port } from "./port.js";

/** A part that an application adds. Its settings stand where the chip's SFDP tables are silent or missing. */
export interface Part extends Readonly<Partial<PartSettings>> {
  /** The first bytes of its JEDEC ID, in hexadecimal. The longest match wins. */
  readonly id: string;
  readonly name: string;
}

/** What is known of the chip at hand. */
export interface Evidence {
  /** All the ID bytes that were read, in hexadecimal. */
  readonly id: string;
  readonly sfdp: Sfdp | undefined;
  /** Absent when only a dump is being decoded. */
  readonly port: Port | undefined;
}

/** A correction to what a chip says of itself. */
export interface FixUp {
  /** Reported when it applies. */
  readonly name: string;
  /** It applies to the IDs that start with one of these, which spaces separate. */
  readonly ids: string;
  /** Returns `false` if this chip does not need it after all. */
  apply(chip: Parameters, evidence: Evidence): boolean | undefined;
}

/** One maker's parts, and all that is special about them. */
export interface Vendor {
  readonly name: string;
  /** Its IDs start with one of these, which spaces separate. */
  readonly ids: string;
  /**
   * A line for each part, in the order of the IDs: ID, name, size and flags. It is text because that takes a fifth of
   * the ROM that objects would. Of two lines with one ID, the second is reachable only by name. A name such as
   * `w25x/10/20/40` makes the line a series: each next part's ID is one higher in its sixth digit, and its size double.
   */
  readonly parts: readonly string[];
  /** The third byte of its IDs is not the size as a power of two, as it is with most makers. */
  readonly idOmitsSize?: boolean;
  /** What its families have that SFDP may leave unsaid. It runs before the SFDP layer. */
  defaults?(chip: Parameters, evidence: Evidence): void;
  /** What its families have beyond SFDP, such as protection bits. It runs after the fix-ups. */
  features?(chip: Parameters, evidence: Evidence): void;
  readonly fixUps?: readonly FixUp[];
  /**
   * Ends any state that a soft reset would break or miss. `waitUntilIdle` watches the busy bit, unless told otherwise.
   */
  beforeReset?(port: Port, id: string, waitUntilIdle: (ready?: ReadyStatus) => void): void;
  /** The same for a chip that may be listening in a wide mode, where its ID is not known. It must suit any chip. */
  beforeWideReset?(port: Port, waitUntilIdle: (ready: ReadyStatus) => void): void;
}

/** A part in a vendor's table. */
export interface PartRow {
  readonly id: string;
  readonly name: string;
  readonly sizeBytes: number;
  readonly flags: readonly string[];
  /** The application asked for this part by its name. */
  readonly isNamed?: boolean;
}

/** Whether `id` starts with one of the prefixes, which spaces separate. */
export function matches(id: string, prefixes: string): boolean {
  // Most vendors have a single prefix.
  if (id.startsWith(prefixes)) return true;
  // It looks only where the maker's byte stands, because making strings is slow on a board.
  const maker = id.slice(0, 2);
  for (let at = prefixes.indexOf(maker); at >= 0 && maker; at = prefixes.indexOf(maker, at + 1)) {
    const end = prefixes.indexOf(" ", at);
    if ((at === 0 || prefixes[at - 1] === " ") && id.startsWith(prefixes.slice(at, end < 0 ? undefined : end)))
      return true;
  }
  return false;
}

/** A size such as `64K` or `8M`. */
const sizeOf = (text: string): number => parseInt(text) * (text.endsWith("M") ? 0x100000 : 0x400);

/** The part at `index` of a line's series, if it is that long. */
export function rowOf(line: string, index = 0): PartRow | undefined {
  const words = line.split(" ");
  const pieces = words[1].split("/");
  const ending = pieces[index + 1];
  if (index > 0 && !ending) return undefined;
  const id = index > 0 ? line.slice(0, 5) + (parseInt(line[5], 16) + index).toString(16) : words[0];
  return { id, name: pieces[0] + (ending ?? ""), sizeBytes: sizeOf(words[2]) << index, flags: words.slice(3) };
}

/** The part whose ID is the longest match. */
export function rowById({ parts }: Vendor, id: string): PartRow | undefined {
  const from = id.slice(0, 5);
  const to = `${id.slice(0, 6)}g`;
  let best: PartRow | undefined;
  for (let index = 0, line = parts[0]; line && line < to; line = parts[++index]) {
    // A series that holds the ID is the last line before it.
    if (line < from || (line[5] !== id[5] && parts[index + 1] < to)) continue;
    const row = rowOf(line, parseInt(id[5], 16) - parseInt(line[5], 16));
    if (row && id.startsWith(row.id) && row.id.length > (best?.id.length ?? 0)) best = row;
  }
  return best;
}

export function rowByName({ parts }: Vendor, name: string): PartRow | undefined {
  const start = ` ${name.slice(0, 4)}`;
  for (let at = 0; at < parts.length; at++) {
    // Taking a line apart is slow on a board, and a series has at least these four letters in common.
    if (!parts[at].includes(start)) continue;
    for (let index = 0, row; (row = rowOf(parts[at], index)); index++)
      if (row.name === name) return { ...row, isNamed: true };
  }
  return undefined;
}

const readWith = (opcode: number): Command => ({ opcode, dummyCycles: 8 });

/**
 * Lays a line over the defaults. D8h erases 64 KiB, or the size in a flag such as `d8=256K`. The other flags: `4k` and
 * `32k`, the erases 20h and 52h; `dual`, `quad` and `octal`, the reads 1-1-2, 1-1-4 and 1-1-8; `quad?`, 1-1-4 on
 * only some of the parts with this ID; `page=32`, a page of other than 256 bytes.
 */
export function applyRow(chip: Parameters, { sizeBytes, flags, isNamed }: PartRow): void {
  const eraseTypes: EraseType[] = [];
  let sectorSize = 0x10000;
  for (const flag of flags) {
    if (flag === "4k") eraseTypes.push({ sizeBytes: 0x1000, opcode: 0x20 });
    else if (flag === "32k") eraseTypes.push({ sizeBytes: 0x8000, opcode: 0x52 });
    else if (flag === "dual") chip.reads["1S-1S-2S"] = readWith(0x3b);
    else if (flag === "quad" || flag === "quad?") {
      chip.reads["1S-1S-4S"] = readWith(0x6b);
      chip.quadListed = flag === "quad" || isNamed ? "all" : "some";
    } else if (flag.startsWith("page=")) chip.pageSize = parseInt(flag.slice("page=".length));
    else if (flag === "octal") chip.reads["1S-1S-8S"] = readWith(0x8b);
    else sectorSize = sizeOf(flag.slice("d8=".length));
  }
  if (sectorSize > 0) eraseTypes.push({ sizeBytes: sectorSize, opcode: 0xd8 });
  chip.sizeBytes = sizeBytes;
  chip.eraseTypes = eraseTypes;
}

/** Freezes a vendor and its fix-ups, so that they cost no RAM on a board. */
export function defineVendor(vendor: Vendor): Vendor {
  if (vendor.fixUps) for (const fixUp of Object.freeze(vendor.fixUps)) Object.freeze(fixUp);
  Object.freeze(vendor.parts);
  return Object.freeze(vendor);
}
