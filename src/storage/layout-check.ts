// Decides whether what a chip holds contradicts a layout. docs/storage.md has the rules and their reasons.
import { hex } from "../base/bytes.js";
import { coded } from "../base/errors.js";
import { formatSize } from "../base/size.js";
import { HEAD_LENGTH, headAt, type Holding, type HoldingKind, JOURNAL_MAGIC, seemsVolume } from "./holdings.js";
import { STRIPE, STRIPES } from "./join.js";
import { endOf, overlap, type Placement, placementAt, type Extent } from "./placement.js";
import type { Memory } from "./memory.js";
import { residentOf, type Steps, survey } from "./survey.js";

/** Mounting, updating, growing the volume to fill the partition, formatting, or any other write or erase. */
export type Use = HoldingKind | "grow" | "format" | "raw";

export const describe = ({ address, size }: Extent): string => `${formatSize(size)} at ${hex(address)}h`;

export function contradiction(held: string, placement: Placement, cure?: string): Error {
  return coded(
    "ELAYOUT",
    `the chip holds ${held}, but the layout gives "${placement.name}" ${describe(placement)}; ` +
      (cure ?? "go back to the layout that wrote it, or change that with changeLayout()"),
  );
}

/** The quick check of a mount: whether the partition begins with both superblocks of a volume that fits it. */
export function holdsItsVolume(memory: Memory, { address, size }: Placement): boolean {
  if (size < 2 * HEAD_LENGTH) return false;
  const head = new Uint32Array(HEAD_LENGTH / 4);
  memory.read(head.buffer, address, 0, HEAD_LENGTH);
  const blockSize = head[6];
  const used = blockSize * head[7];
  if (!(seemsVolume(head) && used > blockSize && used <= size && blockSize >= HEAD_LENGTH)) return false;
  memory.read(head.buffer, address + blockSize, 0, HEAD_LENGTH);
  if (!(seemsVolume(head) && head[6] === blockSize && head[7] * blockSize === used)) return false;
  return used === size || !seemsVolume(headAt(memory, address + used));
}

/** Whether a volume that begins in an earlier partition seems to reach into `own`. */
export const seemsCovered = (memory: Memory, placements: readonly Placement[], own: Placement): boolean =>
  placements.some(({ address }) => {
    const head = address < own.address && headAt(memory, address);
    return head && seemsVolume(head) && address + head[6] * head[7] > own.address;
  });

/**
 * Throws if a volume or journal begins a stripe or more into the partition, as it does when striped chips are swapped.
 */
function checkStripes(memory: Memory, placement: Placement, kind: HoldingKind): void {
  for (let stripe = (memory as { [STRIPES]?: number })[STRIPES] ?? 1; --stripe > 0;) {
    for (let block = 0; block < 3; block++) {
      const address = placement.address + block * placement.blockLength + stripe * STRIPE;
      const head = headAt(memory, address);
      if (address < endOf(placement) && (kind === "files" ? seemsVolume(head) : head[0] === JOURNAL_MAGIC))
        throw contradiction(
          `its first bytes at ${hex(address)}h`,
          placement,
          "give stripe() the chips in their old order",
        );
    }
  }
}

/**
 * `holding` begins in the partition `holder`, and `owner` lacks one. Whether it is more likely the owner's, misplaced.
 */
function belongsTo(owner: Placement, holding: Holding, holder: Placement): boolean {
  const { kind, size } = holding;
  const named = owner.name === kind;
  if (holder.name === (kind === "files" ? "update" : "files")) return true;
  if (holding.address !== holder.address) return named || kind === "update" || size === owner.size;
  return named && (kind === "update" || size > holder.size || (size === owner.size && size < holder.size));
}

/** What each of a layout's partitions begins with. */
type Residents = readonly (Holding | undefined)[];

/**
 * Whether `holding` is a leftover: an old volume that a rightly placed one overlaps, or a journal while a partition has
 * its own.
 */
function isStale(placements: readonly Placement[], residents: Residents, holding: Holding): boolean {
  return placements.some(({ name, address, size }, index) => {
    const resident = residents[index];
    if (resident?.kind !== holding.kind || address === holding.address || address === holding.next) return false;
    if (holding.kind === "update") return name !== "files";
    return address > holding.address && overlap(resident, holding) && resident.size > 0 && resident.size <= size;
  });
}

/** Whether a partition is missing `holding`, which begins in `holder`. */
function isMissed(
  placements: readonly Placement[],
  residents: Residents,
  holding: Holding,
  holder: Placement,
): boolean {
  return placements.some(
    (owner, index) =>
      residents[index]?.kind !== holding.kind &&
      (owner.name === holding.kind || (owner.size === holding.size && holding.address !== holder.address)) &&
      belongsTo(owner, holding, holder),
  );
}

/**
 * Throws `ELAYOUT` if putting the partition `own` to this use would overwrite a volume or a journal, or start an empty
 * one while the old one lies elsewhere. It only reads. `isListed` says that the chip's partition table has `own`.
 */
export function* checkHoldings(
  memory: Memory,
  placements: readonly Placement[],
  own: Placement,
  use: Use,
  isListed?: boolean,
): Steps {
  const kind = use === "grow" ? "files" : use === "files" || use === "update" ? use : undefined;
  function* residentsOf(isQuick: boolean): Steps<Residents> {
    const residents: (Holding | undefined)[] = [];
    for (const each of placements) {
      residents.push(yield* residentOf(memory, placements, each, each === own ? kind : undefined, isQuick));
    }
    return residents;
  }
  let all = yield* residentsOf(true);
  const mine = all[placements.indexOf(own)];
  const isThere = mine !== undefined && mine.kind === kind;
  const settled = isThere && mine.size > 0;
  const holdings: (Holding | undefined)[] = [];
  if (kind && !mine) checkStripes(memory, own, kind);
  // A listed partition needs no survey, because one was made before the table was written.
  if (!isListed && !(settled && use === "update")) {
    all = yield* residentsOf(false);
    const known: Extent[] = [];
    all.forEach((resident, index) => {
      const placement = placements[index];
      if (resident?.kind === "files" && resident.size > 0) known.push(resident);
      else if (resident && (placement !== own || resident.kind === kind || !kind)) known.push(placement);
    });
    if (settled) known.push({ address: 0, size: own.address });
    const end = kind && !isThere ? Math.max(...placements.map(endOf)) : endOf(own);
    holdings.push(...(yield* survey(memory, placements, own, end, known)));
  }
  // A second superblock that is far from the first is only found by the survey.
  const isHome = settled || holdings.some((holding) => holding?.address === own.address && holding.kind === kind);

  const contradicts = (holding: Holding): boolean => {
    const holder = placementAt(placements, holding.address);
    const isInside = holder !== undefined && endOf(holding) <= endOf(holder);
    const isFirst = holding.address === own.address;
    // It is the partition's own. Only a volume can be too large for it.
    if (isFirst && holding.kind === kind) return !isInside && kind === "files";
    // The partition begins at a later pair of a volume that begins elsewhere.
    if (holding.next === own.address && overlap(holding, own)) return true;
    if (isHome && kind === "files")
      return holder === own && (use === "grow" || !isInside) && !isStale(placements, all, holding);
    if (isStale(placements, all, holding)) return false;
    // It is out of harm's way, but may be the one that this partition lacks.
    if (!overlap(holding, own))
      return (
        !isThere &&
        !isHome &&
        holding.kind === kind &&
        holder !== undefined &&
        (!isInside || belongsTo(own, holding, holder))
      );
    if (kind || holder !== own) return true;
    // A superblock inside what is left of the partition's own volume is a file's data, or a root that has moved.
    if (holding.kind === "files" && !isFirst && (own.name === "files" || holding.size === own.size)) {
      return own.name !== "files" && placements.some(({ name }, index) => name === "files" && !all[index]);
    }
    return (!isFirst && !isInside) || (!(isFirst && use === "format") && isMissed(placements, all, holding, own));
  };
  const held = [...all, ...holdings].find((holding) => holding?.size && contradicts(holding));
  if (!held) return;
  const what = held.kind === "files" ? "a littlefs volume" : "an update journal";
  throw contradiction(`${what} of ${describe(held)}`, own);
}

Object.freeze(checkHoldings.prototype);
