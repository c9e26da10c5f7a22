// A directory's pairs split as it grows. Were they never joined again, a few files left in each would fill the volume.
import { GlobalState } from "../disk/global-state.js";
import type { Log } from "../disk/log.js";
import { type Pair, ROOT } from "../disk/pair.js";
import { CREATE, SUPERBLOCK } from "../disk/tags.js";
import { commit, stage } from "./commit.js";
import { ENTRIES_MAX } from "./compaction.js";
import { previousInDirectory } from "./entries.js";
import type { Volume } from "./volume.js";

/** How many joins one call makes to find room on a full volume. */
const JOINS_MAX = 16;

/** The most that a joined pair holds. A pair splits above a half, so it will not split again at once. */
const roomIn = ({ logs }: Volume): number => (3 * logs.limit) >> 3;

/** What the entries of `log` leave of `room`. It stops counting below 0. */
function leftOf(room: number, log: Log): number {
  for (let id = 0; id < log.count && room >= 0; id++) room -= log.sizeOf(id);
  return room;
}

/** If the entries of the next pair fit in `pair`, one commit takes them in and drops that pair. Returns whether it did. */
function joinNext(volume: Volume, pair: Pair): boolean {
  const first = volume.logs.load(pair);
  const { count, tail, continues } = first;
  const room = continues ? leftOf(roomIn(volume), first) : -1;
  if (room < 0) return false;
  const next = volume.logs.load(tail as Pair);
  // A pair with a copy of the superblock exists to take the wear off blocks 0 and 1, so it must stay apart from them.
  if (count + next.count > ENTRIES_MAX || leftOf(room, next) < 0 || next.typeOf(0) === SUPERBLOCK) return false;
  const log = stage(volume, pair);
  volume.lookup.entriesShift();
  for (let id = 0; id < next.count; id++) {
    log.putWords(CREATE, count + id);
    log.putEntry(count + id, next, id, true);
  }
  log.putTail(next.tail, next.continues);
  commit(volume, log, false, undefined, GlobalState.of(next));
  volume.lookup.fences.forget(tail as Pair);
  return true;
}

/** Joins a pair that has lost an entry with a neighbour in its directory, if it is sparse and they fit in one. */
export function joinIfSparse(volume: Volume, pair: Pair, directory: Pair): void {
  const log = volume.logs.load(pair);
  const { continues } = log;
  if ((!continues && pair.includes(directory[0])) || leftOf(roomIn(volume) >> 1, log) < 0) return;
  const previous = previousInDirectory(volume, pair, directory);
  if (!(previous && joinNext(volume, previous)) && continues) joinNext(volume, pair);
}

/** Joins pairs anywhere, such as those that another writer has left sparse. Returns whether that freed any block. */
export function joinAnywhere(volume: Volume): boolean {
  let joins = 0;
  for (let from: Pair | undefined = ROOT; from && joins < JOINS_MAX;) {
    let joined: Pair | undefined;
    volume.logs.walk(
      from,
      true,
      ({ pair, continues }) => continues && joinNext(volume, pair as Pair) && (joined = pair),
    );
    if ((from = joined)) joins++;
  }
  return joins > 0;
}
