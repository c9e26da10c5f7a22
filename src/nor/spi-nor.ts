import { type ByteBuffer, bytesOf, checkSlice } from "../base/bytes.js";
import { ADDRESS_NAME, checkInteger, checkRange, coded, withBytesDone } from "../base/errors.js";
import type { PreparedOperation, PreparedPageRun } from "../bus/bus.js";
import { IN_DOUBT } from "../bus/guard.js";
import { OCTAL_DTR } from "../chip/port.js";
import { forgive, isBrownOut, persist } from "./brown-out.js";
import type { Device } from "./device.js";
import { checkErasable } from "./erase-plan.js";
import { type BootRead, bootReadOf, dumpSfdp, infoOf, type SpiNorInfo } from "./info.js";
import { Jobs, step, type Work } from "./jobs.js";
import { readAndProve } from "./negotiate.js";
import type { AsyncOptions, SpiNorOptions } from "./options.js";
import { lockOtp, type OtpRegion, otpRegions, readOtp, readUniqueId, writeOtp } from "./otp.js";
import { powerDown } from "./power.js";
import { isLocked, isStatusLocked, lock, lockedRange, type Range, setStatusLock, unlock } from "./protection.js";
import { read } from "./read.js";
import type { Route } from "./routes.js";
import { Session } from "./session.js";
import { ACTIVE } from "./state.js";
import { resumeErase, suspendErase } from "./suspend.js";
import { writeSome } from "./write.js";

/** The keys of the methods through which the self-test reaches the device. They are not part of the interface. */
export const DEVICE = Symbol("device");
export const WITH_DEVICE = Symbol("withDevice");

/** No comparison with it holds, not even for a negative address. */
const NEVER = NaN;

/** A SPI NOR flash chip. */
export class SpiNor {
  // While nothing else needs doing, a read or write that ends by these addresses goes straight to the bus, which checks
  // the other arguments. XS searches fields in order, so these come first.
  #directReadEnd = NEVER;
  #directRead!: PreparedOperation;
  #directWriteEnd = NEVER;
  #directWrite!: PreparedPageRun;
  readonly #session: Session;
  #jobs: Jobs | undefined;
  #info: SpiNorInfo | undefined;
  #infoRoute: Route | undefined;

  /** Recovers, identifies and configures the chip. Throws `ENOCHIP` or `EUNKNOWNCHIP` if it cannot. */
  constructor(options: SpiNorOptions) {
    if (typeof options?.bus?.prepare !== "function") throw coded("EINVAL", "SpiNor needs a bus", TypeError);
    checkInteger("idlePowerDownMs", options.idlePowerDownMs ?? 0, 0, 0x7fffffff);
    checkInteger("busyTimeoutMs", options.busyTimeoutMs ?? 0, 0, 0x7fffffff);
    this.#session = new Session({ ...options });
    this.#refresh();
  }

  /** What the driver found, and what it chose. */
  get info(): SpiNorInfo {
    const { device } = this.#session;
    if (!this.#info || this.#infoRoute !== (device.unproven ?? device.route)) this.#info = infoOf(device);
    this.#infoRoute = device.unproven ?? device.route;
    return this.#info;
  }

  /** Fills `buffer`, or `length` bytes of it from `offset`, from `address`. Returns the number of bytes. */
  read(buffer: ByteBuffer, address: number, offset = 0, length = buffer?.byteLength - offset): number {
    if (address + length <= this.#directReadEnd) {
      const moved = this.#directRead.run(address, buffer, offset, length);
      if (moved === length) return length;
      return moved + this.#read(bytesOf(buffer), address + moved, offset + moved, length - moved);
    }
    return this.#read(bytesOf(buffer), address, offset, length);
  }

  /** Programs `buffer`, or `length` bytes of it from `offset`, at `address`. It does not erase first. */
  write(buffer: ByteBuffer, address: number, offset = 0, length = buffer?.byteLength - offset): void {
    let done: number | undefined;
    if (address + length <= this.#directWriteEnd && length > 0) {
      try {
        done = this.#directWrite.run(address, buffer, offset, length);
        if (done === length) return;
      } catch (error) {
        done = this.#afterRunFailed(error);
      }
    }
    this.#write(bytesOf(buffer), address, offset, length, done);
  }

  /** Erases exactly this range, with the fastest mix of commands, or throws `EALIGN` and erases nothing. */
  erase(address: number, byteLength: number): void {
    const work = this.#eraseWork(address, byteLength);
    const session = this.#session;
    this.#begin(address, byteLength);
    try {
      while (work.done < byteLength) step(session.device, work);
    } catch (error) {
      session.device.dropErase();
      throw withBytesDone(session.fail(error), work.done);
    } finally {
      this.#end();
    }
  }

  /** Like `read`, in steps between which the event loop runs. */
  readAsync(buffer: ByteBuffer, address: number, options?: AsyncOptions): Promise<void> {
    return this.#queue(() => this.#transfer("read", buffer, address), options);
  }

  /** Like `write`, a page at a time. Leave `buffer` unchanged until it is done. */
  writeAsync(buffer: ByteBuffer, address: number, options?: AsyncOptions): Promise<void> {
    return this.#queue(() => this.#transfer("write", buffer, address), options);
  }

  /** Like `erase`, while the event loop runs. A `read` elsewhere suspends it, if the chip can. */
  eraseAsync(address: number, byteLength: number, options?: AsyncOptions): Promise<void> {
    return this.#queue(() => this.#eraseWork(address, byteLength), options);
  }

  /** Adds exactly this range to what is write-protected, or throws `EINEXACT` and names the nearest. */
  lock(address: number, byteLength: number): void {
    this.#checkRange(address, byteLength);
    this[WITH_DEVICE]((device) => lock(device, { address, byteLength }));
  }

  /** Takes exactly this range out of what is write-protected, or throws `EINEXACT` and names the nearest. */
  unlock(address: number, byteLength: number): void {
    this.#checkRange(address, byteLength);
    this[WITH_DEVICE]((device) => unlock(device, { address, byteLength }));
  }

  /** Whether all of this range is write-protected. */
  isLocked(address: number, byteLength: number): boolean {
    this.#checkRange(address, byteLength);
    return this[WITH_DEVICE]((device) => isLocked(device, { address, byteLength }));
  }

  /** What is write-protected. Its length is 0 if nothing is. */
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

  /** Enters deep power-down. The next call wakes the chip. */
  powerDown(): void {
    this.#whenIdle(powerDown);
  }

  /** Leaves every mode, so that the host may sleep, or cut the chip's power. The next call sets the chip up again. */
  prepareForSleep(): void {
    this.#whenIdle(() => this.#session.prepareForSleep());
  }

  /** Resets the chip, by its pin too if there is one, and sets it up again. A running erase finishes first. */
  reset(): void {
    this.#whenIdle((device) => {
      device.park();
      device.port.reset();
      persist(device, () => device.activate());
    });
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
      if (session.hasWork) session.run(() => this.#jobs?.abandon());
      session.close();
    } finally {
      this.#refresh();
    }
  }

  /** @internal */
  [DEVICE](): Device {
    this.#session.checkOpen();
    return this.#session.device;
  }

  /** @internal */
  [WITH_DEVICE]<T>(task: (device: Device) => T): T {
    const attempt = (device: Device): T => {
      device.activate();
      return task(device);
    };
    return this.#whenIdle((device) => persist(device, attempt));
  }

  #whenIdle<T>(task: (device: Device) => T): T {
    this.#begin(0, Infinity);
    try {
      return task(this.#session.device);
    } catch (error) {
      throw this.#session.fail(error);
    } finally {
      this.#end();
    }
  }

  #read(bytes: Uint8Array, address: number, offset: number, length: number): number {
    const session = this.#session;
    const { device } = session;
    checkSlice(bytes, offset, length);
    this.#checkRange(address, length);
    session.begin();
    try {
      if (session.hasWork) this.#jobs?.makeWay(address, length, false);
      for (let tries = 0; ; tries++) {
        try {
          if (device.state !== ACTIVE) device.activate();
          const { erasing } = device;
          const isClear = erasing && (address >= erasing.guardEnd || address + length <= erasing.guardStart);
          if (isClear && suspendErase(device, erasing)) {
            read(device, address, bytes, offset, length);
            resumeErase(device, erasing);
          } else {
            if (erasing) this.#jobs?.finishCommand();
            device.activate();
            readAndProve(device, address, bytes, offset, length);
          }
          return length;
        } catch (error) {
          forgive(device, error, tries);
        }
      }
    } catch (error) {
      throw session.fail(error);
    } finally {
      this.#end();
    }
  }

  #afterRunFailed(error: unknown): number {
    try {
      if (isBrownOut(this.#session.device, error)) return IN_DOUBT;
    } catch {
      // The caller is about to hear of the failure that came first.
    }
    this.#session.fail(error);
    this.#refresh();
    throw withBytesDone(error, 0);
  }

  /** `direct` is what a direct page run returned, if one ran. */
  #write(bytes: Uint8Array, address: number, offset: number, length: number, direct: number | undefined): void {
    const { device } = this.#session;
    checkSlice(bytes, offset, length);
    this.#checkRange(address, length);
    this.#begin(address, length);
    let done = 0;
    try {
      if (direct !== undefined) done = writeSome(device, address, bytes, offset, length, direct);
      while (done < length) done += writeSome(device, address + done, bytes, offset + done, length - done);
    } catch (error) {
      throw withBytesDone(this.#session.fail(error), done);
    } finally {
      this.#end();
    }
  }

  #checkRange(address: number, length: number): void {
    const session = this.#session;
    session.checkOpen();
    checkRange(ADDRESS_NAME, address, length, session.device.chip.sizeBytes);
  }

  #eraseWork(address: number, length: number): Work {
    this.#checkRange(address, length);
    checkErasable(this.#session.device.chip, address, address + length);
    return { kind: "erase", address, length, done: 0, tries: 0 };
  }

  #transfer(kind: "read" | "write", buffer: ByteBuffer, address: number): Work {
    const bytes = bytesOf(buffer);
    this.#checkRange(address, bytes.length);
    return { kind, address, length: bytes.length, bytes, done: 0, tries: 0 };
  }

  #queue(describe: () => Work, options: AsyncOptions = {}): Promise<void> {
    try {
      if (options.onProgress !== undefined && typeof options.onProgress !== "function")
        throw coded("EINVAL", "onProgress must be a function", TypeError);
      const promise = (this.#jobs ??= new Jobs(this.#session)).add(describe(), options);
      this.#refresh();
      return promise;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Begins a call that changes this range: earlier calls that touch it end first, and so does a running command. */
  #begin(address: number, length: number): void {
    const session = this.#session;
    session.begin();
    if (!session.hasWork) return;
    this.#jobs?.makeWay(address, length, true);
    this.#jobs?.finishCommand();
  }

  #end(): void {
    try {
      this.#session.end();
    } finally {
      this.#refresh();
    }
  }

  #refresh(): void {
    const session = this.#session;
    const { device } = session;
    this.#directReadEnd = this.#directWriteEnd = NEVER;
    if (session.hasWork || session.isClosed || !session.isPlain || device.state !== ACTIVE) return;
    const { addressing, pageRun, watch } = device;
    if (addressing.isVolatile && !watch.isSure) return;
    if (!addressing.isDirect || device.unproven || device.port.protocol === OCTAL_DTR) return;
    this.#directRead = device.read;
    this.#directReadEnd = addressing.window;
    if (!pageRun || device.options.verify || !(device.hasChanged || watch.isSure)) return;
    this.#directWrite = pageRun;
    this.#directWriteEnd = addressing.window;
  }
}
