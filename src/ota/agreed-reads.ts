// Reading twice, where a wrong read would do harm before any checksum could show it.
import { coded } from "../base/errors.js";
import { findDifference } from "../base/kernels/index.js";
import type { Source } from "./image.js";

/** Reads until two reads in a row agree, and returns whether they did. `spare` is as long as `buffer`. */
export function readUntilAgreed(
  source: Pick<Source, "read">,
  buffer: Uint8Array,
  position: number,
  spare = new Uint8Array(buffer.length),
): boolean {
  for (let turn = 0; turn < 5; turn++) {
    source.read(turn % 2 ? spare : buffer, position);
    if (turn > 0 && findDifference(buffer, 0, spare, 0, buffer.length) < 0) return true;
  }
  return false;
}

/** Wraps `source` so that each read is repeated until two agree. It throws `EIO` if they never do. */
export function withAgreedReads(source: Source): Source {
  let spare = new Uint8Array(0);
  return {
    size: source.size,
    read(buffer, position) {
      if (spare.length !== buffer.length) spare = new Uint8Array(buffer.length);
      if (readUntilAgreed(source, buffer, position, spare)) return;
      throw coded("EIO", "the flash reads differently each time; check its wiring, or lower its clock");
    },
  };
}
