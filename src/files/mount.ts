import { checkInteger, coded, codeOf } from "../base/errors.js";
import { checkLayout, type Flash } from "../base/flash.js";
import { formatSize } from "../base/size.js";
import { checkFlash } from "./arguments.js";
import { Directory } from "./directory.js";
import { BLOCK_SIZE_MAX, BLOCK_SIZE_MIN, Disk } from "./disk/disk.js";
import { corrupt, unlessCorrupt } from "./disk/failures.js";
import { LogCache } from "./disk/log-cache.js";
import { ROOT } from "./disk/pair.js";
import { readSuperblock, type Superblock } from "./disk/superblock.js";
import { type FormatOptions, isUnused, writeRoot } from "./format.js";
import { INLINE_MAX, openVolume, type Volume } from "./metadata/volume.js";
import { grow } from "./space.js";

/** "litt", and where the first commit of a superblock has it and the block size. */
const MAGIC = 0x7474696c;
const MAGIC_OFFSET = 8;
const BLOCK_SIZE_OFFSET = 24;

/** How to mount a volume. `version` and `blockSize` apply to one that `formatIfBlank` makes. */
export interface MountOptions extends FormatOptions {
  /** Formats a flash that is erased from end to end. One that is damaged or holds anything else is never formatted. */
  readonly formatIfBlank?: boolean | undefined;
  /** How often a directory's blocks are erased before it moves to others; 500 by default. */
  readonly blockCycles?: number | undefined;
  /** The largest file that is kept in its directory's metadata. Give 16 if Moddable's own littlefs may edit the files. */
  readonly inlineMax?: number | undefined;
  /** Makes a volume that is smaller than its flash take up all of it. That cannot be undone. */
  readonly grow?: boolean | undefined;
  /** Mounts whatever is left of a damaged volume, for reading only. `check()` says what is missing. */
  readonly salvage?: boolean | undefined;
}

/** The block size that a superblock at `address` seems to state, or 0. */
function statedBlockSize(flash: Flash, address: number): number {
  const view = new DataView(flash.read(BLOCK_SIZE_OFFSET + 4, address));
  return view.getInt32(MAGIC_OFFSET, true) === MAGIC ? view.getInt32(BLOCK_SIZE_OFFSET, true) || -1 : 0;
}

/** The volume, if blocks 0 and 1 hold one when they are taken to have this size. */
function tryMount(flash: Flash, blockSize: number, options: MountOptions): Volume | undefined {
  const logs = new LogCache(new Disk(flash, blockSize, options.writeAlign), Boolean(options.salvage));
  let superblock: Superblock | undefined;
  // Older versions of littlefs move the superblock to a later pair. A wrong guess at the block size looks like damage.
  unlessCorrupt(() => logs.walk(ROOT, false, (log) => (superblock = readSuperblock(log))));
  if (superblock?.blockSize !== blockSize) return undefined;
  return openVolume(logs, superblock, options.blockCycles, options.inlineMax);
}

/** Finds the block size, although either of the first two blocks may be half rewritten. */
function findVolume(flash: Flash, options: MountOptions, formatIfBlank: boolean): Volume {
  const { size, blockLength } = flash.status();
  const most = Math.min(size / 2, BLOCK_SIZE_MAX);
  const stated = most >= BLOCK_SIZE_MIN ? statedBlockSize(flash, 0) : 0;
  const possible = stated >= BLOCK_SIZE_MIN && stated <= most;
  let volume = possible && stated % blockLength === 0 ? tryMount(flash, stated, options) : undefined;
  if (!volume && formatIfBlank && isUnused(flash, options)) {
    writeRoot(flash, options);
    return findVolume(flash, options, false);
  }
  let seen = stated !== 0;
  let offset = 0;
  for (let units = 1; !volume && units * blockLength <= most; units++) {
    const blockSize = units * blockLength;
    if (blockSize < BLOCK_SIZE_MIN) continue;
    const found = statedBlockSize(flash, blockSize);
    // A superblock that is not at the start of block 1 belongs to a volume that starts later.
    const startsLater = !seen && found > 0 && found <= blockSize - BLOCK_SIZE_MIN;
    if (startsLater && statedBlockSize(flash, blockSize + found) === found) offset = blockSize;
    seen ||= found !== 0;
    if (found !== 0 || (units & (units - 1)) === 0) volume = tryMount(flash, blockSize, options);
  }
  if (volume) return volume;
  if (possible && stated % blockLength !== 0) {
    throw coded("ENOTSUP", `the volume has blocks of ${stated} bytes, but this flash erases ${blockLength} at once`);
  }
  if (offset > 0) {
    throw coded(
      "ELAYOUT",
      `the layout puts the volume at the start of this flash, but it lies ${formatSize(offset)} in`,
    );
  }
  if (seen) throw corrupt("its root directory has no valid superblock, or has decayed");
  const cure = options.formatIfBlank ? "it is not blank, so only format() will make one" : "format() makes one";
  throw coded("ENOFS", `the flash holds no littlefs volume; ${cure}`);
}

/** Mounts the littlefs volume on `flash` and returns its root directory. It writes only to format or to grow. */
export function mount(flash: Flash, options: MountOptions = {}): Directory {
  checkFlash("mount", flash, options);
  const { blockCycles, inlineMax, salvage } = options;
  if (blockCycles !== undefined) checkInteger("blockCycles", blockCycles, 2, 2 ** 30);
  if (inlineMax !== undefined) checkInteger("inlineMax", inlineMax, 0, INLINE_MAX);
  checkLayout(flash, "files");
  let volume: Volume;
  try {
    volume = findVolume(flash, options, Boolean(options.formatIfBlank) && !salvage);
  } catch (error) {
    if (codeOf(error) === "ECORRUPT" && !salvage) (error as Error).message += "; { salvage: true } mounts what is left";
    throw error;
  }
  if (options.grow && !salvage && volume.disk.blockCount < volume.disk.capacity) {
    checkLayout(flash, "grow");
    grow(volume);
  }
  return new Directory(volume, "");
}
