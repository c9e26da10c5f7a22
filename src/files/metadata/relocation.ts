import { failingFlash } from "../disk/failures.js";
import type { GlobalState } from "../disk/global-state.js";
import type { Log } from "../disk/log.js";
import { overlap, type Pair, ROOT } from "../disk/pair.js";
import { DIRECTORY_STRUCT } from "../disk/tags.js";
import { commit, stage } from "./commit.js";
import { takeSpare } from "./compaction.js";
import { previousInList } from "./entries.js";
import { findEntry, findParent, type Parent } from "./tree-walk.js";
import { dropCaches, type Volume } from "./volume.js";

/** What refers to a pair: the pair before it in the list, with its link, and the entry in its parent if it has one. */
interface Referrers {
  readonly previous: Pair;
  readonly listed: Pair;
  readonly continues: boolean;
  readonly parent: Parent | undefined;
}

/** One walk over the list finds both referrers. If the allocator needs a new map, it is made in the same walk. */
function findReferrers(volume: Volume, pair: Pair): Referrers | undefined {
  const { globalState } = volume.summary;
  let found: Referrers | undefined;
  let parent: Parent | undefined;
  const visit = (log: Log): unknown => {
    const { tail, continues } = log;
    if (!found && tail && overlap(tail, pair)) found = { previous: log.pair as Pair, listed: tail, continues, parent };
    if (log.count > 0) parent ??= findEntry(globalState, log, (child) => overlap(child, pair));
    return found && (found.continues || parent);
  };
  if (volume.allocator.isSpent) volume.allocator.remap(visit);
  else volume.logs.walk(ROOT, true, visit);
  if (!found) return undefined;
  // Only the first pair of a directory has an entry.
  if (found.continues) return { ...found, parent: undefined };
  if (!parent || !overlap(parent.child, found.listed)) parent = findParent(volume.logs, globalState, found.listed);
  return { ...found, parent };
}

/**
 * Gives a pair a new spare block, because the old one is bad or has had its share of erases. The block that holds the
 * log stays, so the old and the new pair read alike. For the first pair of a directory this changes only the parent's
 * entry, and returns where in the list `relink` should start.
 */
export function replaceSpare(volume: Volume, old: Pair): Pair | undefined {
  const referrers = findReferrers(volume, old);
  if (!referrers) return undefined;
  const { previous, listed, continues, parent } = referrers;
  const block = (volume.logs.load(listed).pair as Pair)[0];
  // The list finds a relocated pair by the block that it shares with the old one, so that block must not go as well.
  if (!listed.includes(block)) throw failingFlash();
  const pair: Pair = [block, takeSpare(volume)];
  let state = volume.summary.globalState;
  if (state.moving && overlap(pair, [state.a, state.b])) state = state.withMove(pair, state.movedId);
  const log = stage(volume, parent?.pair ?? previous);
  if (parent) log.putWords(DIRECTORY_STRUCT, parent.id, 2, ...pair);
  else log.putTail(pair, continues);
  commit(volume, log, false, parent ? state.withUnsynced(true) : state);
  if (parent) {
    volume.logs.dropRelocated((other) => overlap(other, pair));
    volume.logs.addRelocated(pair);
  }
  dropCaches(volume);
  return parent && previous;
}

/** Makes the list link to a relocated pair, as its parent does already. The search for the link starts at `from`. */
export function relink(volume: Volume, pair: Pair, from: Pair, state: GlobalState): void {
  const before = previousInList(volume, pair, from);
  if (!before) return;
  const log = stage(volume, before.pair as Pair);
  log.putTail(pair, false);
  commit(volume, log, false, state);
}
