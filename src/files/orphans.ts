// Every pair is in the tree of directories and in one list. While the global state is unsynced, the two may disagree,
// and then the tree is right. docs/files-design.md has the invariants.
import { BlockSet } from "./block-set.js";
import type { Log } from "./log.js";
import { corrupt, overlap, type Pair, ROOT, unlessCorrupt } from "./tags.js";
import type { Volume } from "./volume.js";

/** A writer relocates one directory and its ancestors at a time, so many more than that mean damage. */
const RELOCATED_MAX = 32;

/** A directory's entry in its parent, and the pair that it names. */
export interface Parent {
  readonly pair: Pair;
  readonly id: number;
  readonly child: Pair;
}

/** The first entry of a directory in `log` for which `visit` returns true. */
export function findEntry(volume: Volume, log: Log, visit: (child: Pair) => unknown): Parent | undefined {
  for (let id = 0; (id = log.findLinked(id, false)) >= 0; id++) {
    const child = log.words;
    if (!(volume.state.tag !== 0 && id === volume.state.movedFrom(log)) && visit(child)) {
      return { pair: log.pair as Pair, id, child };
    }
  }
  return undefined;
}

/** The entry that names a block of `pair`. */
export function findParent(volume: Volume, pair: Pair): Parent | undefined {
  let parent: Parent | undefined;
  volume.logs.walk(ROOT, true, (log) => (parent = findEntry(volume, log, (child) => overlap(child, pair))));
  return parent;
}

/** The first directory in the list that no entry names. */
export function findOrphan(volume: Volume): Pair | undefined {
  const named = new BlockSet(volume.device.blockCount);
  volume.logs.walk(ROOT, true, (log) => findEntry(volume, log, (child) => child.forEach((block) => named.add(block))));
  let first = false;
  return volume.logs.walk(ROOT, true, ({ pair, continues }) => {
    const found = first && !pair?.some((block) => named.has(block));
    first = !continues;
    return found;
  })?.pair;
}

/**
 * Walks the tree from the directory at `pair` down, with no use of the list, and steps over what is damaged. `visit` gets
 * each log with an id of -1, and then the id of each directory in it, whose pair is then `log.words`.
 */
export function walkTree(volume: Volume, pair: Pair, visit: (log: Log, id: number, depth: number) => void): void {
  const seen = new BlockSet(volume.device.blockCount);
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
    const isSound = unlessCorrupt(() => (log = volume.logs.load(pair, true)));
    if (isSound && from === 0) visit(log, -1, above.length);
    const id = isSound ? log.findLinked(from, false) : -1;
    if (id < 0) {
      next = isSound && log.continues && isNew(log.tail as Pair) ? [log.tail as Pair, 0] : above.pop();
      continue;
    }
    const child = log.words;
    next = [pair, id + 1];
    if (id === volume.state.movedFrom(log) || !isNew(child)) continue;
    visit(log, id, above.length);
    above.push(next);
    next = [child, 0];
  }
}

/**
 * Finds the directories whose parents name a newer pair than the list does. Returns whether there are any. An entry
 * counts only if it is reached from the root, because the list may lead to an older block of its parent too.
 */
export function findRelocated(volume: Volume): boolean {
  const { logs } = volume;
  const relocated: Pair[] = (logs.relocated = []);
  const named = new BlockSet(volume.device.blockCount);
  walkTree(volume, ROOT, (log, id) => id >= 0 && log.words.forEach((block) => named.add(block)));
  logs.walk(ROOT, true, ({ tail, continues }) => {
    if (!tail || continues || named.has(tail[0]) === named.has(tail[1])) return;
    let newer = tail;
    walkTree(volume, ROOT, (log, id) => id >= 0 && overlap(log.words, tail) && (newer = log.words));
    if (relocated.push(newer) > RELOCATED_MAX) throw corrupt("its directories and its list of metadata disagree");
  });
  return relocated.length > 0;
}
