import { BROWN_OUT, coded, codeOf } from "../base/errors.js";
import type { Bus } from "../bus/bus.js";
import { Device } from "./link/device.js";
import { need } from "./features.js";
import type { SpiNorOptions } from "./open/options.js";
import { IdleTimer, powerDown } from "./features/power.js";
import { ACTIVE, ASLEEP, LOST } from "./state.js";

/** EINVAL and ERANGE are not among these, because a transport may throw them too. */
const CLEAN_FAILURES = " EINEXACT ENOTSUP EEXIST EPROTECTED EVERIFY EPROGRAM EERASE ";

/** A chip that lost power while it was being identified is opened once more. */
function openDevice(bus: Bus, options: SpiNorOptions): Device {
  try {
    return new Device(bus, options);
  } catch (error) {
    if (codeOf(error) !== BROWN_OUT) throw error;
    return new Device(bus, options);
  }
}

/** Brackets each use of the chip: it holds a shared bus, notices failures, and lets an idle chip rest. */
export class Session {
  readonly device: Device;
  /** Asynchronous work is under way, so the chip is not idle between calls. */
  hasWork = false;
  isClosed = false;
  /** Nothing needs doing around a call, so a read or write may go straight to the bus. */
  readonly isPlain: boolean;
  readonly #bus: Bus;
  readonly #idle: IdleTimer | undefined;

  constructor(options: SpiNorOptions) {
    const { bus, idlePowerDownMs, restoreWhenIdle } = options;
    this.#bus = bus;
    this.isPlain = !bus.acquire && !bus.release && idlePowerDownMs === undefined && !restoreWhenIdle;
    bus.acquire?.();
    try {
      const device = (this.device = openDevice(bus, options));
      if (idlePowerDownMs !== undefined) {
        if (!device.chip.deepPowerDown) device.park();
        need(device.chip, device.chip.deepPowerDown, "deep power-down");
        this.#idle = new IdleTimer(device, 1000 * idlePowerDownMs, () => this.#rest());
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

  /** Unless the failure is a clean one, the chip's state is unknown, and the next call recovers it first. */
  fail(error: unknown): unknown {
    const code = codeOf(error);
    if (!code || !CLEAN_FAILURES.includes(` ${code} `)) this.device.state = LOST;
    return error;
  }

  end(): void {
    if (this.isPlain) return;
    const { device } = this;
    try {
      if (this.hasWork || this.isClosed) return;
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
    else if (this.device.state !== ASLEEP) this.device.park();
  }

  /** Leaves the chip as it is after power-on. The driver is closed even if that fails. */
  close(): void {
    this.#idle?.stop();
    this.run((device) => {
      this.isClosed = true;
      device.park();
      if (device.chip.softReset !== "none") device.port.reset();
    });
  }

  #restore(): void {
    const { device } = this;
    if (device.state === ACTIVE) return device.park();
    try {
      if (device.state === LOST) device.park();
    } catch {
      // The caller is about to hear of the failure that came first.
    }
  }

  #rest(): void {
    // Recovery would block for as long as an abandoned erase runs.
    if (this.hasWork || this.device.busyForUs > 0) return;
    try {
      this.run(powerDown);
    } catch {
      // Nobody is there to tell. The chip counts as lost, so the next call recovers it or reports why it cannot.
      this.#idle?.stop();
    }
  }
}
