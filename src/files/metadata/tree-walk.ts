// Follows the entries that name directories. The global `state` is needed because a half-done move hides one entry.
import { BlockSet } from "../disk/block-set.js";
import { unlessCorrupt } from "../disk/failures.js";
import type { GlobalState } from "../disk/global-state.js";
import type { Log } from "../disk/log.js";
import type { LogCache } from "../disk/log-cache.js";
import { overlap, type Pair, ROOT } from "../disk/pair.js";

/** A directory's entry in its parent, and the pair that it names. */
export interface Parent {
  readonly pair: Pair;
  readonly id: number;
  readonly child: Pair;
}

/** The first entry of a directory in `log` for which `visit` returns true. */
export function findEntry(state: GlobalState, log: Log, visit: (child: Pair) => unknown): Parent | undefined {
  for (let id = 0; (id = log.findLinked(id, false)) >= 0; id++) {
    const child = log.words;
    if (!(state.tag !== 0 && id === state.movedFrom(log)) && visit(child)) {
      return { pair: log.pair as Pair, id, child };
    }
  }
  return undefined;
}

/** The entry that names a block of `pair`. */
export function findParent(logs: LogCache, state: GlobalState, pair: Pair): Parent | undefined {
  let parent: Parent | undefined;
  logs.walk(ROOT, true, (log) => (parent = findEntry(state, log, (child) => overlap(child, pair))));
  return parent;
}

/**
 * Walks the tree from the directory at `pair` down, with no use of the list, and steps over what is damaged. `visit` gets
 * each log with an id of -1, and then the id of each directory in it, whose pair is then `log.words`.
 */
export function walkTree(
  logs: LogCache,
  state: GlobalState,
  pair: Pair,
  visit: (log: Log, id: number, depth: number) => void,
): void {
  const seen = new BlockSet(logs.disk.blockCount);
  const isNew = ([a, b]: Pair): boolean => {
    if (seen.has(a) || seen.has(b)) return false;
    seen.add(a);
    seen.add(b);
    return true;
  };
  // Where each directory above goes on. So memory grows with the depth of the tree, and not with its size.
  const above: [Pair, number][] = [];
  let log!: Log;
  for (let next: [Pair, number] | undefined = [pair, 0]; next;) {
    const [pair, from]: [Pair, number] = next;
    const isSound = unlessCorrupt(() => (log = logs.load(pair, true)));
    if (isSound && from === 0) visit(log, -1, above.length);
    const id = isSound ? log.findLinked(from, false) : -1;
    if (id < 0) {
      next = isSound && log.continues && isNew(log.tail as Pair) ? [log.tail as Pair, 0] : above.pop();
      continue;
    }
    const child = log.words;
    next = [pair, id + 1];
    if (id === state.movedFrom(log) || !isNew(child)) continue;
    visit(log, id, above.length);
    above.push(next);
    next = [child, 0];
  }
}
