// Finds the volumes and journals on a chip, with as few reads as will do.
import { findOther } from "../base/kernels/index.js";
import { HEAD_LENGTH, type Holding, holdingAt, type HoldingKind, seemsJournal, seemsVolume } from "./holdings.js";
import { endOf, type Placement, placementAt, type Extent } from "./placement.js";
import type { Memory } from "./memory.js";

/** Further than this many blocks from the partition, only two blocks in `FAR_STRIDE` are looked at. */
const NEAR = 4096;
const FAR_STRIDE = 64;

/** How many blocks are looked at in one step. */
const STEP_BLOCKS = 8;

/** Work that may be paused at each `yield`. */
export type Steps<T = void> = Generator<void, T>;

export function withoutPause<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/**
 * A partition's resident: the volume or journal that begins where it does. If there are traces of both, the volume wins
 * only if it has both superblocks, or is what is `wanted`.
 */
export function* residentOf(
  memory: Memory,
  placements: readonly Placement[],
  { address, size, blockLength }: Placement,
  wanted?: HoldingKind,
  isQuick?: boolean,
): Steps<Holding | undefined> {
  let resident: Holding | undefined;
  // A journal's areas are a block or 4 KiB apart. The second superblock may be further.
  for (let at = 0; at < size && at <= Math.max(4 * blockLength, 9216); at += at < 4 * blockLength ? blockLength : at) {
    yield;
    const holding = holdingAt(memory, placements, address + at, blockLength, isQuick);
    if (holding?.address !== address) continue;
    if (holding.kind === "update" || holding.paired || wanted === "files") return holding;
    resident ??= holding;
  }
  return resident;
}

/**
 * Searches the chip up to `end`, most closely near `origin`. It skips the `known` ranges and whatever it finds, because
 * a file or an update slot in those may hold the image of a volume.
 */
export function* survey(
  memory: Memory,
  placements: readonly Placement[],
  origin: Placement,
  end: number,
  known: readonly Extent[],
): Steps<Holding[]> {
  const step = Math.max(256, Math.min(memory.info.eraseSize, ...placements.map(({ blockLength }) => blockLength)));
  const nearFrom = origin.address / step - NEAR;
  const nearTo = nearFrom + 2 * NEAR;
  const bytes = new Uint8Array(HEAD_LENGTH);
  const head = new Uint32Array(bytes.buffer);
  const found: Holding[] = [];
  const skipped = [...known];
  // Superblocks come in pairs, so every other block will do until something shows that the chip is not blank.
  let thorough = false;
  let evensSeen = 0;
  for (let block = 0; block * step + HEAD_LENGTH <= end;) {
    const inside = placementAt(skipped, block * step);
    if (inside) {
      block = Math.ceil(endOf(inside) / step);
      continue;
    }
    const stop = Math.min(
      end - HEAD_LENGTH + 1,
      ...skipped.map(({ address }) => (address > block * step ? address : end)),
    );
    for (let address, reads = 0; (address = block * step) < stop;) {
      if (reads++ % STEP_BLOCKS === 0) yield;
      memory.read(bytes, address, 0, 16);
      if (block < nearFrom || block > nearTo) block += block % FAR_STRIDE ? FAR_STRIDE - (block % FAR_STRIDE) : 1;
      else if (thorough) block += block < evensSeen ? 1 + (block % 2) : 1;
      else block += block % 16 === 0 ? 1 : 2 - (block % 2);
      if (findOther(0xff, bytes, 0, 16) < 0) continue;
      if (!thorough) {
        thorough = true;
        evensSeen = address / step - 1;
        block = 0;
        break;
      }
      if (!seemsVolume(head) && !seemsJournal(head)) continue;
      const holder = placementAt(placements, address);
      const holding = holdingAt(memory, placements, address, (holder ?? origin).blockLength);
      if (!holding?.size) continue;
      found.push(holding);
      // A journal that another layout placed has its slots after it.
      const slotsEnd = Math.min(end, ...placements.map((next) => (next.address > address ? next.address : end)));
      skipped.push(holder || holding.kind === "files" ? holding : { address, size: slotsEnd - address });
      break;
    }
  }
  return found;
}

// XS freezes the prototypes of classes by itself, but not those of generators.
Object.freeze(residentOf.prototype);
Object.freeze(survey.prototype);
