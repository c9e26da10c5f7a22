import { checkInteger, coded, codeOf } from "../base/errors.js";
import { checkLayout, type Flash } from "../base/flash.js";
import { BLOCK_SIZE_MAX, BLOCK_SIZE_MIN, Device } from "./device.js";
import { Directory } from "./directory.js";
import { format, type FormatOptions, isBlank } from "./format.js";
import { LogCache } from "./log-cache.js";
import { readSuperblock, type Superblock } from "./superblock.js";
import { corrupt, ROOT } from "./tags.js";
import { Volume } from "./volume.js";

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
}

/** The block size that a superblock at `address` seems to state, or 0. */
function statedBlockSize(flash: Flash, address: number): number {
  const view = new DataView(flash.read(BLOCK_SIZE_OFFSET + 4, address));
  return view.getInt32(MAGIC_OFFSET, true) === MAGIC ? view.getInt32(BLOCK_SIZE_OFFSET, true) || -1 : 0;
}

/** The volume, if blocks 0 and 1 hold one when they are taken to have this size. */
function tryMount(flash: Flash, blockSize: number, options: MountOptions): Volume | undefined {
  const device = new Device(flash, blockSize, options.writeAlign);
  const logs = new LogCache(device);
  let superblock: Superblock | undefined;
  try {
    // Older writers move the superblock out of blocks 0 and 1 when those wear.
    if (logs.load(ROOT, true)) logs.walk(ROOT, false, (log) => (superblock = readSuperblock(log)));
  } catch (error) {
    // With the wrong size, block numbers lead astray.
    if (codeOf(error) !== "ECORRUPT") throw error;
  }
  return superblock?.blockSize === blockSize ? new Volume(device, logs, superblock, options.blockCycles) : undefined;
}

/** Finds the block size, although either of the first two blocks may be half rewritten. */
function findVolume(flash: Flash, options: MountOptions): Volume | Error {
  const { size, blockLength } = flash.status();
  const most = Math.min(size / 2, BLOCK_SIZE_MAX);
  const stated = most >= BLOCK_SIZE_MIN ? statedBlockSize(flash, 0) : 0;
  const possible = stated >= BLOCK_SIZE_MIN && stated <= most;
  let volume = possible && stated % blockLength === 0 ? tryMount(flash, stated, options) : undefined;
  let seen = stated !== 0;
  for (let units = 1; !volume && units * blockLength <= most; units++) {
    const blockSize = units * blockLength;
    if (blockSize < BLOCK_SIZE_MIN) continue;
    const found = statedBlockSize(flash, blockSize) !== 0;
    seen ||= found;
    if (found || (units & (units - 1)) === 0) volume = tryMount(flash, blockSize, options);
  }
  if (volume) return volume;
  if (possible && stated % blockLength !== 0) {
    return coded("ENOTSUP", `the volume has blocks of ${stated} bytes, but this flash erases ${blockLength} at once`);
  }
  if (seen) return corrupt("it has no valid superblock");
  const cure = options.formatIfBlank ? "it is not blank, so only format() will make one" : "format() makes one";
  return coded("ENOFS", `the flash holds no littlefs volume; ${cure}`);
}

/** Mounts the littlefs volume on `flash` and returns its root directory. It writes nothing, unless it formats. */
export function mount(flash: Flash, options: MountOptions = {}): Directory {
  if (options.blockCycles !== undefined) checkInteger("blockCycles", options.blockCycles, 2, 2 ** 30);
  checkLayout(flash, "files");
  let found = findVolume(flash, options);
  if (found instanceof Error && options.formatIfBlank && isBlank(flash, options)) {
    format(flash, options);
    found = findVolume(flash, options);
  }
  if (found instanceof Error) throw found;
  return new Directory(found, "");
}
