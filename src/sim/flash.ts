import { type ByteBuffer, bytesOf, checkSlice, hex } from "../base/bytes.js";
import type { Clock } from "../base/clock.js";
import { checkInteger, coded } from "../base/errors.js";
import type { Flash, FlashStatus } from "../base/flash.js";
import { sleep } from "../base/schedule.js";
import { parseSize, type Size } from "../base/size.js";
import { Cells } from "./cells.js";
import { type Cut, PowerSupply } from "./power.js";
import { record, type Violation } from "./violation.js";

/** The shape of a `SimulatedFlash`. */
export interface SimulatedFlashOptions {
  readonly size: Size;
  /** The erase unit; 4096 by default. */
  readonly blockLength?: number | undefined;
  /** Above 1, programming part of a unit, or a unit twice between erases, is a violation. */
  readonly writeAlign?: number | undefined;
  /** A write is split at multiples of this, and the power can fail in each piece; 256 by default. */
  readonly pageSize?: number | undefined;
  /** A larger erase unit, used as one operation wherever it fits. */
  readonly largeEraseLength?: number | undefined;
  readonly largeEraseOffset?: number | undefined;
  /** `false` leaves only what ECMA-419 defines, as on Moddable's own Flash objects. */
  readonly extras?: boolean | undefined;
  /** By default the flash has a supply of its own. */
  readonly power?: PowerSupply | undefined;
  /** With a clock, programs and erases take the typical times of a W25Q part. Without one they take none. */
  readonly clock?: Clock | undefined;
}

/** A program or erase that has begun. Given a cut, it leaves what that cut would. */
type PendingChange = (cut?: Cut) => void;

/**
 * An ECMA-419 Flash object straight over simulated cells, with no chip or bus between: fast enough for millions of
 * power cuts.
 */
export class SimulatedFlash implements Flash {
  readonly cells: Cells;
  readonly power: PowerSupply;
  readonly violations: Violation[] = [];
  /** Calls of `read`, pages programmed, and erase operations, with their bytes. Tests may reset them. */
  readonly counts = { reads: 0, bytesRead: 0, programs: 0, bytesProgrammed: 0, erases: 0, bytesErased: 0 };
  declare readonly readRange?: NonNullable<Flash["readRange"]>;
  declare readonly writeRange?: NonNullable<Flash["writeRange"]>;
  declare readonly eraseBlockAsync?: NonNullable<Flash["eraseBlockAsync"]>;
  readonly #options: SimulatedFlashOptions;
  readonly #status: FlashStatus;
  #running: PendingChange | undefined;
  /** The asynchronous erases that have not ended, oldest first. Each step begins one erase and yields its time. */
  #erasures: Iterator<number, void>[] = [];
  /** The bytes that they cover. */
  #pendingRanges: (readonly [number, number])[] = [];
  #boots = 0;
  #closed = false;

  constructor(options: SimulatedFlashOptions) {
    const { blockLength = 4096, writeAlign = 1, pageSize = 256, largeEraseLength, largeEraseOffset = 0 } = options;
    const size = parseSize(options.size);
    for (const [name, value] of Object.entries({ blockLength, writeAlign, pageSize, size })) {
      checkInteger(name, value, 1, 2 ** 32);
    }
    if (
      size % blockLength ||
      blockLength % writeAlign ||
      ((largeEraseLength ?? 0) % blockLength) + (largeEraseOffset % blockLength)
    ) {
      throw coded(
        "EINVAL",
        "the size and large erases must be whole blocks, and a block whole write units",
        RangeError,
      );
    }
    const extras = options.extras ?? true;
    this.#options = options;
    this.#status = Object.freeze({
      size,
      blockLength,
      blocks: size / blockLength,
      ...((extras || writeAlign > 1) && { writeAlign, eraseValue: 0xff }),
      ...(extras && largeEraseLength && { largeEraseLength, largeEraseOffset }),
    });
    this.cells = new Cells(size, blockLength, writeAlign);
    this.power = options.power ?? new PowerSupply();
    this.power.connect({ powerOff: (cut) => this.#powerOff(cut), powerOn: () => this.#powerOn() });
    if (!extras) return;
    this.readRange = this.#read.bind(this);
    this.writeRange = this.#write.bind(this);
    this.eraseBlockAsync = this.#eraseAsync.bind(this);
  }

  /** An open flash with the same contents, wear and faults, on `power` or a new supply. It copies no data. */
  clone(power?: PowerSupply): SimulatedFlash {
    const clone = new SimulatedFlash({ ...this.#options, power });
    clone.cells.copyFrom(this.cells);
    return clone;
  }

  read(byteLength: number, byteOffset: number): ArrayBuffer;
  read(buffer: ByteBuffer, byteOffset: number): number;
  read(target: ByteBuffer | number, byteOffset: number): ArrayBuffer | number {
    if (typeof target === "number") this.#checkRange(byteOffset, target, this.cells.size);
    const bytes = typeof target === "number" ? new Uint8Array(target) : bytesOf(target);
    this.#read(bytes, byteOffset, 0, bytes.length);
    return typeof target === "number" ? (bytes.buffer as ArrayBuffer) : bytes.length;
  }

  write(buffer: ByteBuffer, byteOffset: number): void {
    this.#write(buffer, byteOffset, 0, bytesOf(buffer).length);
  }

  eraseBlock(start: number, end = start + 1): void {
    this.#checkRange(start, end - start, this.#status.blocks);
    this.#erasures.push(this.#erase(start, end));
    this.#finishErasures();
  }

  status(): FlashStatus {
    this.#checkOpen();
    return this.#status;
  }

  /** The flash opens again when its power restarts. */
  close(): void {
    this.#closed = true;
  }

  #read(buffer: ByteBuffer, address: number, offset: number, length: number): void {
    const bytes = this.#checkTransfer(buffer, address, offset, length);
    // A read elsewhere suspends an erase. One that could see half-erased cells waits for it.
    if (
      this.#erasures.length > 0 &&
      this.#pendingRanges.some(([from, to]) => address < to && address + length > from)
    ) {
      this.#finishErasures();
    }
    this.counts.reads++;
    this.counts.bytesRead += length;
    this.cells.read(address, bytes, offset, length);
  }

  #write(buffer: ByteBuffer, address: number, offset: number, length: number): void {
    const bytes = this.#checkTransfer(buffer, address, offset, length);
    const { writeAlign = 1, pageSize = 256, clock } = this.#options;
    this.#finishErasures();
    if (address % writeAlign || length % writeAlign) {
      record(this.violations, "misaligned", `${length} bytes at ${hex(address)}h are not whole units of ${writeAlign}`);
    }
    if (length > 0 && this.cells.isProgrammed(address, length)) {
      record(this.violations, "double-program", `${length} bytes at ${hex(address)}h were already programmed`);
    }
    for (let done = 0, count = 0; done < length; done += count) {
      count = Math.min(length - done, pageSize - ((address + done) % pageSize));
      this.counts.programs++;
      this.counts.bytesProgrammed += count;
      this.#begin((cut) => this.cells.program(address + done, bytes, offset + done, count, cut));
      clock?.delay(30 + (370 * count) / 256);
      this.#end();
    }
  }

  *#erase(start: number, end: number): Generator<number, void> {
    const { blockLength, largeEraseLength = Infinity, largeEraseOffset = 0 } = this.#status;
    for (let at = start * blockLength, length = 0; at < end * blockLength; at += length) {
      const large = (at - largeEraseOffset) % largeEraseLength === 0 && at + largeEraseLength <= end * blockLength;
      length = large ? largeEraseLength : blockLength;
      this.counts.erases++;
      this.counts.bytesErased += length;
      this.#begin((cut) => this.cells.erase(at, length, cut));
      yield length <= 4096 ? 45_000 : length <= 32_768 ? 120_000 : 150_000;
      this.#end();
    }
  }

  async #eraseAsync(start: number, end = start + 1): Promise<void> {
    const { blocks, blockLength } = this.#status;
    const { clock } = this.#options;
    this.#checkRange(start, end - start, blocks);
    const boots = this.#boots;
    const erasure = this.#erase(start, end);
    this.#erasures.push(erasure);
    this.#pendingRanges.push([start * blockLength, end * blockLength]);
    while (this.#erasures.includes(erasure)) {
      const us = this.#erasures[0] === erasure ? this.#stepErasure() : 1000;
      if (us > 0) await (clock && sleep(clock, us));
      this.power.check();
      if (boots !== this.#boots) throw coded("EPOWER", "the power was cut during the erase");
    }
  }

  /** Moves the oldest erasure on, and returns how long to wait before the next step. */
  #stepErasure(): number {
    const step = this.#erasures[0].next();
    if (!step.done) return step.value;
    this.#erasures.shift();
    if (this.#erasures.length === 0) this.#pendingRanges = [];
    return 0;
  }

  #finishErasures(): void {
    while (this.#erasures.length > 0) {
      const us = this.#stepErasure();
      this.#options.clock?.delay(us);
    }
  }

  #begin(work: PendingChange): void {
    this.#running = work;
    this.power.countOperation();
    this.power.check();
  }

  #end(cut?: Cut): void {
    this.#running?.(cut);
    this.#running = undefined;
  }

  #powerOff(cut: Cut): void {
    this.#end(cut);
    this.#erasures = [];
    this.#pendingRanges = [];
  }

  #powerOn(): void {
    this.#boots++;
    this.#closed = false;
    this.cells.powerOn();
  }

  #checkTransfer(buffer: ByteBuffer, address: number, offset: number, length: number): Uint8Array {
    const bytes = bytesOf(buffer);
    checkSlice(bytes, offset, length);
    this.#checkRange(address, length, this.cells.size);
    return bytes;
  }

  /** ECMA-419's hosts throw a plain Error here. */
  #checkRange(start: number, count: number, limit: number): void {
    this.#checkOpen();
    if (start >= 0 && count >= 0 && start + count <= limit && (start % 1) + (count % 1) === 0) return;
    throw coded("ERANGE", `${start} to ${start + count} lies outside 0 to ${limit}`);
  }

  #checkOpen(): void {
    this.power.check();
    if (this.#closed) throw coded("ECLOSED", "the flash is closed");
  }
}
