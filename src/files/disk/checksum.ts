// A file that is written from start to end, and is not inline, gets the CRC of its data in a user attribute. Other
// writers keep attributes when they change a file, so the CRC counts only while the tags stand in this order:
//
//   [empty attribute][struct][attribute with the CRC]
//
// Whoever changes the file adds a struct, which then comes after both.
import { crc32 } from "../../base/kernels/index.js";
import { REREADS_MAX } from "./disk.js";
import { corrupt } from "./failures.js";
import type { Log } from "./log.js";
import type { SkipList } from "./skip-list.js";
import { CHECKSUM, CHECKSUM_START, LIST_STRUCT, STRUCTS } from "./tags.js";

/** Stages the struct of a list, with its checksum if it has one. */
export function putList(
  log: Log,
  id: number,
  { head, size, checksum }: Pick<SkipList, "head" | "size" | "checksum">,
): void {
  if (checksum !== undefined) log.putWords(CHECKSUM_START, id);
  log.putWords(LIST_STRUCT, id, 2, head, size);
  if (checksum !== undefined) log.putWords(CHECKSUM, id, 1, checksum);
}

/** The checksum of entry `id`, if it has one that counts. */
export function checksumOf(log: Log, id: number): number | undefined {
  const end = log.offsetOf(id, CHECKSUM);
  if (end === 0) return undefined;
  const checksum = log.words[0];
  const start = log.offsetOf(id, CHECKSUM_START);
  const struct = log.offsetOf(id, STRUCTS);
  return start > 0 && start < struct && struct < end ? checksum : undefined;
}

/** Reads all of a list through `buffer`, and throws unless it matches its checksum. A buffer of its size keeps it. */
export function readChecked(list: SkipList, buffer: Uint8Array): void {
  for (let tries = 0, before: number | undefined; tries < REREADS_MAX; tries++) {
    let crc = -1;
    for (let at = 0; at < list.size; at += buffer.length) {
      const count = Math.min(buffer.length, list.size - at);
      list.read(buffer, 0, at, count);
      crc = crc32(crc, buffer, 0, count);
    }
    if (crc === list.checksum) return;
    if (crc === before) break;
    before = crc;
  }
  throw corrupt("the file's data does not match its checksum");
}
