// A commit is how metadata changes: `stage` gives a pair's log, the caller puts tags in it, and `commit` writes them with
// a CRC. Until that CRC is on the flash, none of the tags counts.
import { GlobalState } from "../disk/global-state.js";
import { STAGED } from "../disk/kernels/log-state.js";
import type { Log } from "../disk/log.js";
import type { Pair } from "../disk/pair.js";
import { Compaction, RESERVE } from "./compaction.js";
import type { Volume } from "./volume.js";

/** The log of `pair`, to stage a commit in. */
export function stage(volume: Volume, pair: Pair): Log {
  volume.disk.touch();
  return volume.logs.pin(pair);
}

/** The global state is the XOR of one share from each pair. This stages the share of `log` that makes it `state`. */
function putState({ summary }: Volume, log: Log, state = summary.globalState, inherited = new GlobalState()): void {
  const difference = state.xor(summary.globalState).xor(inherited);
  if (!difference.isZero) difference.xor(GlobalState.of(log)).put(log);
}

/** Ends the staged commit, and appends it to its block if that is safe. Returns whether it did. */
function append({ logs, disk, summary }: Volume, log: Log): boolean {
  const { seals, limit } = logs;
  const staged = log.state[STAGED];
  const trusted = (summary.settled ? log.blank : seals.isClean(log)) && log.end % disk.align === 0;
  seals.mark(log);
  if (trusted && staged + RESERVE <= limit && seals.endOf(staged) <= limit && log.count < 0xff) {
    return seals.write(log, (log.pair as Pair)[0]);
  }
  log.endCommit(0);
  return false;
}

/**
 * Makes the staged tags take effect, all at once, along with any new global `state`. A commit that `grows` the pair
 * may be refused on a full volume. If it takes pairs out of the list, `inherited` is their share of the global state.
 */
export function commit(volume: Volume, log: Log, grows: boolean, state?: GlobalState, inherited?: GlobalState): void {
  if (state || inherited) putState(volume, log, state, inherited);
  volume.disk.presence.beforeCommit();
  if (!append(volume, log)) {
    // The id of a moved entry is in the global state, so it must stay where it is.
    const maySplit = (state ?? volume.summary.globalState).movedFrom(log) < 0;
    const compaction = new Compaction(volume, log);
    if (maySplit) compaction.split(grows);
    compaction.finish(grows);
  }
  volume.logs.unpin();
  if (state) volume.summary.afterCommit(state);
}

/** Rewrites a pair as it is, so that nothing depends on bits that a cut may have left half programmed. */
export function rewrite(volume: Volume, pair: Pair): void {
  const log = stage(volume, pair);
  log.forbidAppend();
  commit(volume, log, false);
}
