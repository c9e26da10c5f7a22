import { coded } from "../../base/errors.js";
import { formatSize } from "../../base/size.js";
import type { Disk } from "./disk.js";
import { corrupt } from "./failures.js";
import type { Log } from "./log.js";
import { INLINE_STRUCT, NAMES, STRUCTS, SUPERBLOCK, VERSION_2_0, VERSION_2_1 } from "./tags.js";
import { decodeText, encodeText } from "./utf8.js";

const MAGIC = "littlefs";
const NAME_MAX = 255;
const FILE_MAX = 0x7fffffff;
const ATTRIBUTE_MAX = 1022;

export interface Superblock {
  readonly version: number;
  readonly blockSize: number;
  /** Undefined if it may have decayed. */
  readonly blockCount: number | undefined;
  readonly nameMax: number;
  readonly fileMax: number;
  readonly attributeMax: number;
}

/** The superblock that is the first entry of `log`, if it has one. */
export function readSuperblock(log: Log): Superblock | undefined {
  if (log.count === 0 || log.typeOf(0) !== SUPERBLOCK || decodeText(log.dataOf(0, NAMES)) !== MAGIC) return undefined;
  const data = log.dataOf(0, STRUCTS);
  if (log.structOf(0) !== INLINE_STRUCT || data.length < 24) throw corrupt("its superblock is cut short");
  const view = new DataView(data.buffer);
  const limit = (offset: number, most: number): number => Math.min(view.getUint32(offset, true) || most, most) | 0;
  // A damaged superblock is believed only in its block size, which the mount has checked.
  const isDoubtful = log.isSalvaged(log.offsetOf(0, STRUCTS));
  const version = isDoubtful ? VERSION_2_1 : view.getInt32(0, true);
  if (version !== VERSION_2_0 && version !== VERSION_2_1) {
    throw coded("ENOTSUP", `the volume is littlefs ${version >>> 16}.${version & 0xffff}; 2.0 and 2.1 are supported`);
  }
  return {
    version,
    blockSize: view.getInt32(4, true),
    blockCount: isDoubtful ? undefined : view.getInt32(8, true),
    nameMax: limit(12, ATTRIBUTE_MAX),
    fileMax: limit(16, FILE_MAX),
    attributeMax: limit(20, ATTRIBUTE_MAX),
  };
}

/** Stages the superblock of a new volume. */
export function putSuperblock(log: Log, version: number, blockSize: number, blockCount: number): void {
  const view = new DataView(new ArrayBuffer(24));
  [version, blockSize, blockCount, NAME_MAX, FILE_MAX, ATTRIBUTE_MAX].forEach((word, index) =>
    view.setInt32(4 * index, word, true),
  );
  log.putBytes(SUPERBLOCK, 0, encodeText(MAGIC));
  log.putBytes(INLINE_STRUCT, 0, new Uint8Array(view.buffer));
}

/** How many blocks the volume has. It refuses a superblock that does not fit the flash. */
export function blockCountOf(superblock: Superblock, disk: Disk): number {
  const { blockSize, blockCount = disk.capacity } = superblock;
  if (blockSize !== disk.blockSize || blockCount < 2) {
    throw corrupt(`it claims ${blockCount >>> 0} blocks of ${blockSize >>> 0} bytes`);
  }
  if (blockCount <= disk.capacity) return blockCount;
  const [held, given] = [blockCount, disk.capacity].map((blocks) => formatSize(blocks * blockSize));
  throw coded(
    "ELAYOUT",
    `the flash holds a volume of ${held}, but the layout gives it ${given}; a volume cannot shrink`,
  );
}

/** Stages the superblock of `log` again, with another count of blocks. */
export function putBlockCount(log: Log, blockCount: number): void {
  const data = log.dataOf(0, STRUCTS);
  new DataView(data.buffer).setInt32(8, blockCount, true);
  log.putBytes(INLINE_STRUCT, 0, data);
}
