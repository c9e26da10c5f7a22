// Says why a chip cannot be opened, when it is absent, is no NOR flash, or is at the end of a bad link.
import { coded } from "../../base/errors.js";
import { matches } from "../../chip/part.js";
import { type Port, READ_STATUS, WRITE_DISABLE, WRITE_ENABLE } from "../../chip/port.js";
import { POWER_UP_US } from "../link/watch.js";

const NAND_MAKERS = "01 0b 2c 3c 52 5e 8c 98 9b a1 ba c2 c8 c9 cd d5 e5 ef";

const isSilent = (id: string, at: number): boolean => id.startsWith("ff", at) || id.startsWith("00", at);

/** Throws if this ID, which reads the same each time, is that of another kind of memory in the same package. */
export function refuseOtherKinds(id: string): void {
  // PSRAM waits for three address bytes, and 5Dh follows its maker's code. SPI NAND waits for one dummy byte, but for
  // some of GigaDevice's.
  const isRam = isSilent(id, 0) && id.startsWith("5d", 8);
  // A NOR flash's ID that is one byte late has its size, 10h to 1Fh, where NAND has something else.
  const isNand = isSilent(id, 0) && matches(id.slice(2), NAND_MAKERS) && !isSilent(id, 4) && id[6] !== "1";
  if (isRam || isNand || matches(id, "c8a c8b")) {
    const kind = isRam ? "PSRAM" : "SPI NAND";
    throw coded("ENOCHIP", `the chip (its ID reads ${id}) looks like ${kind}, and this driver is for NOR flash`);
  }
}

/** The error for a chip whose ID has just been read twice, and is no NOR flash's. */
export function noChip(port: Port, id: string, again: string): Error {
  if (id === again) refuseOtherKinds(id);
  const cause =
    id.slice(2, 6) === id.slice(0, 4)
      ? "check power, chip select, MISO and MOSI, and that HOLD# and RESET# are high"
      : id === again
        ? "it may be another kind of chip, such as SPI NAND; if not, check the wiring and the SPI mode, and lower the clock"
        : "MISO is noisy: check the wiring, and lower the clock";
  const narrow = port.bus.lines < 8 ? "; a chip left in a mode wider than this bus needs a power cycle" : "";
  return coded("ENOCHIP", `no flash chip answers (its ID reads ${id}): ${cause}${narrow}`);
}

export function badLink(id: string): Error {
  const cure = "lower the clock, and check the wiring and the SPI mode";
  return coded("ENOCHIP", `the chip's write latch reads wrongly, so its ID (${id}) and data would too: ${cure}`);
}

/**
 * Tests the link to a chip whose ID does not vouch for it. Returns whether the write latch responds; a ROM has none.
 * Throws if the status changes in some other way, as it does when every bit arrives early or late.
 */
export function testLink(port: Port, id: string): boolean {
  if (port.latchResponds()) return true;
  port.bus.clock.delay(POWER_UP_US);
  if (port.latchResponds()) return true;
  // The register repeats, so bits that arrive late show in the second byte.
  port.command(WRITE_ENABLE);
  const enabled = port.read(READ_STATUS, 2);
  port.command(WRITE_DISABLE);
  const disabled = port.read(READ_STATUS, 2);
  if (enabled[0] === disabled[0] && enabled[1] === disabled[1]) return false;
  refuseOtherKinds(id);
  throw badLink(id);
}
