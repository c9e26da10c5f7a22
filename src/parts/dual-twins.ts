// Some parts without SFDP read on two lines at most, and have the ID of a quad part. They lack its status register 2,
// and their protection levels mean other ranges.
import type { Parameters } from "../chip/parameters.js";
import { NO_COMMAND, type Port } from "../chip/port.js";
import { QUAD_ENABLE_BITS, readStatusWord, writeStatusPair } from "../chip/status-word.js";

const READ_SECOND = 0x35;

/** Whether the chip has register 2, or `undefined` if only a non-volatile write could tell. */
function hasSecondRegister(port: Port): boolean | undefined {
  const word = readStatusWord(port);
  const second = word >> 8;
  // Noise does not read alike three times.
  if (second === 0xff || second !== port.status(READ_SECOND) || second !== port.status(READ_SECOND)) return false;
  if (second !== port.status(NO_COMMAND)) return true;
  // On a line that is pulled low, an empty register reads like none. A volatile write may change it.
  const changed = word ^ QUAD_ENABLE_BITS[1];
  writeStatusPair(port, changed, true);
  const hasChanged = readStatusWord(port) === changed;
  if (hasChanged) writeStatusPair(port, word, true);
  return hasChanged || undefined;
}

/** Takes back the quad read that the part table claims, unless the chip bears it out. */
export function checkListedQuad(chip: Parameters, port: Port): void {
  if (hasSecondRegister(port) ?? chip.quadListed === "all") return;
  delete chip.reads["1S-1S-4S"];
  chip.notes.push(`status register 2 does not answer, so this is taken for a dual-only part with ${chip.name}'s ID`);
}
