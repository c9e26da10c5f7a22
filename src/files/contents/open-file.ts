// This folder holds the bytes of open files, and writes them where no commit refers yet: to new blocks, or to the erased
// end of a file's last block. It asks ../metadata for blocks, and for the commit that makes the bytes count.
// Read this file first, then contents.ts and list-writer.ts.
import { coded } from "../../base/errors.js";
import type { Log } from "../disk/log.js";
import type { Pair } from "../disk/pair.js";
import type { Claim, Presence } from "../disk/presence.js";
import { storedAt, type StoredFile } from "../disk/stored-file.js";
import type { Superblock } from "../disk/superblock.js";
import { FILE } from "../disk/tags.js";
import { commit, stage } from "../metadata/commit.js";
import type { TrackedFile } from "../metadata/file-table.js";
import { afterFailure, beginWrite, change, refresh } from "../metadata/frame.js";
import type { Place } from "../metadata/lookup.js";
import type { Volume } from "../metadata/volume.js";
import { Contents } from "./contents.js";
import type { ListOwner } from "./list-writer.js";

/** Such a file is refused at once. Trying to write it would erase every free block before it failed. */
function tooLarge(superblock: Superblock, size: number): Error {
  if (size > superblock.fileMax) return coded("EFBIG", `a file may have at most ${superblock.fileMax} bytes`);
  return coded("ENOSPC", "the file would be larger than the volume");
}

const stale = (): Error =>
  coded("ESTALE", "another mount of this volume has changed the file or taken its blocks; open it again");

/**
 * A run of successful flushes, which ends when changes are lost. Several handles share a file, so one handle's failure can
 * lose another's changes. A handle therefore notes the run and its `count` when it writes. If the run later has a `loss`
 * and still that count, its changes were among the lost ones.
 */
export interface Flushes {
  count: number;
  loss: unknown;
}

/** What all handles of one file share. It knows its entry by path, so that no commit has to keep it up to date. */
export class OpenFile implements ListOwner, TrackedFile {
  /** Undefined after a failure, until the committed contents have been read again. */
  contents: Contents | undefined;
  /** The volume's, kept here because each read asks it. */
  readonly presence: Presence;
  readonly volume: Volume;
  /** Undefined once the file has been deleted or replaced. It then lives on, unseen, until it is closed. */
  path: string | undefined;
  #handles = 1;
  /** Whether there are changes that have not been committed. */
  dirty = false;
  flushes: Flushes = { count: 0, loss: undefined };
  /** Where the entry was last found. That is out of date once `lookup.generation` differs from `#generation`. */
  #pair: Pair | undefined;
  #id = 0;
  #generation = -1;
  /** The volume's count of surveys when this file last looked. */
  #surveys: number;
  /** The signature of the committed contents on which the changes build. */
  #basis = 0;
  /** The last committed contents of a file that is losing its entry, or has lost it. */
  #remains: StoredFile | undefined;
  /** Tells other mounts which blocks to leave alone. `#hasTaken` says whether it lists any. */
  #claim: Claim | undefined;
  #hasTaken = false;

  /** The file at `place`, or without one an empty file that is in no directory. */
  constructor(volume: Volume, path?: string, place?: Place) {
    this.presence = volume.disk.presence;
    this.volume = volume;
    this.#surveys = volume.summary.surveys;
    this.path = path;
    this.contents = new Contents(volume, this, place ? storedAt(volume.disk, place.log, place.id) : new Uint8Array(0));
    if (place) this.#remember(place);
    volume.files.add(this);
  }

  /** Opens a file, or returns undefined if its directory has none of that name. Each call needs one `release`. */
  static open(volume: Volume, path: string): OpenFile | undefined {
    refresh(volume);
    const file = volume.files.find(path) as OpenFile | undefined;
    if (file) {
      file.#handles++;
      return file;
    }
    const place = volume.lookup.filePlace(path);
    return place.type === 0 ? undefined : new OpenFile(volume, path, place);
  }

  /** The contents, read again if a failure has dropped them. */
  load(): Contents {
    if (this.contents) return this.contents;
    const { volume } = this;
    refresh(volume);
    this.#surveys = volume.summary.surveys;
    const stored = this.path === undefined ? this.#remains : storedAt(volume.disk, this.#locate(), this.#id);
    if (!stored) throw stale();
    return (this.contents = new Contents(volume, this, stored instanceof Uint8Array ? new Uint8Array(stored) : stored));
  }

  /** Writes at `position`, or without `bytes` makes that the size. `waiting` says that the caller has unflushed changes. */
  edit(position: number, bytes: Uint8Array | undefined, waiting: boolean): void {
    const { volume } = this;
    const end = bytes ? position + bytes.length : position;
    if (end === (bytes ? position : this.load().size)) return;
    try {
      if (end > volume.summary.fileMax) throw tooLarge(volume.summary.superblock, end);
      beginWrite(volume);
      const contents = this.load();
      if (!this.#claim && Math.max(end, contents.size) > volume.inlineMax) this.#startClaim();
      if (!this.dirty) this.#basis = contents.signature;
      // From here on a failure leaves the contents half changed.
      waiting = true;
      if (bytes) contents.write(bytes, position);
      else contents.setSize(position);
      this.dirty = true;
    } catch (error) {
      afterFailure(volume);
      if (waiting) this.#drop(error);
      throw error;
    }
  }

  /** Programs what is still in RAM, and then commits the file's new size and place. */
  flush(): void {
    const { volume } = this;
    if (!this.dirty) return;
    try {
      if (this.path !== undefined) beginWrite(volume);
      // Recovery may just have shown that an earlier delete took effect, although it failed.
      if (this.path === undefined) return;
      const contents = this.load();
      contents.drain();
      change(volume, () => {
        const log = stage(volume, this.#locate().pair as Pair);
        contents.putStruct(log, this.#id);
        commit(volume, log, true);
        this.dirty = false;
        this.flushes.count++;
        this.#clearClaim();
        return undefined;
      });
    } catch (error) {
      afterFailure(volume);
      this.#drop(error);
      throw error;
    }
  }

  release(): void {
    if (--this.#handles > 0) return;
    this.volume.files.remove(this);
    if (this.#claim) this.presence.release(this.#claim);
  }

  // The volume's table of files calls the next six. `TrackedFile` says when.

  prepareToDetach({ pair, id }: Place): void {
    const { disk, logs } = this.volume;
    const remains = (this.#remains = storedAt(disk, logs.load(pair), id));
    this.#basis = this.#signatureOf(remains);
    if (remains instanceof Uint8Array) return;
    this.#startClaim();
    remains.forEachBlock((block) => this.took(block));
  }

  isInPlace(): boolean {
    const place = this.#find();
    return place !== undefined && this.#signatureOf(storedAt(this.volume.disk, place.log, place.id)) === this.#basis;
  }

  follow(path: string | undefined): void {
    this.path = path;
  }

  abandon(): void {
    this.#drop(stale());
    this.path = this.#remains = undefined;
  }

  revalidate(isLost: (block: number) => boolean): void {
    const detached = this.path === undefined;
    let intact = detached || (this.dirty && this.isInPlace());
    if (intact) this.forEachBlock((block) => void (intact &&= !isLost(block)));
    if (intact) return;
    if (detached || !this.#find()) this.abandon();
    else this.#drop(stale());
  }

  forEachBlock(visit: (block: number) => void): void {
    this.contents?.forEachBlock(visit);
    const remains = this.path === undefined ? this.#remains : undefined;
    if (remains && !(remains instanceof Uint8Array)) remains.forEachBlock(visit);
  }

  // The writer calls the next two. `ListOwner` says when.

  took(block: number): void {
    this.presence.takeTurn();
    this.#claim?.blocks.add(block);
    this.#hasTaken = true;
  }

  mayAppendInPlace(block: number): boolean {
    const { volume } = this;
    // After a survey, recovery may have programmed the end of the block.
    const undisturbed = this.#surveys === volume.summary.surveys;
    this.#surveys = volume.summary.surveys;
    if (!undisturbed || this.path === undefined) return false;
    (this.#claim as Claim).appendingTo = block;
    // If the append is cut, the mark tells the next boot to distrust the end of the block.
    volume.logs.seals.mark(this.#locate());
    return true;
  }

  /** Makes the file what it was when last flushed, and leaves word for the handles whose changes that loses. */
  #drop(error: unknown): void {
    if (this.dirty) {
      this.flushes.loss = error;
      this.flushes = { count: 0, loss: undefined };
    }
    this.dirty = false;
    this.contents = undefined;
    if (this.path !== undefined) this.#clearClaim();
  }

  #startClaim(): void {
    this.#claim ??= this.presence.claim(this.volume.disk.capacity);
  }

  #clearClaim(): void {
    const claim = this.#claim;
    if (!claim) return;
    claim.appendingTo = -1;
    if (this.#hasTaken) claim.blocks.clear();
    this.#hasTaken = false;
  }

  #signatureOf(stored: StoredFile): number {
    return new Contents(this.volume, this, stored).signature;
  }

  #find(): Place | undefined {
    const place = this.path === undefined ? undefined : this.volume.lookup.find(this.path);
    return place?.type === FILE ? place : undefined;
  }

  /** The log that holds the entry, whose id is then `#id`. */
  #locate(): Log {
    const { volume } = this;
    if (this.#generation === volume.lookup.generation) return volume.logs.load(this.#pair as Pair);
    const place = this.#find();
    if (!place) throw coded("ESTALE", "the file is no longer where it was opened");
    this.#remember(place);
    return place.log;
  }

  #remember({ pair, id }: Place): void {
    this.#pair = pair;
    this.#id = id;
    this.#generation = this.volume.lookup.generation;
  }
}
