// The work behind `spi-nor fs`: the filesystem's own code, run on an image file. This folder touches the image and the
// folder that the user names, and no chip. Read this file first, then pack.ts, or walk.ts and unpack.ts.
import { readFileSync, statSync } from "node:fs";
import { bytesOf, type ByteBuffer } from "../../../src/base/bytes.js";
import { coded, codeOf } from "../../../src/base/errors.js";
import type { Flash, FlashStatus } from "../../../src/base/flash.js";
import { BLOCK_SIZE_MAX, BLOCK_SIZE_MIN } from "../../../src/files/disk/disk.js";
import type { Directory } from "../../../src/files/directory.js";
import { mount } from "../../../src/files/mount.js";

export const IMAGE_MAX = 2 ** 30;

/** Where a superblock has its magic string, and then its block size and count. */
const MAGIC = 8;
const GEOMETRY = 24;

/** An image in memory as a Flash object. Whatever lies beyond the image reads as erased. */
export class ImageFlash implements Flash {
  /** Counts the reads that went beyond it. */
  overruns = 0;
  readonly #bytes: Uint8Array;
  readonly #status: FlashStatus;

  constructor(bytes: Uint8Array, blockLength: number, size = bytes.length) {
    this.#bytes = bytes;
    this.#status = { size, blockLength, blocks: Math.floor(size / blockLength) };
  }

  read(byteLength: number, byteOffset: number): ArrayBuffer;
  read(buffer: ByteBuffer, byteOffset: number): number;
  read(target: ByteBuffer | number, byteOffset: number): ArrayBuffer | number {
    const bytes = typeof target === "number" ? new Uint8Array(target) : bytesOf(target);
    if (byteOffset + bytes.length > this.#bytes.length) this.overruns++;
    bytes.fill(0xff).set(this.#bytes.subarray(byteOffset, byteOffset + bytes.length));
    return typeof target === "number" ? (bytes.buffer as ArrayBuffer) : bytes.length;
  }

  write(buffer: ByteBuffer, byteOffset: number): void {
    this.#bytes.set(bytesOf(buffer), byteOffset);
  }

  eraseBlock(start: number, end = start + 1): void {
    this.#bytes.fill(0xff, start * this.#status.blockLength, end * this.#status.blockLength);
  }

  status(): FlashStatus {
    return this.#status;
  }

  close(): void {}
}

/** The block sizes that the image suggests, likeliest first, and the largest size that a superblock gives the volume. */
function geometriesOf(image: Buffer): { blockSizes: number[]; size: number } {
  const blockSizes = new Set<number>();
  let size = image.length;
  const start = image.subarray(0, BLOCK_SIZE_MAX + GEOMETRY + 8);
  for (let at = MAGIC; blockSizes.size < 8 && (at = start.indexOf("littlefs", at)) >= 0; at++) {
    const block = at - MAGIC;
    if (block + GEOMETRY + 8 > start.length) break;
    const [blockSize, count] = [0, 4].map((offset) => start.readUInt32LE(block + GEOMETRY + offset));
    // A superblock starts a block, though not always one of the first two.
    if (block % blockSize !== 0) continue;
    blockSizes.add(blockSize);
    if (blockSize * count <= IMAGE_MAX) size = Math.max(size, blockSize * count);
  }
  const possible = [...blockSizes].filter((blockSize) => blockSize >= BLOCK_SIZE_MIN && blockSize <= BLOCK_SIZE_MAX);
  return { blockSizes: [...possible, BLOCK_SIZE_MIN], size };
}

/** A mounted image. Some tools leave out the unused end of a volume, so the file may be shorter than it. */
export interface Image {
  readonly file: string;
  readonly files: Directory;
  readonly length: number;
  readonly flash: ImageFlash;
}

/** Mounts what is left in a copy of an image file, whatever its geometry. */
export function openImage(file: string): Image {
  if (statSync(file).size > IMAGE_MAX) throw coded("EFBIG", `${file} is larger than 1 GiB`);
  const image = readFileSync(file);
  const { blockSizes, size } = geometriesOf(image);
  let failure: unknown;
  let warned = false;
  for (const blockSize of blockSizes) {
    const flash = new ImageFlash(image, blockSize, size);
    try {
      return { file, files: mount(flash, { salvage: true }), length: image.length, flash };
    } catch (error) {
      if (codeOf(error) !== "ENOFS") failure ??= error;
    } finally {
      // Without its newer block, a directory reads as it was earlier, and nothing else would show that.
      if (flash.overruns > 0 && !warned) {
        console.error("spi-nor: warning: the image is shorter than its volume; the rest is taken to be erased");
        warned = true;
      }
    }
  }
  throw failure ?? coded("ENOFS", `${file} is not a littlefs image`);
}
