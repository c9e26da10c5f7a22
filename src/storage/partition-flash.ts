import { type ByteBuffer, bytesOf, checkSlice } from "../base/bytes.js";
import { coded, NUMBER } from "../base/errors.js";
import { CHECK_LAYOUT, type Flash, type FlashStatus } from "../base/flash.js";
import type { Use } from "./layout-check.js";
import type { Placement } from "./placement.js";
import type { Memory } from "./memory.js";
import { type Steps, withoutPause } from "./survey.js";

/** A partition's status. */
export interface PartitionStatus extends FlashStatus {
  /** Where it starts on the chip. */
  readonly address: number;
}

/** Does the quick part of a check of the layout, and returns the rest if there is any. */
type LayoutCheck = (use: Use) => Steps | undefined;

const CLOSED = -1;

/** Coerces as Moddable's native objects do, with their kinds of error. */
function integerOf(value: unknown, name: string): number {
  if (typeof value === NUMBER) return Math.trunc(value as number);
  if (value === undefined) throw coded("EINVAL", `${name} is missing`, SyntaxError);
  try {
    return Math.trunc(value as number);
  } catch {
    throw coded("EINVAL", `${name} must be a number, not ${typeof value}`, TypeError);
  }
}

export function checkFormat(format: unknown): void {
  if (format !== "buffer") throw coded("EINVAL", 'the only format is "buffer"', RangeError);
}

/** The largest erase that works all over a range. */
function largestErase({ info }: Memory, address: number, size: number): number {
  let largest = Infinity;
  let start = 0;
  for (const { sizeBytes, eraseSizes } of info.sectorMap) {
    if (start < address + size && start + sizeBytes > address) largest = Math.min(largest, Math.max(0, ...eraseSizes));
    start += sizeBytes;
  }
  return largest;
}

/** An open partition: an ECMA-419 Flash object, with all the optional extras. */
export class PartitionFlash implements Flash {
  #readableSize: number;
  readonly #memory: Memory;
  readonly #address: number;
  /** `CLOSED` until the layout has been checked. So a write's range check also sends the first write to `#admit`. */
  #writableSize = CLOSED;
  readonly #blockLength: number;
  readonly #writable: boolean;
  readonly #check: LayoutCheck;
  /** Kept, because every mount asks for the status. */
  #largestErase: number | undefined;

  /** @internal */
  constructor(memory: Memory, { address, size, blockLength }: Placement, writable: boolean, check: LayoutCheck) {
    this.#readableSize = size;
    this.#memory = memory;
    this.#address = address;
    this.#blockLength = blockLength;
    this.#writable = writable;
    this.#check = check;
  }

  get format(): "buffer" {
    return "buffer";
  }

  set format(format: "buffer") {
    checkFormat(format);
  }

  read(byteLength: number, byteOffset: number): ArrayBuffer;
  read(buffer: ByteBuffer, byteOffset: number): number;
  read(target: number | ByteBuffer, byteOffset: number): ArrayBuffer | number {
    PartitionFlash.#checkOpen(this);
    const at = integerOf(byteOffset, "byteOffset");
    if (typeof target === "object") {
      const bytes = bytesOf(target);
      this.readRange(bytes, at, 0, bytes.length);
      return bytes.length;
    }
    const length = integerOf(target, "byteLength");
    if (!(length >= 0 && length <= this.#readableSize)) throw this.#refusal();
    const buffer = new ArrayBuffer(length);
    this.readRange(buffer, at, 0, length);
    return buffer;
  }

  write(buffer: ByteBuffer, byteOffset: number): void {
    PartitionFlash.#checkOpen(this);
    const at = integerOf(byteOffset, "byteOffset");
    const bytes = bytesOf(buffer);
    this.writeRange(bytes, at, 0, bytes.length);
  }

  readRange(buffer: ByteBuffer, byteOffset: number, offset: number, length: number): void {
    if (
      typeof byteOffset === NUMBER &&
      typeof length === NUMBER &&
      byteOffset >= 0 &&
      byteOffset + length <= this.#readableSize
    )
      this.#memory.read(buffer, this.#address + byteOffset, offset, length);
    else throw this.#refusal(byteOffset, length);
  }

  writeRange(buffer: ByteBuffer, byteOffset: number, offset: number, length: number): void {
    if (!(
      typeof byteOffset === NUMBER &&
      typeof length === NUMBER &&
      byteOffset >= 0 &&
      byteOffset + length <= this.#writableSize
    ))
      this.#admit(byteOffset, length, buffer, offset);
    this.#memory.write(buffer, this.#address + byteOffset, offset, length);
  }

  eraseBlock(start: number, end?: number): void {
    PartitionFlash.#checkOpen(this);
    this.#memory.erase(...this.#blocks(start, end));
  }

  async eraseBlockAsync(start: number, end?: number): Promise<void> {
    PartitionFlash.#checkOpen(this);
    return this.#memory.eraseAsync(...this.#blocks(start, end));
  }

  status(): PartitionStatus {
    PartitionFlash.#checkOpen(this);
    const size = this.#readableSize;
    const address = this.#address;
    const blockLength = this.#blockLength;
    const { writeAlign } = this.#memory.info;
    const status = { size, blockLength, blocks: size / blockLength, writeAlign, eraseValue: 0xff, address };
    const large = (this.#largestErase ??= largestErase(this.#memory, address, size));
    const largeEraseOffset = (large - (address % large)) % large;
    const helps = large > blockLength && large % blockLength === 0 && largeEraseOffset % blockLength === 0;
    return helps ? { ...status, largeEraseLength: large, largeEraseOffset } : status;
  }

  close(): void {
    PartitionFlash.#checkReceiver(this);
    this.#readableSize = this.#writableSize = CLOSED;
  }

  /** @internal */
  [CHECK_LAYOUT](use: Use, inSteps = false): Steps | undefined {
    PartitionFlash.#checkOpen(this);
    this.#writableSize = CLOSED;
    const steps = this.#check(use);
    if (inSteps) return steps;
    if (steps) withoutPause(steps);
    return undefined;
  }

  /** Checks a change's arguments and the layout. If both pass, later writes go straight to the chip. */
  #admit(byteOffset: number, length: number, buffer?: ByteBuffer, offset = 0): void {
    const size = this.#readableSize;
    if (size !== CLOSED && !this.#writable) throw coded("EROFS", 'the partition was opened in mode "r"');
    if (!(
      Number.isInteger(byteOffset) &&
      Number.isInteger(length) &&
      byteOffset >= 0 &&
      length >= 0 &&
      byteOffset + length <= size
    ))
      throw this.#refusal(byteOffset, length);
    if (buffer) checkSlice(bytesOf(buffer), offset, length);
    this[CHECK_LAYOUT]("raw");
    this.#writableSize = size;
  }

  #blocks(start: number, end: number | undefined): [number, number] {
    const blockLength = this.#blockLength;
    const first = integerOf(start, "start");
    const last = end === undefined ? first + 1 : integerOf(end, "end");
    this.#admit(first * blockLength, (last - first) * blockLength);
    return [this.#address + first * blockLength, (last - first) * blockLength];
  }

  #refusal(byteOffset = 0, length = 0): Error {
    if (this.#readableSize === CLOSED) return coded("ECLOSED", "the partition is closed", SyntaxError);
    if (typeof byteOffset !== NUMBER || typeof length !== NUMBER)
      return coded("EINVAL", "byteOffset and length must be numbers; convert a BigInt with Number()", TypeError);
    return coded("ERANGE", `that lies outside the partition's ${this.#readableSize} bytes`);
  }

  static #checkReceiver(receiver: unknown): asserts receiver is PartitionFlash {
    if (typeof receiver !== "object" || !receiver || !(#memory in receiver))
      throw coded("EINVAL", "not a partition", SyntaxError);
  }

  static #checkOpen(receiver: unknown): void {
    PartitionFlash.#checkReceiver(receiver);
    if (receiver.#readableSize === CLOSED) throw receiver.#refusal();
  }
}
