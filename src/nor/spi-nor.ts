import { type ByteBuffer, bytesOf, checkSlice } from "../base/bytes.js";
import { ADDRESS_NAME, checkOptional, checkRange, checkType, withBytesDone } from "../base/errors.js";
import type { PreparedPageRun, PreparedRead } from "../bus/bus.js";
import { IN_DOUBT } from "../bus/guard.js";
import type { Range } from "../chip/parameters.js";
import { abandonErase } from "./change/erase.js";
import { checkErasable } from "./change/erase-plan.js";
import { type AsyncOptions, Jobs } from "./change/jobs.js";
import { readDuringChanges } from "./change/read-during-changes.js";
import { takeStep, type Work, workOf } from "./change/steps.js";
import { writeSome } from "./change/write.js";
import { lockOtp, type OtpRegion, otpRegions, readOtp, readUniqueId, writeOtp } from "./features/otp.js";
import { powerDown, resetChip } from "./features/power.js";
import {
  isLocked,
  isStatusLocked,
  lock,
  lockedRange,
  mayBeLocked,
  setStatusLock,
  unlock,
} from "./features/protection.js";
import { type BootRead, bootReadOf, dumpSfdp, infoOf, type SpiNorInfo } from "./info.js";
import { ACTIVE, type Device } from "./link/device.js";
import type { Route } from "./link/routes.js";
import { activate } from "./open/activate.js";
import { checkOptions, type SpiNorOptions } from "./open/options.js";
import { isBrownOut, withRetries } from "./open/retry.js";
import { Session } from "./session.js";

/** The keys of the methods through which the self-test reaches the device. They are not part of the interface. */
export const DEVICE = Symbol("device");
export const WITH_DEVICE = Symbol("withDevice");

/** Shuts the direct write path: no address compares as below NaN, not even a negative one. */
const NEVER = NaN;

/** A SPI NOR flash chip. */
export class SpiNor {
  // The direct paths: most reads and writes are one call to the bus, which checks the arguments. A write may take its
  // direct path if it ends by `#directWriteEnd`. XS searches fields in order, so these come first.
  #directRead: PreparedRead | undefined;
  #directWriteEnd = NEVER;
  #directWrite!: PreparedPageRun;
  readonly #session: Session;
  #jobs: Jobs | undefined;
  #info: SpiNorInfo | undefined;
  #infoRoute: Route | undefined;

  /** Recovers, identifies and configures the chip. Throws `ENOCHIP` or `EUNKNOWNCHIP` if it cannot. */
  constructor(options: SpiNorOptions) {
    checkOptions(options);
    this.#session = new Session({ ...options });
    this.#updateDirectPaths();
  }

  /** What the driver found, and what it chose. */
  get info(): SpiNorInfo {
    const { device } = this.#session;
    if (!this.#info || this.#infoRoute !== (device.unproven ?? device.route)) this.#info = infoOf(device);
    this.#infoRoute = device.unproven ?? device.route;
    return this.#info;
  }

  /** Fills `buffer`, or `length` bytes of it from `offset`, from `address`. Returns the number of bytes. */
  read(buffer: ByteBuffer, address: number, offset?: number, length?: number): number {
    return (
      this.#directRead?.run(address, buffer, offset, length) || this.#read(bytesOf(buffer), address, offset, length)
    );
  }

  /** Programs `buffer`, or `length` bytes of it from `offset`, at `address`. It does not erase first. */
  write(buffer: ByteBuffer, address: number, offset = 0, length?: number): void {
    let done: number | undefined;
    try {
      if (length === undefined) length = buffer.byteLength - offset;
      if (address + length <= this.#directWriteEnd && length > 0) {
        done = this.#directWrite.run(address, buffer, offset, length);
        if (done === length) return;
      }
    } catch (error) {
      // Wrong arguments end up here too.
      this.#checkTransfer(bytesOf(buffer), address, offset, length);
      done = this.#afterDirectWriteFailed(error);
    }
    this.#write(bytesOf(buffer), address, offset, length, done);
  }

  /** Erases exactly this range, with the fastest mix of commands, or throws `EALIGN` and erases nothing. */
  erase(address: number, byteLength: number): void {
    const work = this.#eraseWork(address, byteLength);
    const session = this.#session;
    this.#begin(address, byteLength);
    try {
      while (work.at < work.end) takeStep(session.device, work, true);
    } catch (error) {
      abandonErase(session.device);
      throw withBytesDone(session.fail(error), work.at - address);
    } finally {
      this.#end();
    }
  }

  /** Like `read`, in steps between which the event loop runs. */
  readAsync(buffer: ByteBuffer, address: number, options?: AsyncOptions): Promise<void> {
    return this.#queue(() => this.#transferWork("read", buffer, address), options);
  }

  /** Like `write`, a page at a time. Leave `buffer` unchanged until it is done. */
  writeAsync(buffer: ByteBuffer, address: number, options?: AsyncOptions): Promise<void> {
    return this.#queue(() => this.#transferWork("write", buffer, address), options);
  }

  /** Like `erase`, while the event loop runs. A `read` elsewhere suspends it, if the chip can. */
  eraseAsync(address: number, byteLength: number, options?: AsyncOptions): Promise<void> {
    return this.#queue(() => this.#eraseWork(address, byteLength), options);
  }

  /** Adds exactly this range to what is write-protected, or throws `EINEXACT` and names the nearest. */
  lock(address: number, byteLength: number): void {
    this.#checkRange(address, byteLength);
    this[WITH_DEVICE]((device) => lock(device, { address, byteLength }), address, byteLength);
  }

  /**
   * Takes exactly this range out of what is write-protected, or throws `EINEXACT` and names the nearest. The whole chip
   * can be unlocked even where `info.features` lacks `protection`.
   */
  unlock(address: number, byteLength: number): void {
    this.#checkRange(address, byteLength);
    // Asynchronous calls that were made before this one must still fail on the lock, so they go first.
    const locked = this.#session.hasJobs ? this[WITH_DEVICE](mayBeLocked) : { address, byteLength };
    this[WITH_DEVICE]((device) => unlock(device, { address, byteLength }), locked.address, locked.byteLength);
  }

  /** Whether all of this range is write-protected. */
  isLocked(address: number, byteLength: number): boolean {
    this.#checkRange(address, byteLength);
    return this[WITH_DEVICE]((device) => isLocked(device, { address, byteLength }));
  }

  /** From the first write-protected byte to the last. Its length is 0 if there is none. */
  lockedRange(): Range {
    return this[WITH_DEVICE](lockedRange);
  }

  /** While this lock is set and the WP# pin is low, the chip refuses any change of its protection. */
  setStatusLock(locked: boolean): void {
    this[WITH_DEVICE]((device) => setStatusLock(device, locked));
  }

  /** Whether the status-register lock is set. */
  isStatusLocked(): boolean {
    return this[WITH_DEVICE](isStatusLocked);
  }

  /** The regions of one-time programmable memory. */
  otpRegions(): OtpRegion[] {
    return this[WITH_DEVICE](otpRegions);
  }

  /** Fills `buffer` from the one-time programmable memory. */
  readOtp(buffer: ByteBuffer, offset: number): void {
    this[WITH_DEVICE]((device) => readOtp(device, bytesOf(buffer), offset));
  }

  /** Programs the one-time programmable memory, and reads it back. */
  writeOtp(buffer: ByteBuffer, offset: number): void {
    this[WITH_DEVICE]((device) => writeOtp(device, bytesOf(buffer), offset));
  }

  /** Locks the region with this index in `otpRegions()`. Nothing can undo it. */
  lockOtp(region: number, confirmation: "permanently"): void {
    this[WITH_DEVICE]((device) => lockOtp(device, region, confirmation));
  }

  /** The number that the factory gave this one chip: 8 to 16 bytes. */
  uniqueId(): Uint8Array {
    return this[WITH_DEVICE](readUniqueId);
  }

  /** Finishes any asynchronous calls, and enters deep power-down. The next call wakes the chip. */
  powerDown(): void {
    this.#whenIdle(powerDown, 0, Infinity);
  }

  /** Leaves every mode, so that the host may sleep, or cut the chip's power. The next call sets the chip up again. */
  prepareForSleep(): void {
    this.#whenIdle(() => this.#session.prepareForSleep(), 0, Infinity);
  }

  /** Resets the chip, by its pin too if there is one, and sets it up again. A running erase finishes first. */
  reset(): void {
    this.#whenIdle(resetChip);
  }

  /** The raw SFDP tables, as text that `spi-nor sfdp` reads. */
  dumpSfdp(): string {
    return dumpSfdp(this.#session.device);
  }

  /** How a boot stage can read this chip. Throws `ENOTSUP` if one command is not enough. */
  bootRead(): BootRead {
    return bootReadOf(this.#session.device);
  }

  /** Leaves the chip in its power-on state. Unfinished asynchronous calls fail with `ECLOSED`. The bus stays open. */
  close(): void {
    const session = this.#session;
    if (session.isClosed) return;
    try {
      if (session.hasJobs) session.run(() => this.#jobs?.abandon());
      session.close();
    } finally {
      this.#updateDirectPaths();
    }
  }

  /** @internal */
  [DEVICE](): Device {
    this.#session.checkOpen();
    return this.#session.device;
  }

  /** @internal As `#whenIdle`, on an active chip, and again after a brown-out. */
  [WITH_DEVICE]<T>(task: (device: Device) => T, address = 0, length = 0): T {
    const attempt = (device: Device): T => {
      activate(device);
      return task(device);
    };
    return this.#whenIdle((device) => withRetries(device, attempt), address, length);
  }

  /** Runs `task` as one call, once no erase is running and asynchronous calls have done their share of the range. */
  #whenIdle<T>(task: (device: Device) => T, address = 0, length = 0): T {
    this.#begin(address, length);
    try {
      return task(this.#session.device);
    } catch (error) {
      throw this.#session.fail(error);
    } finally {
      this.#end();
    }
  }

  /** The full path of a read. */
  #read(bytes: Uint8Array, address: number, offset = 0, given?: number): number {
    const session = this.#session;
    const length = this.#checkTransfer(bytes, address, offset, given);
    session.begin();
    try {
      if (session.hasJobs) this.#jobs?.makeWay(address, address + length, false);
      readDuringChanges(session.device, this.#jobs, address, bytes, offset, length);
      return length;
    } catch (error) {
      throw session.fail(error);
    } finally {
      this.#end();
    }
  }

  /** Returns `IN_DOUBT` after a brown-out, so that the full path writes the data again. Any other error is thrown. */
  #afterDirectWriteFailed(error: unknown): number {
    try {
      if (isBrownOut(this.#session.device.port, error)) return IN_DOUBT;
    } catch {
      // The caller is about to hear of the failure that came first.
    }
    this.#session.fail(error);
    this.#updateDirectPaths();
    throw withBytesDone(error, 0);
  }

  /** The full path of a write. `direct` is what the direct path returned, if it ran and fell short. */
  #write(
    bytes: Uint8Array,
    address: number,
    offset: number,
    given: number | undefined,
    direct: number | undefined,
  ): void {
    const length = this.#checkTransfer(bytes, address, offset, given);
    this.#begin(address, length);
    let done = 0;
    // Like that of `erase`, this loop is no function of its own, because the deepest stack passes through it.
    try {
      if (direct !== undefined) done = writeSome(this.#session.device, address, bytes, offset, length, direct);
      while (done < length)
        done += writeSome(this.#session.device, address + done, bytes, offset + done, length - done);
    } catch (error) {
      throw withBytesDone(this.#session.fail(error), done);
    } finally {
      this.#end();
    }
  }

  /** Returns the length, which is by default the rest of the buffer. */
  #checkTransfer(bytes: Uint8Array, address: number, offset: number, length: number | undefined): number {
    if (length === undefined) length = Number.isInteger(offset) ? bytes.length - offset : 0;
    checkSlice(bytes, offset, length);
    this.#checkRange(address, length);
    return length;
  }

  #checkRange(address: number, length: number): void {
    const session = this.#session;
    session.checkOpen();
    checkRange(ADDRESS_NAME, address, length, session.device.chip.sizeBytes);
  }

  #eraseWork(address: number, length: number): Work {
    this.#checkRange(address, length);
    checkErasable(this.#session.device.chip, address, address + length);
    return workOf("erase", address, address + length);
  }

  #transferWork(kind: "read" | "write", buffer: ByteBuffer, address: number): Work {
    const bytes = bytesOf(buffer);
    this.#checkRange(address, bytes.length);
    return workOf(kind, address, address + bytes.length, bytes);
  }

  #queue(describe: () => Work, options: AsyncOptions = {}): Promise<void> {
    try {
      checkType("the options", options, "object");
      checkOptional("onProgress", options.onProgress, "function");
      checkOptional("signal", options.signal ?? undefined, "object");
      const promise = (this.#jobs ??= new Jobs(this.#session)).add(describe(), options);
      this.#updateDirectPaths();
      return promise;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Begins a call that changes this range: earlier calls do their share of it first, and a running command ends. */
  #begin(address: number, length: number): void {
    const session = this.#session;
    session.begin();
    if (!session.hasJobs) return;
    this.#jobs?.makeWay(address, address + length, true);
    this.#jobs?.finishCommand();
  }

  #end(): void {
    try {
      this.#session.end();
    } finally {
      this.#updateDirectPaths();
    }
  }

  /** Opens the direct paths if the chip is active and idle and the session allows them, and otherwise shuts them. */
  #updateDirectPaths(): void {
    const session = this.#session;
    const { device } = session;
    this.#directRead = undefined;
    this.#directWriteEnd = NEVER;
    if (session.hasJobs || session.isClosed || !session.allowsDirect || device.state !== ACTIVE) return;
    const { directRead } = device;
    if (!directRead || device.unproven) return;
    this.#directRead = directRead;
    const { pageRun } = device.prepared;
    if (!pageRun || device.options.verify) return;
    this.#directWrite = pageRun;
    this.#directWriteEnd = device.addressing.window;
  }
}
