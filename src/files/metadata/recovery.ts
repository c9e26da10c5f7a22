// What the first write does after a power cut or an error. Each step is safe to cut and to repeat.
import { corrupt } from "../disk/failures.js";
import type { Log } from "../disk/log.js";
import { overlap, type Pair, ROOT } from "../disk/pair.js";
import { blockIndexOf, pointersIn, startOf } from "../disk/skip-list.js";
import { LIST_STRUCT } from "../disk/tags.js";
import { commit, rewrite, stage } from "./commit.js";
import { deleteEntry, unlink } from "./entries.js";
import { findOrphan } from "./orphans.js";
import { relink } from "./relocation.js";
import { findParent } from "./tree-walk.js";
import type { Volume } from "./volume.js";

/**
 * An append may have been cut in any file of a marked pair, leaving bits that read as erased for now. So the end of each
 * file's last block is programmed. The next append then finds the block used, and goes on in a copy.
 */
function spoilLastBlocks({ disk }: Volume, log: Log): void {
  const { blockSize, blockCount, align } = disk;
  for (let id = 0; id < log.count; id++) {
    if (log.structOf(id) !== LIST_STRUCT) continue;
    const [head, size] = log.words;
    if (size <= 0 || head < 0 || head >= blockCount || disk.presence.isPeerAppendingTo(head)) continue;
    const index = blockIndexOf(size - 1, blockSize);
    const filled = 4 * pointersIn(index) + size - startOf(index, blockSize);
    if (filled < blockSize && filled % align === 0 && disk.isBlank(head, filled)) disk.stamp(head, blockSize - align);
  }
}

/** Rewrites the pair unless its last write is known to have ended. */
function settle(volume: Volume, log: Log): void {
  if (volume.logs.seals.isClean(log)) return;
  // An open file's own unflushed append may lie in one of those blocks, and must not be spoilt.
  if (log.marked && !volume.files.isAnyDirty) spoilLastBlocks(volume, log);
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
    const parent = volume.summary.settled ? undefined : findParent(logs, volume.summary.globalState, pair);
    if (parent) settle(volume, logs.load(parent.pair));
    relink(volume, pair, ROOT, volume.summary.globalState);
    logs.dropRelocated((other) => other === pair);
  }
  logs.dropRelocated();
}

/** Finishes or undoes whatever was under way. */
export function recover(volume: Volume): void {
  const { logs, summary } = volume;
  mendLinks(volume);
  if (!summary.settled) logs.walk(ROOT, true, (log) => settle(volume, log), false);
  summary.afterSettling();

  const state = summary.globalState;
  if (state.moving) {
    const log = logs.walk(ROOT, true, (log) => state.movedFrom(log) >= 0);
    if (!log || state.movedId >= log.count) throw corrupt("a move refers to an entry that does not exist");
    deleteEntry(volume, log.pair as Pair, state.movedId, state.withMove());
  }

  if (!state.unsynced) return;
  // A directory was being made or deleted: it is in the list, and has no parent.
  for (let orphan; (orphan = findOrphan(logs, summary.globalState));) unlink(volume, orphan, true, summary.globalState);
  commit(volume, stage(volume, ROOT), false, summary.globalState.withUnsynced(false));
}
