import { ENTRY_LENGTH, generationOf, type Holding, readAgreed } from "../storage/holdings.js";
import type { Memory } from "../storage/memory.js";

/** The journal's states "installing", "trial" and "reverting", as bits. */
const UNSETTLED = 0b1011000;
const AREA_USED = 4096;

/** Whether the journal's last entry says that the previous firmware may yet come back. */
export function isOnTrial(memory: Memory, journal: Holding): boolean {
  const { writeAlign } = memory.info;
  const step = Math.ceil(ENTRY_LENGTH / writeAlign) * writeAlign;
  let newest = 0;
  let state = 0;
  for (let area = 0; area < 3; area++) {
    for (let at = 0; at + step <= AREA_USED; at += step) {
      const entry = readAgreed(memory, journal.address + (area * journal.size) / 3 + at, ENTRY_LENGTH);
      const generation = generationOf(entry);
      if (generation === undefined || generation < newest) continue;
      newest = generation;
      state = entry[5];
    }
  }
  return ((UNSETTLED >> state) & 1) === 1;
}
