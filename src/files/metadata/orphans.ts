// Every pair can be reached in two ways: down the tree of directories, and along one list of all pairs. A change that was
// cut can leave the two disagreeing, and then the tree is right. docs/files-design.md has the invariants.
import { BlockSet } from "../disk/block-set.js";
import { corrupt } from "../disk/failures.js";
import type { GlobalState } from "../disk/global-state.js";
import type { LogCache } from "../disk/log-cache.js";
import { overlap, type Pair, ROOT } from "../disk/pair.js";
import { findEntry, walkTree } from "./tree-walk.js";

/** A writer relocates one directory and its ancestors at a time, so many more than that mean damage. */
const RELOCATED_MAX = 32;

/** The first orphan: a directory that is in the list, and that no entry names. */
export function findOrphan(logs: LogCache, state: GlobalState): Pair | undefined {
  const named = new BlockSet(logs.disk.blockCount);
  logs.walk(ROOT, true, (log) => findEntry(state, log, (child) => child.forEach((block) => named.add(block))));
  let first = false;
  return logs.walk(ROOT, true, ({ pair, continues }) => {
    const found = first && !pair?.some((block) => named.has(block));
    first = !continues;
    return found;
  })?.pair;
}

/**
 * Finds the directories whose parents name a newer pair than the list does. Returns whether there are any. An entry
 * counts only if it is reached from the root, because the list may lead to an older block of its parent too.
 */
export function findRelocated(logs: LogCache, state: GlobalState): boolean {
  logs.dropRelocated();
  const named = new BlockSet(logs.disk.blockCount);
  walkTree(logs, state, ROOT, (log, id) => id >= 0 && log.words.forEach((block) => named.add(block)));
  logs.walk(ROOT, true, ({ tail, continues }) => {
    if (!tail || continues || named.has(tail[0]) === named.has(tail[1])) return;
    let newer = tail;
    walkTree(logs, state, ROOT, (log, id) => id >= 0 && overlap(log.words, tail) && (newer = log.words));
    if (logs.addRelocated(newer) > RELOCATED_MAX) throw corrupt("its directories and its list of metadata disagree");
  });
  return logs.relocated.length > 0;
}
