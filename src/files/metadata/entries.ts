// Adds entries to directories and deletes them, and takes pairs that are no longer needed out of the list of all pairs.
import { corrupt } from "../disk/failures.js";
import { GlobalState } from "../disk/global-state.js";
import type { Log } from "../disk/log.js";
import { overlap, type Pair, ROOT } from "../disk/pair.js";
import { CREATE, DELETE } from "../disk/tags.js";
import { commit, stage } from "./commit.js";
import type { Place } from "./lookup.js";
import type { Volume } from "./volume.js";

/** Stages a new entry at `place`, so far with only its name. */
export function stageEntry(volume: Volume, place: Place, type: number): Log {
  const log = stage(volume, place.pair);
  volume.lookup.entriesShift();
  if (place.type !== 0) log.putWords(DELETE, place.id);
  log.putWords(CREATE, place.id);
  log.putBytes(type, place.id, place.name);
  return log;
}

/** The log that links to `pair` in the list of all pairs. The search starts at `from`. */
export const previousInList = (volume: Volume, pair: Pair, from = ROOT): Log | undefined =>
  volume.logs.walk(from, true, (log) => log.tail && overlap(log.tail, pair));

/** Takes `pair` out of the list, with the rest of its directory if `whole`. */
export function unlink(volume: Volume, pair: Pair, whole: boolean, state: GlobalState, from?: Pair): void {
  let inherited = new GlobalState();
  const { tail, continues } = volume.logs.walk(pair, false, (log) => {
    inherited = inherited.xor(GlobalState.of(log));
    return !(whole && log.continues);
  }) as Log;
  const before = previousInList(volume, pair, from);
  if (!before) throw corrupt(`block ${pair[0]} is missing from its list of metadata`);
  const log = stage(volume, before.pair as Pair);
  log.putTail(tail, continues);
  commit(volume, log, false, state, inherited);
  if (whole) volume.lookup.clear();
  else volume.lookup.fences.forget(pair);
}

/** The pair before `pair` in its directory, if it has one. Without `directory`, the whole list is searched. */
export function previousInDirectory(volume: Volume, pair: Pair, directory?: Pair): Pair | undefined {
  if (directory && overlap(directory, pair)) return undefined;
  const links = (log: Log): unknown => log.tail && overlap(log.tail, pair);
  const near = directory && volume.lookup.fences.before(pair);
  const log = (near && volume.logs.walk(near, false, links)) ?? volume.logs.walk(directory ?? ROOT, !directory, links);
  return log?.continues ? log.pair : undefined;
}

/**
 * Deletes an entry. A pair that loses its last one is dropped, unless it is the first of its directory. Returns the pair,
 * or else the one before it.
 */
export function deleteEntry(volume: Volume, pair: Pair, id: number, state: GlobalState, directory?: Pair): Pair {
  volume.lookup.entriesShift();
  const previous = volume.logs.load(pair).count === 1 ? previousInDirectory(volume, pair, directory) : undefined;
  if (previous) unlink(volume, pair, false, state, previous);
  else {
    const log = stage(volume, pair);
    log.putWords(DELETE, id);
    commit(volume, log, false, state);
  }
  return previous ?? pair;
}
