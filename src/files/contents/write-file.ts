import { FILE, INLINE_STRUCT } from "../disk/tags.js";
import { commit, stage } from "../metadata/commit.js";
import { stageEntry } from "../metadata/entries.js";
import { afterFailure, change, refresh, withRoom } from "../metadata/frame.js";
import type { Volume } from "../metadata/volume.js";
import type { Contents } from "./contents.js";
import { OpenFile } from "./open-file.js";

/** The operation that creates or replaces a file with one commit. The file keeps its user attributes. */
function replacing(volume: Volume, path: string, data: Uint8Array | Contents): () => undefined {
  return () => {
    const place = volume.lookup.filePlace(path);
    if (place.type !== 0) volume.files.expectFate(path, place);
    volume.allocator.expectFreed();
    const log = place.type === 0 ? stageEntry(volume, place, FILE) : stage(volume, place.pair);
    if (data instanceof Uint8Array) log.putBytes(INLINE_STRUCT, place.id, data);
    else data.putStruct(log, place.id);
    commit(volume, log, true);
    return undefined;
  };
}

/** Creates or replaces a file. A power cut leaves the old one or the new one. */
export function writeFile(volume: Volume, path: string, bytes: Uint8Array): void {
  const inline = bytes.length <= volume.inlineMax;
  withRoom(volume, () => (inline ? change(volume, replacing(volume, path, bytes)) : writeList(volume, path, bytes)));
}

/** Writes the bytes as a file that is in no directory, and then gives that an entry. */
function writeList(volume: Volume, path: string, bytes: Uint8Array): void {
  refresh(volume);
  // A bad path is refused before any block is spent.
  volume.lookup.filePlace(path);
  const file = new OpenFile(volume);
  try {
    file.edit(0, bytes, true);
    const contents = file.load();
    contents.drain();
    change(volume, replacing(volume, path, contents));
  } catch (error) {
    afterFailure(volume);
    throw error;
  } finally {
    file.release();
  }
}
