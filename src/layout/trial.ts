import { crc32 } from "../base/kernels/index.js";
import { ENTRY_LENGTH, type Holding, NORJ, readSurely } from "../storage/holdings.js";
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
      const entry = readSurely(memory, journal.address + (area * journal.size) / 3 + at, ENTRY_LENGTH);
      const words = new Int32Array(entry.buffer);
      if (words[0] !== NORJ || words[31] !== ~crc32(-1, entry, 0, ENTRY_LENGTH - 4) || words[2] < newest) continue;
      newest = words[2];
      state = entry[5];
    }
  }
  return ((UNSETTLED >> state) & 1) === 1;
}
