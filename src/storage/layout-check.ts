// Decides whether what a chip holds contradicts a layout. docs/storage.md has the rules and their reasons.
import { hex } from "../base/bytes.js";
import { coded } from "../base/errors.js";
import { formatSize } from "../base/size.js";
import { areTwins, HEAD_LENGTH, headAt, type Holding, type Kind, NORJ, seemsVolume } from "./holdings.js";
import { STRIPE, STRIPES } from "./join.js";
import { endOf, overlap, type Placement, placementAt, type Range } from "./layout.js";
import type { Memory } from "./memory.js";
import { residentOf, survey } from "./survey.js";

/** Mounting, updating, growing the volume to fill the partition, formatting, or any other write or erase. */
export type Use = Kind | "grow" | "format" | "raw";

export const describe = ({ address, size }: Range): string => `${formatSize(size)} at ${hex(address)}h`;

export function contradiction(held: string, placement: Placement, cure?: string): Error {
  return coded(
    "ELAYOUT",
    `the chip holds ${held}, but the layout gives "${placement.name}" ${describe(placement)}; ` +
      (cure ?? "go back to the layout that wrote it, or change that with changeLayout()"),
  );
}

/** Whether both superblocks are in place, which takes two reads, and a third if the volume has room to grow. */
export function holdsItsVolume(memory: Memory, { address, size }: Placement): boolean {
  if (size < 2 * HEAD_LENGTH) return false;
  const bytes = new Uint8Array(HEAD_LENGTH);
  const second = new Uint8Array(HEAD_LENGTH);
  const head = new Uint32Array(bytes.buffer);
  memory.read(bytes, address, 0, HEAD_LENGTH);
  const blockSize = head[6];
  const used = blockSize * head[7];
  if (!(seemsVolume(head) && blockSize >= HEAD_LENGTH && used > blockSize && used <= size)) return false;
  memory.read(second, address + blockSize, 0, HEAD_LENGTH);
  return (
    areTwins(head, new Uint32Array(second.buffer)) && (used === size || !seemsVolume(headAt(memory, address + used)))
  );
}

/** Striped chips in another order have a partition's first bytes in a later stripe. */
function checkStripes(memory: Memory, placement: Placement, kind: Kind): void {
  for (let stripe = (memory as { [STRIPES]?: number })[STRIPES] ?? 1; --stripe > 0;) {
    for (let block = 0; block < 3; block++) {
      const address = placement.address + block * placement.blockLength + stripe * STRIPE;
      const head = headAt(memory, address);
      if (address < endOf(placement) && (kind === "files" ? seemsVolume(head) : head[0] === NORJ))
        throw contradiction(
          `its first bytes at ${hex(address)}h`,
          placement,
          "give stripe() the chips in their old order",
        );
    }
  }
}

/** Whether `holding`, which begins in `holder`, is more likely what `owner` lacks than something of the holder's. */
function belongsTo(owner: Placement, holding: Holding, holder: Placement): boolean {
  const { kind, size } = holding;
  const named = owner.name === kind;
  if (holder.name === (kind === "files" ? "update" : "files")) return true;
  if (holding.address !== holder.address) return named || kind === "update" || size === owner.size;
  return named && (kind === "update" || size > holder.size || (size === owner.size && size < holder.size));
}

/** What a layout's partitions begin with, and what follows from that for anything else on the chip. */
class Residents {
  readonly all: (Holding | undefined)[];
  readonly #placements: readonly Placement[];

  constructor(placements: readonly Placement[], all: (Holding | undefined)[]) {
    this.#placements = placements;
    this.all = all;
  }

  /** Formatting leaves old blocks, so a volume under one that is in its place is dead. So is a journal that has moved. */
  isStale(holding: Holding): boolean {
    const { kind, address } = holding;
    return this.#placements.some((placement, index) => {
      const resident = this.all[index];
      if (resident?.kind !== kind || resident.address === address) return false;
      if (kind === "update") return placement.name !== "files";
      return (
        resident.address > address && overlap(resident, holding) && resident.size > 0 && resident.size <= placement.size
      );
    });
  }

  /** Whether a partition is missing it. */
  isMissed(holding: Holding, holder: Placement): boolean {
    const { kind } = holding;
    return this.#placements.some(
      (owner, index) =>
        this.all[index]?.kind !== kind &&
        (owner.name === kind || (owner.size === holding.size && holding.address !== holder.address)) &&
        belongsTo(owner, holding, holder),
    );
  }
}

/** Throws `ELAYOUT` if putting `own` to this use would harm, or lose sight of, a volume or a journal. It only reads. */
export function checkHoldings(
  memory: Memory,
  placements: readonly Placement[],
  own: Placement,
  use: Use,
  isListed?: boolean,
): void {
  const kind = use === "grow" ? "files" : use === "files" || use === "update" ? use : undefined;
  const residentsOf = (hasty: boolean): (Holding | undefined)[] =>
    placements.map((each) => residentOf(memory, placements, each, each === own ? kind : undefined, hasty));
  let all = residentsOf(true);
  const mine = all[placements.indexOf(own)];
  const isThere = mine !== undefined && mine.kind === kind;
  const settled = isThere && mine.size > 0;
  const holdings: (Holding | undefined)[] = [];
  if (kind && !mine) checkStripes(memory, own, kind);
  // A table that lists the partition was written only after this search.
  if (!isListed && !(settled && use === "update")) {
    all = residentsOf(false);
    const known: Range[] = [];
    all.forEach((resident, index) => {
      const placement = placements[index];
      if (resident?.kind === "files" && resident.size > 0) known.push(resident);
      else if (resident && (placement !== own || resident.kind === kind || !kind)) known.push(placement);
    });
    if (settled) known.push({ address: 0, size: own.address });
    const end = kind && !isThere ? Math.max(...placements.map(endOf)) : endOf(own);
    holdings.push(...survey(memory, placements, own, end, known));
  }
  const residents = new Residents(placements, all);
  // A second superblock that is far from the first is only found by the survey.
  const isHome = settled || holdings.some((holding) => holding?.address === own.address && holding.kind === kind);

  const contradicts = (holding: Holding): boolean => {
    const holder = placementAt(placements, holding.address);
    const isInside = holder !== undefined && endOf(holding) <= endOf(holder);
    const isFirst = holding.address === own.address;
    if (isFirst && holding.kind === kind) return !isInside && kind === "files";
    if (isHome && kind === "files")
      return holder === own && (use === "grow" || !isInside) && !residents.isStale(holding);
    if (residents.isStale(holding)) return false;
    if (!overlap(holding, own))
      return (
        !isThere &&
        !isHome &&
        holding.kind === kind &&
        holder !== undefined &&
        (!isInside || belongsTo(own, holding, holder))
      );
    if (kind || holder !== own) return true;
    // A lone superblock within what is left of a volume was a file's data.
    if (holding.paired === false && own.name === "files" && !isFirst) return false;
    return isFirst ? use === "raw" && residents.isMissed(holding, own) : !isInside || residents.isMissed(holding, own);
  };
  const held = [...all, ...holdings].find((holding) => holding?.size && contradicts(holding));
  if (!held) return;
  const what = held.kind === "files" ? "a littlefs volume" : "an update journal";
  throw contradiction(`${what} of ${describe(held)}`, own);
}
