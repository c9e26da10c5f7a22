import { bytesOf, type ByteBuffer } from "../../../src/base/bytes.js";
import type { Flash, FlashStatus } from "../../../src/base/flash.js";
import { endOf, readAt, type Segment } from "../input/segments.js";

export const IMAGE_MAX = 2 ** 30;

/** An image in memory, from `start` on, as a Flash object. Whatever the image lacks reads as erased. */
export class ImageFlash implements Flash {
  /** How many bytes there are up to the end of the image. */
  readonly length: number;
  /** Counts the reads that went beyond it. */
  overruns = 0;
  /** The blocks in which a read has started. */
  readonly blocksRead = new Set<number>();
  readonly #segments: readonly Segment[];
  readonly #start: number;
  readonly #status: FlashStatus;

  /** Only an image of one segment, with a `start` of 0, may be changed. */
  constructor(segments: readonly Segment[], start: number, blockLength: number, size: number) {
    this.length = Math.min(size, endOf(segments[segments.length - 1]) - start);
    this.#segments = segments;
    this.#start = start;
    this.#status = { size, blockLength, blocks: Math.floor(size / blockLength) };
  }

  read(byteLength: number, byteOffset: number): ArrayBuffer;
  read(buffer: ByteBuffer, byteOffset: number): number;
  read(target: ByteBuffer | number, byteOffset: number): ArrayBuffer | number {
    const bytes = typeof target === "number" ? new Uint8Array(target) : bytesOf(target);
    if (byteOffset + bytes.length > this.length) this.overruns++;
    this.blocksRead.add(Math.floor(byteOffset / this.#status.blockLength));
    readAt(this.#segments, this.#start + byteOffset, bytes);
    return typeof target === "number" ? (bytes.buffer as ArrayBuffer) : bytes.length;
  }

  write(buffer: ByteBuffer, byteOffset: number): void {
    this.#segments[0].bytes.set(bytesOf(buffer), byteOffset);
  }

  eraseBlock(start: number, end = start + 1): void {
    this.#segments[0].bytes.fill(0xff, start * this.#status.blockLength, end * this.#status.blockLength);
  }

  status(): FlashStatus {
    return this.#status;
  }

  close(): void {}
}
