import type { ByteBuffer } from "./bytes.js";

/** What `Flash.status()` returns. ECMA-419 has the first three; the rest are optional extras. */
export interface FlashStatus {
  readonly size: number;
  /** The erase unit. */
  readonly blockLength: number;
  readonly blocks: number;
  /** Above 1, each aligned unit of this many bytes may be programmed only once between erases. */
  readonly writeAlign?: number;
  /** What an erased byte reads as. */
  readonly eraseValue?: number;
  /** A larger unit that erases faster than its blocks would one by one. `eraseBlock` uses it wherever it fits. */
  readonly largeEraseLength?: number;
  /** The byte offset at which the first such unit starts. */
  readonly largeEraseOffset?: number;
}

/** The key of a method that only partitions have. It is not part of the interface. */
export const CHECK_LAYOUT = Symbol("checkLayout");

/**
 * Throws `ELAYOUT` if `flash` is a partition, and what the chip holds contradicts putting it to this use. It only
 * reads.
 */
export function checkLayout(flash: Flash, use: "files" | "grow" | "format"): void {
  if (CHECK_LAYOUT in flash) (flash as { [CHECK_LAYOUT](use: string): void })[CHECK_LAYOUT](use);
}

/** The same check for an updater, in steps between which it lets the event loop run. */
export function layoutCheckSteps(flash: Flash): Iterable<void> | undefined {
  type Checkable = { [CHECK_LAYOUT](use: string, inSteps: true): Iterable<void> | undefined };
  return CHECK_LAYOUT in flash ? (flash as Checkable)[CHECK_LAYOUT]("update", true) : undefined;
}

/** An ECMA-419 Flash object. The optional methods are extras, which Moddable's own objects lack. */
export interface Flash {
  /** Returns `byteLength` bytes in a new buffer. */
  read(byteLength: number, byteOffset: number): ArrayBuffer;
  /** Fills `buffer` and returns its length. */
  read(buffer: ByteBuffer, byteOffset: number): number;
  /** Programs without erasing. */
  write(buffer: ByteBuffer, byteOffset: number): void;
  /** Erases the blocks from index `start` up to, but not including, `end`, which defaults to `start + 1`. */
  eraseBlock(start: number, end?: number): void;
  status(): FlashStatus;
  close(): void;
  /** Reads into `length` bytes of `buffer` from `offset`, allocating nothing. */
  readRange?(buffer: ByteBuffer, byteOffset: number, offset: number, length: number): void;
  /** Programs `length` bytes of `buffer` from `offset`, allocating nothing. */
  writeRange?(buffer: ByteBuffer, byteOffset: number, offset: number, length: number): void;
  /** Like `eraseBlock`, while the event loop runs. Calls made meanwhile are safe, but may have to wait for it. */
  eraseBlockAsync?(start: number, end?: number): Promise<void>;
}
