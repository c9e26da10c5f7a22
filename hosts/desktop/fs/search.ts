// Finds the volumes in a dump. A volume's root is its first two blocks, and either may be erased or out of date. More
// superblocks lie in images that are stored as files, in blocks that a worn root has moved to, and in what is left of older
// volumes. A volume that is read from the wrong block can look sound, so each possible start is tried and compared.
import { coded } from "../../../src/base/errors.js";
import { BLOCK_SIZE_MIN } from "../../../src/files/disk/disk.js";
import type { Memory } from "../input/contents.js";
import { Candidate } from "./candidate.js";
import { hasSuperblock, possibleRoots, type Root, rootAt, startsLikeRoot } from "./superblocks.js";

/** How many blocks that start like a root are read, and how many volumes are tried. */
const MAX_ROOTS = 1024;
const MAX_TRIES = 128;
const MAX_BLOCK_SIZES = 8;

export interface Find {
  readonly volume: Candidate;
  /** As far as its root tells. */
  readonly size: number;
  /** Whether both blocks of its root are there. One alone may well be a leftover. */
  readonly isPaired: boolean;
  /** Another start that fits as well, but gives other data. */
  readonly rival?: number | undefined;
}

/** Partitions start at round addresses. */
const roundness = ({ start }: Candidate): number => (start === 0 ? 32 : 31 - Math.clz32(start & -start));

const isSound = ({ survey }: Candidate): boolean => survey.problems === 0;

/**
 * Two roots in a row are nearly always the two halves of one, as `here` takes them. But the first may be the second block of
 * `earlier`, after an erased one, and the next be a stored image or a root that has moved. That needs proof, or a damaged volume would give way to
 * its own older root.
 */
function isSecondBlock(root: Root, next: Root, here: Candidate, earlier: Candidate): boolean {
  if (!isSound(earlier) || earlier.survey.entries === 0) return false;
  const { largestFile, hasFolders, used } = earlier.survey;
  // Pointers between blocks do not hold when they are read a block off.
  const hasList = largestFile > earlier.blockSize;
  const isStranger = next.isValid && next.blockSize !== undefined && next.blockCount < root.blockCount;
  // A volume never shrinks.
  if ((hasList && used.has(2)) || (isStranger && next.revision > root.revision)) return true;
  return !isSound(here) && (hasList || hasFolders || root.continues || isStranger);
}

/** A search of one memory. */
export class Search {
  readonly #memory: Memory;
  readonly #finds: Find[] = [];
  #blockSizes: number[] | undefined;
  #roots = 0;
  #tries = 0;

  constructor(memory: Memory) {
    this.#memory = memory;
  }

  /** Every volume, in order, and whatever cannot be told from one. Throws `EFBIG` if there are too many. */
  findAll(): Find[] {
    const { segments } = this.#memory;
    // At the very start, a root counts even if its first tag is damaged.
    const [first] = possibleRoots(segments);
    const { address } = segments[0];
    if (first !== address && (first === undefined || this.#rootAt(first).blockSize !== first - address)) {
      this.#consider(address);
    }
    for (const address of possibleRoots(segments)) this.#consider(address);
    return this.#finds;
  }

  /** The volume that starts just there, whatever lies round it. */
  at(start: number): Candidate {
    const tried = this.#sizesFor(rootAt(this.#memory.segments, start)).map(
      (size) => new Candidate(this.#memory, start, size),
    );
    return tried.find(({ mounted }) => mounted) ?? tried[0];
  }

  #spend(isOver: boolean): void {
    if (isOver) throw coded("EFBIG", "it has too many superblocks to search; give the volume's start with --offset");
  }

  #rootAt(address: number): Root {
    this.#spend(++this.#roots > MAX_ROOTS);
    return rootAt(this.#memory.segments, address);
  }

  #try(start: number, blockSize: number): Candidate {
    this.#spend(++this.#tries > MAX_TRIES);
    return new Candidate(this.#memory, start, blockSize);
  }

  /** A root that does not say its block size may have any that the dump mentions. With the smallest, `mount` guesses. */
  #sizesFor({ blockSize, isValid }: Root): number[] {
    if (blockSize && isValid) return [blockSize];
    if (!this.#blockSizes) {
      const sizes = new Set<number>();
      let count = 0;
      for (const address of possibleRoots(this.#memory.segments)) {
        const root = rootAt(this.#memory.segments, address);
        if (root.isValid && root.blockSize) sizes.add(root.blockSize);
        if (sizes.size === MAX_BLOCK_SIZES || ++count === MAX_ROOTS) break;
      }
      this.#blockSizes = [...sizes];
    }
    return [...new Set([...this.#blockSizes, blockSize ?? BLOCK_SIZE_MIN, BLOCK_SIZE_MIN])];
  }

  #consider(address: number): void {
    const { segments } = this.#memory;
    const around = this.#finds.filter(({ volume, size }) => address < volume.start + size);
    const blockIn = ({ start, blockSize }: Candidate): number => Math.floor((address - start) / blockSize);
    if (around.some(({ volume }) => blockIn(volume) < 2 || volume.survey.used.has(blockIn(volume)))) return;
    const root = this.#rootAt(address);
    // A link's four bytes turn up by chance.
    const isNamed = hasSuperblock(segments, address);
    if (!isNamed && !root.isValid) return;
    if (around.some((outer) => this.#isLeftoverIn(outer, address, root))) return;
    let failed: Find | undefined;
    for (const blockSize of this.#sizesFor(root)) {
      const find = this.#place(address, root, blockSize);
      if (find.volume.mounted) {
        // Where two volumes claim the same blocks, a sound one has written over a damaged one.
        if (!around.some(({ volume }) => isSound(volume) && !isSound(find.volume))) this.#finds.push(find);
        return;
      }
      failed ??= find;
    }
    if (failed && isNamed && around.length === 0) this.#finds.push(failed);
  }

  /** Whether a root in a free block of `outer` is one that `outer` itself has left there. */
  #isLeftoverIn({ volume, size }: Find, address: number, root: Root): boolean {
    const { segments } = this.#memory;
    const { start, blockSize, survey } = volume;
    if (!volume.mounted) return false;
    // A deleted image has no two blocks of a root in a row, unless both fit in one block of `outer`.
    if (!root.blockSize || !startsLikeRoot(segments, address + root.blockSize)) return true;
    if (root.blockSize < blockSize && survey.entries > 0 && isSound(volume)) return true;
    // A worn root moves on, and leaves copies of its superblock behind.
    const isCopy = (at: number): boolean => {
      const copy = hasSuperblock(segments, at) ? this.#rootAt(at) : undefined;
      return copy?.blockSize === blockSize && copy.blockCount * blockSize === size;
    };
    return isCopy(address) && [...survey.used].some((block) => block > 1 && isCopy(start + block * blockSize));
  }

  /** Decides whether the root at `address` is its volume's first block or its second. */
  #place(address: number, root: Root, blockSize: number): Find {
    const { segments } = this.#memory;
    const before = address - blockSize;
    const found = (volume: Candidate, isPaired: boolean, rival?: number): Find => {
      const counts = [0, 1].map((block) => rootAt(segments, volume.start + block * blockSize).blockCount);
      return { volume, size: blockSize * Math.max(2, ...counts, blocksOf(volume, counts)), isPaired, rival };
    };
    if (
      before >= 0 &&
      hasSuperblock(segments, before) &&
      !this.#finds.some(({ volume }) => volume.start >= before - blockSize)
    ) {
      return found(this.#try(before, blockSize), true);
    }
    const isPaired = startsLikeRoot(segments, address + blockSize);
    const here = this.#try(address, blockSize);
    if (before < 0 || (isPaired && !here.isBlank(-1))) return found(here, isPaired);
    const earlier = this.#try(before, blockSize);
    if (!earlier.mounted) return found(here, isPaired);
    if (isPaired) {
      const isSecond = isSecondBlock(root, rootAt(segments, address + blockSize), here, earlier);
      return isSecond ? found(earlier, false) : found(here, true);
    }
    // The lost half of the root is probably erased, and files are not.
    const evidence = [
      here.survey.problems - earlier.survey.problems,
      Number(earlier.isBlank(0)) - Number(here.isBlank(1)),
      here.survey.blankFiles - earlier.survey.blankFiles,
    ].find((difference) => difference !== 0);
    const [best, other] = (evidence ?? roundness(earlier) - roundness(here)) > 0 ? [earlier, here] : [here, earlier];
    const isInDoubt = evidence === undefined && best.survey.digest !== other.survey.digest;
    return found(best, false, isInDoubt ? other.start : undefined);
  }
}

/**
 * Whether an image may start with its volume's second block, as one that was read from a block too far on does. Every other block
 * is then out of place, and littlefs has no checksum of a file's data that would show it.
 */
export function mayLackFirstBlock(here: Candidate): boolean {
  const { memory, start, blockSize } = here;
  if (start >= blockSize || startsLikeRoot(memory.segments, start + blockSize)) return false;
  if (!startsLikeRoot(memory.segments, start)) return false;
  const earlier = new Candidate(memory, start - blockSize, blockSize);
  if (!isSound(earlier) || earlier.survey.digest === here.survey.digest) return false;
  return !isSound(here) || !here.isBlank(1) || earlier.survey.blankFiles <= here.survey.blankFiles;
}

/** A root that is only a link does not say how many blocks there are. */
function blocksOf({ mounted, blockSize }: Candidate, stated: number[]): number {
  try {
    return mounted && stated.includes(0) ? mounted.files.usage().totalBytes / blockSize : 0;
  } catch {
    return 0;
  }
}
