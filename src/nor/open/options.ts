import { checkClock } from "../../base/clock.js";
import { checkInteger, checkType, coded } from "../../base/errors.js";
import type { Bus } from "../../bus/bus.js";
import type { PartSettings } from "../../chip/facts.js";
import type { Part } from "../../chip/part.js";
import type { ResetPin } from "../../chip/port.js";

/** How to open a chip. Only `bus` is needed. */
export interface SpiNorOptions {
  readonly bus: Bus;
  /** Takes the chip for this part, whatever its ID says. */
  readonly part?: string;
  /** Parts that the table lacks. */
  readonly parts?: readonly Part[];
  /** Values that win over everything that discovery finds. */
  readonly override?: Readonly<Partial<PartSettings>>;
  /** Reads back every write and erase, and throws `EVERIFY` on any difference. */
  readonly verify?: boolean;
  /**
   * Allows 2-2-2, 4-4-4 and 8D-8D-8D. If the MCU resets, the chip stays in such a mode, and only code that expects
   * that can read it, as this driver does and a boot ROM does not.
   */
  readonly statefulModes?: boolean;
  /** Undoes any mode, 4-byte mode included, after every call, for a chip that a boot ROM reads too. It is slow. */
  readonly restoreWhenIdle?: boolean;
  /** Enters deep power-down after this long without a call. */
  readonly idlePowerDownMs?: number;
  /** Leaves locked a chip that powers up locked. */
  readonly keepLocked?: boolean;
  readonly resetPin?: ResetPin;
  /** How long to wait for an erase that was running before the driver opened; 400 s by default. */
  readonly busyTimeoutMs?: number;
}

/** The settings in `parts` and `override` are checked once they are laid over the chip's. */
export function checkOptions(options: SpiNorOptions): void {
  if (typeof options?.bus?.prepare !== "function" || typeof options.bus.supports !== "function")
    throw coded("EINVAL", "SpiNor needs a bus: pass { bus }", TypeError);
  const { bus, part, parts, override, resetPin } = options;
  checkClock(bus.clock);
  checkInteger("idlePowerDownMs", options.idlePowerDownMs ?? 0, 0, 0x7fffffff);
  checkInteger("busyTimeoutMs", options.busyTimeoutMs ?? 0, 0, 0x7fffffff);
  if (typeof part === "object") checkType("part", part, "string");
  if (parts !== undefined && !Array.isArray(parts)) throw coded("EINVAL", "parts must be an array of parts", TypeError);
  if (override) checkType("override", override, "object");
  if (resetPin) checkType("resetPin.write", resetPin.write, "function");
}
