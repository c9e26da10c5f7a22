import { BlockSet } from "../disk/block-set.js";
import { corrupt } from "../disk/failures.js";
import type { Log } from "../disk/log.js";
import type { LogCache } from "../disk/log-cache.js";
import { type Pair, ROOT } from "../disk/pair.js";
import { SkipList } from "../disk/skip-list.js";
import { LIST_STRUCT } from "../disk/tags.js";
import type { FileTable } from "./file-table.js";

/** Every block that the volume's metadata or an open file refers to. `visit` sees each log. */
export function findUsedBlocks(logs: LogCache, files: FileTable, visit?: (log: Log) => unknown): BlockSet {
  const { disk } = logs;
  const used = new BlockSet(disk.blockCount);
  // On a sound volume the files add up to three times its blocks at most. Following more might take for ever.
  let allowance = 4 * disk.blockCount;
  const add = used.add.bind(used);
  const addPair = (pair: Pair): void => {
    used.add(pair[0]);
    used.add(pair[1]);
  };
  logs.walk(ROOT, true, (log) => {
    // The link and the pair that it leads to differ while a relocation is half done.
    if (log.tail) addPair(log.tail);
    addPair(log.pair as Pair);
    for (let id = 0; (id = log.findLinked(id, true)) >= 0; id++) {
      // A directory's blocks count by its entry too, because littlefs itself can leave the newer one out of the list.
      if (log.foundType !== LIST_STRUCT) addPair(log.words);
      else {
        const list = new SkipList(disk, ...log.words);
        if ((allowance -= list.last) < 0) throw corrupt("its files share blocks");
        list.forEachBlock(add);
      }
    }
    visit?.(log);
  });
  files.forEach((file) => file.forEachBlock(add));
  return used;
}
