import { BlockSet } from "./block-set.js";
import type { Log } from "./log.js";
import { SkipList } from "./skip-list.js";
import { corrupt, LIST_STRUCT, type Pair, ROOT } from "./tags.js";
import type { Volume } from "./volume.js";

/** Every block that the volume's metadata, an open file or the current operation refers to. `visit` sees each log. */
export function findUsedBlocks(volume: Volume, visit?: (log: Log) => unknown): BlockSet {
  const { device } = volume;
  const used = new BlockSet(device.blockCount);
  // A block is met three times at most. More means damage, and might take for ever.
  let allowance = 4 * device.blockCount;
  const add = used.add.bind(used);
  const addPair = (pair: Pair): void => {
    used.add(pair[0]);
    used.add(pair[1]);
  };
  volume.logs.walk(ROOT, true, (log) => {
    // The link and the pair that it leads to differ while a relocation is half done.
    if (log.tail) addPair(log.tail);
    addPair(log.pair as Pair);
    for (let id = 0; (id = log.findLinked(id, true)) >= 0; id++) {
      // The reference can leave the list without a directory's newer block.
      if (log.foundType !== LIST_STRUCT) addPair(log.words);
      else {
        const list = new SkipList(device, ...log.words);
        if ((allowance -= list.last) < 0) throw corrupt("its files share blocks");
        list.forEachBlock(add);
      }
    }
    visit?.(log);
  });
  for (let index = 0; index < volume.files.length; index++) volume.files[index].forEachBlock(add);
  volume.allocator.held.forEach(add);
  return used;
}
