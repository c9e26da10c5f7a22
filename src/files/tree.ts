// Makes, deletes and moves entries in the tree of directories. Paths are from the root, and have been checked.
import { coded } from "../base/errors.js";
import type { Log } from "./disk/log.js";
import { checkPathLength, decodeName, isWithin, PATH_MAX } from "./disk/names.js";
import { overlap, type Pair } from "./disk/pair.js";
import { DELETE, DIRECTORY, DIRECTORY_STRUCT, FILE, NAMES } from "./disk/tags.js";
import { commit, stage } from "./metadata/commit.js";
import { createPair } from "./metadata/compaction.js";
import { deleteEntry, stageEntry, unlink } from "./metadata/entries.js";
import { change, refresh, withRoom } from "./metadata/frame.js";
import { joinIfSparse } from "./metadata/joining.js";
import { headOf, type Place } from "./metadata/lookup.js";
import { walkTree } from "./metadata/tree-walk.js";
import type { Volume } from "./metadata/volume.js";

/** The first pair of the directory at `place`, which must be empty. */
function emptyDirectory(volume: Volume, path: string, { pair, id }: Place): Pair {
  const head = headOf(volume.logs.load(pair), id);
  if (volume.logs.walk(head, false, (log) => log.count > 0)) throw coded("ENOTEMPTY", `"${path}" is not empty`);
  return head;
}

/** Refuses to give the directory at `place` a path of `length` characters, if one inside it would then be too long. */
function checkPathsWithin({ logs, summary }: Volume, { pair, id }: Place, length: number): void {
  const lengths = [length];
  walkTree(logs, summary.globalState, headOf(logs.load(pair), id), (log, id, depth) => {
    const lengthOf = (id: number): number => lengths[depth] + 1 + decodeName(log.dataOf(id, NAMES)).length;
    if (id >= 0) lengths[depth + 1] = lengthOf(id);
    else if (lengths[depth] + summary.superblock.nameMax >= PATH_MAX) {
      for (let id = 0; id < log.count; id++) checkPathLength(lengthOf(id));
    }
  });
}

/** Returns false if the directory exists. */
export function createDirectory(volume: Volume, path: string): boolean {
  const { lookup, logs } = volume;
  refresh(volume);
  if (lookup.directory(path)) return false;
  const create = (): undefined => {
    let place = lookup.place(path);
    if (place.type !== 0) throw coded("EEXIST", `"${path}" is a file`);
    // The new pair joins the list after the last pair of its parent.
    const { pair, tail } = logs.walk(place.pair, false, (log) => !log.continues) as Log;
    const head = createPair(volume, (log) => tail && log.putTail(tail, false));
    // If that is not the pair that gets the entry, the link takes a commit of its own, and a cut after it leaves an orphan.
    const linked = !overlap(pair as Pair, place.pair);
    if (linked) {
      const last = stage(volume, pair as Pair);
      last.putTail(head, false);
      commit(volume, last, false, volume.summary.globalState.withUnsynced(true));
      place = lookup.place(path);
    }
    const log = stageEntry(volume, place, DIRECTORY);
    log.putWords(DIRECTORY_STRUCT, place.id, 2, ...head);
    if (!linked) log.putTail(head, false);
    commit(volume, log, true, volume.summary.globalState.withUnsynced(false));
    return undefined;
  };
  withRoom(volume, () => change(volume, create));
  return true;
}

/** Returns false if there is nothing to delete. */
export function remove(volume: Volume, path: string): boolean {
  if (path === "") throw coded("EINVAL", "the root directory cannot be deleted");
  refresh(volume);
  if (!volume.lookup.find(path)?.type) return false;
  change(volume, () => {
    const place = volume.lookup.place(path);
    if (place.type === 0) return undefined;
    const head = place.type === DIRECTORY ? emptyDirectory(volume, path, place) : undefined;
    const state = head ? volume.summary.globalState.withUnsynced(true) : volume.summary.globalState;
    volume.files.expectFate(path, place);
    volume.allocator.expectFreed();
    const left = deleteEntry(volume, place.pair, place.id, state, place.directory);
    return () => {
      if (head) unlink(volume, head, true, volume.summary.globalState.withUnsynced(false));
      joinIfSparse(volume, left, place.directory);
    };
  });
  return true;
}

/** Renames a file or directory, replacing a file or an empty directory. */
export function move(volume: Volume, from: string, to: string): void {
  const { lookup, logs } = volume;
  if (from === "" || to === "") throw coded("EINVAL", "the root directory cannot be moved or replaced");
  change(volume, () => {
    const source = lookup.place(from);
    if (source.type === 0) throw lookup.missing(from);
    if (from === to) return undefined;
    const isDirectory = source.type === DIRECTORY;
    if (isDirectory && isWithin(to, from)) throw coded("EINVAL", `"${from}" cannot be moved into itself`);
    const target = isDirectory ? lookup.place(to) : lookup.filePlace(to);
    if (isDirectory && target.type === FILE) throw coded("ENOTDIR", `"${to}" is not a directory`);
    const replaced = target.type === DIRECTORY ? emptyDirectory(volume, to, target) : undefined;
    if (isDirectory && to.length > from.length) checkPathsWithin(volume, source, to.length);
    volume.files.expectFate(to, target, from);
    volume.allocator.expectFreed();

    // Within one pair, one commit does it. Otherwise the global state hides the old entry until it is deleted.
    const apart = !overlap(source.pair, target.pair);
    const original = logs.load(source.pair);
    const log = stageEntry(volume, target, source.type);
    log.putEntry(target.id, original, source.id, false);
    if (!apart) log.putWords(DELETE, source.id + +(target.type === 0 && target.id <= source.id));
    const state = volume.summary.globalState.withUnsynced(replaced !== undefined);
    commit(volume, log, true, apart ? state.withMove(source.pair, source.id) : state);
    if (isDirectory) lookup.clear();
    return () => {
      const { pair, id, directory } = source;
      const left = apart && deleteEntry(volume, pair, id, volume.summary.globalState.withMove(), directory);
      if (replaced) unlink(volume, replaced, true, volume.summary.globalState.withUnsynced(false));
      if (left) joinIfSparse(volume, left, directory);
    };
  });
}
