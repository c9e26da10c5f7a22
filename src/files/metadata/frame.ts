// What comes before and after each call: `refresh` before reading, and `change` round whatever commits. Between them
// they catch up with other mounts, recover from cuts and failures, and replace worn blocks, so that nothing else has to.
import { coded, codeOf } from "../../base/errors.js";
import { BAD_BLOCKS_MAX } from "../disk/failures.js";
import type { Pair } from "../disk/pair.js";
import { cannotAllocate } from "./compaction.js";
import { joinAnywhere } from "./joining.js";
import { mendLinks, recover } from "./recovery.js";
import { relink, replaceSpare } from "./relocation.js";
import { dropCaches, type Volume } from "./volume.js";

/** Must come before reading metadata, in case another mount has written, or a failure has left the state unknown. */
export function refresh(volume: Volume): void {
  const { disk } = volume;
  const { presence } = disk;
  if (presence.seen !== presence.mounts.turn && disk.catchUp()) resurvey(volume);
  else if (!volume.summary.isCurrent) survey(volume);
}

/** Forgets all that is known of the flash, and reads it again. */
export function resurvey(volume: Volume): void {
  volume.summary.outdate();
  volume.wear.forgetTired();
  volume.allocator.forget();
  dropCaches(volume);
  survey(volume);
}

function survey({ summary, files, disk }: Volume): void {
  summary.survey(() => files.afterSurvey(disk.presence));
}

/** Must come before writing a file's data, which happens outside `change`. It recovers from any cut or failure. */
export function beginWrite(volume: Volume): void {
  if (needsPreparing(volume)) change(volume, () => undefined);
  volume.allocator.releaseHeld();
  if (volume.disk.touched) volume.disk.untouch();
}

/** Must follow any failure after `beginWrite`. If the flash may have changed, the next call reads the volume again. */
export function afterFailure(volume: Volume): void {
  if (!volume.disk.touched) return;
  volume.summary.outdate();
  dropCaches(volume);
}

/**
 * Runs an operation that changes the metadata. One of its commits makes the change take effect. If more must follow that
 * one, such as deleting the old entry of a move, the operation returns a function that makes them.
 *
 * When a commit meets a bad block, the block is replaced. The operation then runs again, unless it has taken effect: in
 * that case recovery does what is left.
 */
export function change(volume: Volume, operation: () => (() => void) | undefined): void {
  const { disk, files, wear } = volume;
  for (let hasTakenEffect = false, worn: Pair[] | undefined, tries = 0; ; tries++) {
    volume.allocator.releaseHeld();
    if (disk.touched) disk.untouch();
    try {
      if (needsPreparing(volume)) prepareForChange(volume, worn);
      if (!hasTakenEffect) {
        const finish = operation();
        hasTakenEffect = true;
        if (files.fate) files.fulfilFate();
        finish?.();
      }
      if (wear.tired) restTired(volume, wear.tired);
      return;
    } catch (error) {
      const pair = wear.takeWorn();
      // No commit was begun, so the open files are certainly where they were.
      if (!disk.touched && volume.summary.isCurrent) files.cancelFate();
      afterFailure(volume);
      if (pair) (worn ??= []).push(pair);
      if (pair && tries < BAD_BLOCKS_MAX) continue;
      // The caller has what it asked for. The commits that found no room are made by recovery, before a later change.
      if (hasTakenEffect && codeOf(error) === "ENOSPC") return;
      throw error;
    }
  }
}

/** Runs `work`. If the volume is full, it joins sparse pairs and tries again, for as long as that frees blocks. */
export function withRoom(volume: Volume, work: () => void): void {
  for (;;) {
    try {
      return work();
    } catch (error) {
      let freed = false;
      if (codeOf(error) === "ENOSPC") change(volume, () => void (freed = joinAnywhere(volume)));
      if (!freed) throw error;
    }
  }
}

function needsPreparing(volume: Volume): boolean {
  const { summary } = volume;
  const { presence } = volume.disk;
  return (
    !summary.isCurrent || !summary.settled || summary.globalState.tag !== 0 || presence.seen !== presence.mounts.turn
  );
}

/** Makes the volume fit to be changed. `worn` has the pairs whose spare blocks have failed during this call. */
function prepareForChange(volume: Volume, worn: Pair[] = []): void {
  const { logs, summary } = volume;
  if (logs.reader.salvage) throw coded("EROFS", "a volume that is mounted for salvage cannot be changed");
  refresh(volume);
  // littlefs itself can leave a relocation half done and not flag it. The files in the newer block would count as free.
  if (!summary.settled && !summary.globalState.unsynced) summary.followRelocations();
  if (logs.relocated.length > 0) volume.allocator.forget();
  // Replacing one spare may show that another is bad, which then comes first.
  while (worn.length > 0) {
    replaceSpare(volume, worn[worn.length - 1]);
    worn.pop();
    mendLinks(volume);
  }
  recover(volume);
}

/** Moves a pair off a block that has had its share of erases, unless there is no room for that. */
function restTired(volume: Volume, pair: Pair): void {
  const { logs } = volume;
  volume.wear.forgetTired();
  let from: Pair | undefined;
  try {
    from = replaceSpare(volume, pair);
  } catch (error) {
    // A pinned log means that a commit has begun, and its failure must not be hidden.
    if (logs.pinned || !cannotAllocate(error)) throw error;
  }
  if (!from) return;
  // Nothing else is half done, so the commit that mends the list can also clear the `unsynced` flag.
  relink(volume, logs.relocated[0], from, volume.summary.globalState.withUnsynced(false));
  logs.dropRelocated();
}
