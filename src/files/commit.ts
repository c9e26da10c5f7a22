import { STAGED } from "./disk/kernels/log-state.js";
import { Compaction, RESERVE } from "./compaction.js";
import { GlobalState } from "./global-state.js";
import type { Log } from "./log.js";
import { corrupt, DELETE, overlap, type Pair, ROOT } from "./tags.js";
import type { Volume } from "./volume.js";

/** The log of `pair`, to stage a commit in. */
export function stage(volume: Volume, pair: Pair): Log {
  volume.device.touched = true;
  return (volume.logs.pinned = volume.logs.load(pair));
}

/** Stages the share that brings the global state to `state`. */
function putState(volume: Volume, log: Log, state: GlobalState, inherited = new GlobalState()): void {
  const change = state.xor(volume.state).xor(inherited);
  if (!change.isZero) change.xor(GlobalState.of(log)).put(log);
}

/** Ends the staged commit, and appends it to its block if that is safe. Returns whether it did. */
function append({ logs, device, settled }: Volume, log: Log): boolean {
  const { seals, limit } = logs;
  const staged = log.state[STAGED];
  const trusted = (settled ? log.blank : seals.isClean(log)) && log.end % device.align === 0;
  seals.mark(log);
  if (trusted && staged + RESERVE <= limit && seals.endOf(staged) <= limit && log.count < 0xff) {
    return seals.write(log, (log.pair as Pair)[0]);
  }
  log.close(0);
  return false;
}

/**
 * Makes the staged tags take effect, all at once, along with the new global `state`. A commit that `grows` the pair
 * may be refused on a full volume. `inherited` is the share of pairs that the commit takes out of the list.
 */
export function commit(volume: Volume, log: Log, grows: boolean, state = volume.state, inherited?: GlobalState): void {
  if (state !== volume.state || inherited) putState(volume, log, state, inherited);
  volume.device.presence.hasChanged = true;
  if (!append(volume, log)) {
    // The id of a moved entry is in the global state, so it must stay where it is.
    const maySplit = state.movedFrom(log) < 0;
    const compaction = new Compaction(volume, log);
    if (maySplit) compaction.split(grows);
    compaction.finish(grows);
  }
  volume.logs.pinned = undefined;
  volume.state = state;
}

/** Rewrites a pair as it is, so that nothing depends on bits that a cut may have left half programmed. */
export function rewrite(volume: Volume, pair: Pair): void {
  const log = stage(volume, pair);
  log.blank = false;
  commit(volume, log, false);
}

/** The log that links to `pair`. The search starts at `from`. */
export function predecessorOf(volume: Volume, pair: Pair, from = ROOT): Log | undefined {
  return volume.logs.walk(from, true, (log) => log.tail && overlap(log.tail, pair));
}

/** Takes `pair` out of the list, with the rest of its directory if `whole`. */
export function unlink(volume: Volume, pair: Pair, whole: boolean, state: GlobalState, from?: Pair): void {
  let inherited = new GlobalState();
  const { tail, continues } = volume.logs.walk(pair, false, (log) => {
    inherited = inherited.xor(GlobalState.of(log));
    return !(whole && log.continues);
  }) as Log;
  const before = predecessorOf(volume, pair, from);
  if (!before) throw corrupt(`block ${pair[0]} is missing from its list of metadata`);
  const log = stage(volume, before.pair as Pair);
  log.putTail(tail, continues);
  commit(volume, log, false, state, inherited);
  if (whole) volume.lookup.clear();
  else volume.lookup.fences.forget(pair);
}

/** The pair before `pair` in its directory, if it has one. Without `directory`, the whole list is searched. */
export function previousOf(volume: Volume, pair: Pair, directory?: Pair): Pair | undefined {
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
  volume.layout++;
  const previous = volume.logs.load(pair).count === 1 ? previousOf(volume, pair, directory) : undefined;
  if (previous) unlink(volume, pair, false, state, previous);
  else {
    const log = stage(volume, pair);
    log.putWords(DELETE, id);
    commit(volume, log, false, state);
  }
  return previous ?? pair;
}
