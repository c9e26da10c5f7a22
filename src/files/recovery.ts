// What the first write does after a power cut or an error. Each step is safe to cut and to repeat.
import { commit, deleteEntry, rewrite, stage, unlink } from "./commit.js";
import type { Log } from "./log.js";
import { findOrphan, findParent } from "./orphans.js";
import { relink } from "./relocation.js";
import { indexOf, pointersIn, startOf } from "./skip-list.js";
import { corrupt, LIST_STRUCT, overlap, type Pair, ROOT } from "./tags.js";
import type { Volume } from "./volume.js";

/**
 * An append may have been cut in any file of a marked pair, leaving bits that read as erased for now. Programming the
 * end of each such block makes its tail visibly unusable, so that the next append copies it.
 */
function spoilTails({ device }: Volume, log: Log): void {
  const { blockSize, blockCount, align } = device;
  for (let id = 0; id < log.count; id++) {
    if (log.structOf(id) !== LIST_STRUCT) continue;
    const [head, size] = log.words;
    if (size <= 0 || head < 0 || head >= blockCount || device.presence.isPeersTail(head)) continue;
    const index = indexOf(size - 1, blockSize);
    const filled = 4 * pointersIn(index) + size - startOf(index, blockSize);
    if (filled < blockSize && filled % align === 0 && device.isBlank(head, filled))
      device.stamp(head, blockSize - align);
  }
}

/** Rewrites the pair unless its last write is known to have ended. */
function settle(volume: Volume, log: Log): void {
  if (volume.logs.seals.isClean(log)) return;
  // What an open file has appended and not yet committed lies in such a tail.
  if (log.marked && !volume.files.some((file) => file.dirty)) spoilTails(volume, log);
  rewrite(volume, log.pair as Pair);
}

/**
 * Mends the links to directories that have a new block, which only their parents know of. It goes in the list's order,
 * so that no pair is written for this while its own link is stale.
 */
export function mendLinks(volume: Volume): void {
  const { logs } = volume;
  while (logs.relocated.length > 0) {
    let pair = undefined as Pair | undefined;
    logs.walk(ROOT, true, ({ tail }) => (pair = tail && logs.relocated.find((newer) => overlap(newer, tail))));
    if (!pair) break;
    const parent = volume.settled ? undefined : findParent(volume, pair);
    if (parent) settle(volume, logs.load(parent.pair));
    relink(volume, pair, ROOT, volume.state);
    logs.relocated = logs.relocated.filter((other) => other !== pair);
  }
  logs.relocated = [];
}

/** Finishes or undoes whatever was under way. */
export function recover(volume: Volume): void {
  const { logs } = volume;
  mendLinks(volume);
  if (!volume.settled) logs.walk(ROOT, true, (log) => settle(volume, log), false);
  volume.settled = logs.reader.allOurs = true;

  const { state } = volume;
  if (state.moving) {
    const log = logs.walk(ROOT, true, (log) => state.movedFrom(log) >= 0);
    if (!log || state.movedId >= log.count) throw corrupt("a move refers to an entry that does not exist");
    deleteEntry(volume, log.pair as Pair, state.movedId, state.withMove());
  }

  if (!state.unsynced) return;
  // A directory was being made or deleted: it is in the list, and has no parent.
  for (let orphan; (orphan = findOrphan(volume));) unlink(volume, orphan, true, volume.state);
  commit(volume, stage(volume, ROOT), false, volume.state.withUnsynced(false));
}
