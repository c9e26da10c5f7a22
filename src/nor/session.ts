import { coded, codeOf } from "../base/errors.js";
import type { Owning } from "../base/owning.js";
import type { Bus } from "../bus/bus.js";
import { needFeature } from "../chip/parameters.js";
import { IdleTimer } from "./features/idle-timer.js";
import { powerDown } from "./features/power.js";
import { ACTIVE, ASLEEP, type Device, LOST } from "./link/device.js";
import { openDevice } from "./open/open.js";
import type { SpiNorOptions } from "./open/options.js";
import { markLost, park } from "./open/transitions.js";

/** Errors that leave the chip in a known state. EINVAL and ERANGE are not among them: a transport may throw those. */
const CLEAN_FAILURES = " EINEXACT ENOTSUP EEXIST EPROTECTED EVERIFY EPROGRAM EERASE ";

/** Brackets each use of the chip: it holds a shared bus, notices failures, and lets an idle chip rest. */
export class Session {
  readonly device: Device;

  /** Asynchronous calls are under way, so the chip is not idle between calls. Owner: change/jobs.ts. */
  readonly hasJobs: boolean = false;

  readonly isClosed: boolean = false;
  /** Nothing needs doing around a call, so a read or write may go straight to the bus. */
  readonly allowsDirect: boolean;
  readonly #bus: Bus;
  readonly #idle: IdleTimer | undefined;

  constructor(options: SpiNorOptions) {
    const { bus, idlePowerDownMs, restoreWhenIdle } = options;
    this.#bus = bus;
    this.allowsDirect = !bus.acquire && !bus.release && idlePowerDownMs === undefined && !restoreWhenIdle;
    bus.acquire?.();
    try {
      const device = (this.device = openDevice(options));
      if (idlePowerDownMs !== undefined) {
        if (!device.chip.deepPowerDown) park(device);
        needFeature(device.chip, device.chip.deepPowerDown, "deep power-down");
        this.#idle = new IdleTimer(bus.clock, 1000 * idlePowerDownMs, () => this.#rest());
      }
    } catch (error) {
      bus.release?.();
      throw error;
    }
    this.end();
  }

  checkOpen(): void {
    if (this.isClosed) throw coded("ECLOSED", "the driver is closed");
  }

  begin(): void {
    this.checkOpen();
    this.#bus.acquire?.();
  }

  /** Returns `error`. Unless it is a clean failure, the chip counts as lost, and the next call recovers it. */
  fail(error: unknown): unknown {
    const code = codeOf(error);
    if (!code || !CLEAN_FAILURES.includes(` ${code} `)) markLost(this.device);
    return error;
  }

  end(): void {
    if (this.allowsDirect) return;
    const { device } = this;
    try {
      if (this.hasJobs || this.isClosed) return;
      if (device.options.restoreWhenIdle) this.#restore();
      if (device.state !== ASLEEP) this.#idle?.touch();
    } finally {
      this.#bus.release?.();
    }
  }

  /** Runs `task` between `begin` and `end`. */
  run<T>(task: (device: Device) => T): T {
    this.begin();
    try {
      return task(this.device);
    } catch (error) {
      throw this.fail(error);
    } finally {
      this.end();
    }
  }

  /** Nothing may touch the bus while the host sleeps, so a chip that would power down later does so now. */
  prepareForSleep(): void {
    this.#idle?.stop();
    if (this.#idle) powerDown(this.device);
    else if (this.device.state !== ASLEEP) park(this.device);
  }

  /** Leaves the chip as it is after power-on. The driver is closed even if that fails. */
  close(this: Owning<Session, { isClosed: boolean }>): void {
    this.#idle?.stop();
    this.run((device) => {
      this.isClosed = true;
      park(device);
      if (device.chip.softReset !== "none") device.port.reset();
    });
  }

  #restore(): void {
    const { device } = this;
    if (device.state === ACTIVE) return park(device);
    try {
      if (device.state === LOST) park(device);
    } catch {
      // The caller is about to hear of the failure that came first.
    }
  }

  #rest(): void {
    // Recovery would block for as long as an abandoned erase runs.
    if (this.hasJobs || this.device.busyForUs > 0) return;
    try {
      this.run(powerDown);
    } catch {
      // Nobody is there to tell. The chip counts as lost, so the next call recovers it or reports why it cannot.
      this.#idle?.stop();
    }
  }
}
