import { checksumOf } from "./checksum.js";
import type { Disk } from "./disk.js";
import { corrupt } from "./failures.js";
import type { Log } from "./log.js";
import { SkipList } from "./skip-list.js";
import { INLINE_STRUCT, LIST_STRUCT, STRUCTS } from "./tags.js";

/** A file as a commit has it: its bytes, if they are inline in the metadata, or else its list of blocks. */
export type StoredFile = Uint8Array | SkipList;

/** The file that is entry `id` of `log`. */
export function storedAt(disk: Disk, log: Log, id: number): StoredFile {
  const type = log.structOf(id);
  if (type === LIST_STRUCT) {
    const { words } = log;
    return new SkipList(disk, words[0], words[1], checksumOf(log, id));
  }
  if (type !== INLINE_STRUCT) throw corrupt("a file has no contents");
  if (log.decay && log.isSalvaged(log.offsetOf(id, STRUCTS)))
    throw corrupt("the file's data lies in a commit that has decayed");
  return log.dataOf(id, STRUCTS);
}
