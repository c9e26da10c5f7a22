// Packages of several dies behind one select line, of which C2h chooses one.
import { addUsualTwins } from "../chip/four-byte.js";
import type { Parameters } from "../chip/parameters.js";
import type { Port } from "../chip/port.js";

export const SELECT_DIE = 0xc2;

/** The size of each of the two dies of a W25M512 or GD25S512. */
export const STACKED_DIE_SIZE = 0x2000000;

/** Makes the chip two dies, each a whole chip of its own. */
export function stackTwoDies(chip: Parameters): void {
  chip.sizeBytes = 2 * STACKED_DIE_SIZE;
  chip.dies = { sizeBytes: STACKED_DIE_SIZE, selectOpcode: SELECT_DIE, separate: true };
  addUsualTwins(chip);
}

/** Lets each die finish its work, which a reset would abort. The first is left selected. */
export function waitForDies(port: Port, dies: number, waitUntilIdle: () => void): void {
  for (let die = dies - 1; die >= 0 && dies > 1; die--) {
    port.write(SELECT_DIE, [die]);
    waitUntilIdle();
  }
}
