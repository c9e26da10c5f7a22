// The operations on the tree of directories. Paths are from the root, and have been checked.
import { coded } from "../base/errors.js";
import { commit, deleteEntry, stage, unlink } from "./commit.js";
import { createPair } from "./compaction.js";
import type { Contents } from "./contents.js";
import { foresee } from "./fates.js";
import { joinIfSparse } from "./joining.js";
import type { Log } from "./log.js";
import { headOf, type Place } from "./lookup.js";
import { checkPathLength, decodeName, isWithin, PATH_MAX } from "./names.js";
import { OpenFile } from "./open-file.js";
import { walkTree } from "./orphans.js";
import { CREATE, DELETE, DIRECTORY, DIRECTORY_STRUCT, FILE, INLINE_STRUCT, NAMES, overlap, type Pair } from "./tags.js";
import type { Volume } from "./volume.js";

/** Stages a new entry at `place`, so far with only its name. */
function stageEntry(volume: Volume, place: Place, type: number): Log {
  const log = stage(volume, place.pair);
  volume.layout++;
  if (place.type !== 0) log.putWords(DELETE, place.id);
  log.putWords(CREATE, place.id);
  log.putBytes(type, place.id, place.name);
  return log;
}

function filePlace(volume: Volume, path: string): Place {
  const place = volume.lookup.place(path);
  if (place.type === DIRECTORY) throw coded("EISDIR", `"${path}" is a directory`);
  return place;
}

/** The first pair of the directory at `place`, which must be empty. */
function emptyDirectory(volume: Volume, path: string, { pair, id }: Place): Pair {
  const head = headOf(volume.logs.load(pair), id);
  if (volume.logs.walk(head, false, (log) => log.count > 0)) throw coded("ENOTEMPTY", `"${path}" is not empty`);
  return head;
}

/** Refuses to give the directory at `place` a path of `length` characters, if one inside it would then be too long. */
function checkPathsWithin(volume: Volume, { pair, id }: Place, length: number): void {
  const lengths = [length];
  walkTree(volume, headOf(volume.logs.load(pair), id), (log, id, depth) => {
    const lengthOf = (id: number): number => lengths[depth] + 1 + decodeName(log.dataOf(id, NAMES)).length;
    if (id >= 0) lengths[depth + 1] = lengthOf(id);
    else if (lengths[depth] + volume.superblock.nameMax >= PATH_MAX) {
      for (let id = 0; id < log.count; id++) checkPathLength(lengthOf(id));
    }
  });
}

/** Opens a file, or returns undefined if its directory has none of that name. */
export function openFile(volume: Volume, path: string): OpenFile | undefined {
  volume.refresh();
  let file = volume.files.find((file) => file.path === path);
  if (!file) {
    const place = filePlace(volume, path);
    if (place.type === 0) return undefined;
    file = new OpenFile(volume, path, place);
  }
  file.handles++;
  return file;
}

/** The operation that creates or replaces a file with one commit. The file keeps its user attributes. */
function replacing(volume: Volume, path: string, data: Uint8Array | Contents): () => undefined {
  return () => {
    const place = filePlace(volume, path);
    if (place.type !== 0) foresee(volume, path, place);
    volume.allocator.isOutdated = true;
    const log = place.type === 0 ? stageEntry(volume, place, FILE) : stage(volume, place.pair);
    if (data instanceof Uint8Array) log.putBytes(INLINE_STRUCT, place.id, data);
    else data.putStruct(log, place.id);
    commit(volume, log, true);
    return undefined;
  };
}

export function writeFile(volume: Volume, path: string, bytes: Uint8Array): void {
  const inline = bytes.length <= volume.inlineMax;
  volume.withRoom(() => (inline ? volume.change(replacing(volume, path, bytes)) : writeList(volume, path, bytes)));
}

function writeList(volume: Volume, path: string, bytes: Uint8Array): void {
  volume.refresh();
  filePlace(volume, path);
  const file = new OpenFile(volume);
  try {
    file.edit(0, bytes, true);
    const contents = file.load();
    contents.drain();
    volume.change(replacing(volume, path, contents));
  } catch (error) {
    volume.fail();
    throw error;
  } finally {
    file.release();
  }
}

/** Returns false if the directory exists. */
export function createDirectory(volume: Volume, path: string): boolean {
  const { lookup, logs } = volume;
  volume.refresh();
  if (lookup.directory(path)) return false;
  const create = (): undefined => {
    let place = lookup.place(path);
    if (place.type !== 0) throw coded("EEXIST", `"${path}" is a file`);
    // The new pair joins the list after the last pair of its parent.
    const { pair, tail } = logs.walk(place.pair, false, (log) => !log.continues) as Log;
    const head = createPair(volume, (log) => tail && log.putTail(tail, false));
    const linked = !overlap(pair as Pair, place.pair);
    if (linked) {
      const last = stage(volume, pair as Pair);
      last.putTail(head, false);
      commit(volume, last, false, volume.state.withUnsynced(true));
      place = lookup.place(path);
    }
    const log = stageEntry(volume, place, DIRECTORY);
    log.putWords(DIRECTORY_STRUCT, place.id, 2, ...head);
    if (!linked) log.putTail(head, false);
    commit(volume, log, true, volume.state.withUnsynced(false));
    return undefined;
  };
  volume.withRoom(() => volume.change(create));
  return true;
}

/** Returns false if there is nothing to delete. */
export function remove(volume: Volume, path: string): boolean {
  if (path === "") throw coded("EINVAL", "the root directory cannot be deleted");
  volume.refresh();
  if (!volume.lookup.find(path)?.type) return false;
  volume.change(() => {
    const place = volume.lookup.place(path);
    if (place.type === 0) return undefined;
    const head = place.type === DIRECTORY ? emptyDirectory(volume, path, place) : undefined;
    const state = head ? volume.state.withUnsynced(true) : volume.state;
    foresee(volume, path, place);
    volume.allocator.isOutdated = true;
    const left = deleteEntry(volume, place.pair, place.id, state, place.directory);
    return () => {
      if (head) unlink(volume, head, true, volume.state.withUnsynced(false));
      joinIfSparse(volume, left, place.directory);
    };
  });
  return true;
}

/** Renames a file or directory, replacing a file or an empty directory. */
export function move(volume: Volume, from: string, to: string): void {
  const { lookup, logs } = volume;
  if (from === "" || to === "") throw coded("EINVAL", "the root directory cannot be moved or replaced");
  volume.change(() => {
    const source = lookup.place(from);
    if (source.type === 0) throw lookup.missing(from);
    if (from === to) return undefined;
    const isDirectory = source.type === DIRECTORY;
    if (isDirectory && isWithin(to, from)) throw coded("EINVAL", `"${from}" cannot be moved into itself`);
    const target = isDirectory ? lookup.place(to) : filePlace(volume, to);
    if (isDirectory && target.type === FILE) throw coded("ENOTDIR", `"${to}" is not a directory`);
    const replaced = target.type === DIRECTORY ? emptyDirectory(volume, to, target) : undefined;
    if (isDirectory && to.length > from.length) checkPathsWithin(volume, source, to.length);
    foresee(volume, to, target, from);
    volume.allocator.isOutdated = true;

    // Within one pair, one commit does it. Otherwise the global state hides the old entry until it is deleted.
    const apart = !overlap(source.pair, target.pair);
    const original = logs.load(source.pair);
    const log = stageEntry(volume, target, source.type);
    log.putEntry(target.id, original, source.id, false);
    if (!apart) log.putWords(DELETE, source.id + +(target.type === 0 && target.id <= source.id));
    const state = volume.state.withUnsynced(replaced !== undefined);
    commit(volume, log, true, apart ? state.withMove(source.pair, source.id) : state);
    if (isDirectory) lookup.clear();
    return () => {
      const { pair, id, directory } = source;
      const left = apart && deleteEntry(volume, pair, id, volume.state.withMove(), directory);
      if (replaced) unlink(volume, replaced, true, volume.state.withUnsynced(false));
      if (left) joinIfSparse(volume, left, directory);
    };
  });
}
