// Noticing a brown-out: the chip loses power while the host runs on. The chip then forgets how it was set up, and
// leaves half done what it was writing. So the driver watches one volatile setting, which stays lost until the driver
// sets it again. One look at it after the work therefore shows a brown-out at any time during the work.
// open/choose-watch.ts picks the setting, and open/retry.ts deals with the brown-out.
import { brownOut, coded } from "../../base/errors.js";
import type { Guard } from "../../bus/bus.js";
import { guardPasses } from "../../bus/guard.js";
import type { Port } from "../../chip/port.js";

/** How the driver notices that an active chip has lost power. */
export interface Watch {
  /** The look at the watched setting. */
  readonly guard?: Guard | undefined;
  /** Every loss of power fails the guard. If not, each change is read back, and the addressing is sent again for it. */
  readonly isSure?: boolean;
  /** A chip that had lost power would give wrong data, so the guard is checked after each read too. */
  readonly guardsReads?: boolean;
}

export const UNWATCHED: Watch = Object.freeze({});

/** Chips refuse to write for up to this long after their power returns. */
export const POWER_UP_US = 10_000;

/** The part of a `Device` that these checks need. */
interface Watched {
  readonly port: Port;
  readonly watch: Watch;
}

/** Throws `EBROWNOUT` if the chip, which must not be busy, has lost the watched setting. */
export function checkNoBrownOut(device: Watched, guard = device.watch.guard): void {
  if (guard && !guardPasses(guard, device.port.scratch)) throw brownOut();
}

/** Throws if the chip has gone. A line that floats low would otherwise read as ready, as programmed and as unlocked. */
export function checkPresent(device: Watched): void {
  const { port } = device;
  const { chip } = port;
  // Twice, because a brief loss of power can spoil one try.
  for (let tries = 0; tries < 2; tries++) {
    if (chip.lacksWriteLatch ? port.status(chip.ready.opcode) !== 0xff : port.latchResponds()) return;
    checkNoBrownOut(device);
  }
  throw coded("ENOCHIP", `${chip.name} has stopped answering`);
}
