import { coded } from "../base/errors.js";
import { commit, stage } from "./commit.js";
import { Contents, type Stored, storedAt } from "./contents.js";
import type { ListOwner } from "./list-writer.js";
import type { Log } from "./log.js";
import type { Place } from "./lookup.js";
import type { Claim } from "./peers.js";
import { FILE, type Pair } from "./tags.js";
import type { Volume } from "./volume.js";

/** Finding out by writing that a file cannot fit would erase every free block first. */
function tooLarge({ superblock }: Volume, size: number): Error {
  if (size > superblock.fileMax) return coded("EFBIG", `a file may have at most ${superblock.fileMax} bytes`);
  return coded("ENOSPC", "the file would be larger than the volume");
}

function stale(): Error {
  return coded("ESTALE", "another mount of this volume has changed the file or taken its blocks; open it again");
}

/** A run of flushes that ends when changes are lost. A handle keeps it, to learn what became of its own changes. */
export interface Flushes {
  count: number;
  loss: unknown;
}

/** What all handles of one file share. It knows its entry by path, so that no commit has to keep it up to date. */
export class OpenFile implements ListOwner {
  /** Undefined after a failure, until the committed contents have been read again. */
  contents: Contents | undefined;
  readonly volume: Volume;
  /** Undefined once the file has been deleted or replaced. It then lives on, unseen, until it is closed. */
  path: string | undefined;
  handles = 0;
  /** Whether there are changes that have not been committed. */
  dirty = false;
  flushes: Flushes = { count: 0, loss: undefined };
  /** The entry, as long as the volume's layout is `#layout`. */
  #pair: Pair | undefined;
  #id = 0;
  #layout = -1;
  #surveys: number;
  /** The signature of the committed contents on which the changes build. */
  #basis = 0;
  /** The last committed contents of a file that is losing its entry, or has lost it. */
  #remains: Stored | undefined;
  #claim: Claim | undefined;
  #hasTaken = false;

  /** The file at `place`, or without one an empty file that is in no directory. */
  constructor(volume: Volume, path?: string, place?: Place) {
    this.volume = volume;
    this.#surveys = volume.surveys;
    this.path = path;
    this.contents = new Contents(
      volume,
      this,
      place ? storedAt(volume.device, place.log, place.id) : new Uint8Array(0),
    );
    if (place) this.#remember(place);
    volume.files.push(this);
  }

  /** The contents, read again if a failure has dropped them. */
  load(): Contents {
    if (this.contents) return this.contents;
    const { volume } = this;
    volume.refresh();
    this.#surveys = volume.surveys;
    const stored = this.path === undefined ? this.#remains : storedAt(volume.device, this.#locate(), this.#id);
    if (!stored) throw stale();
    return (this.contents = new Contents(volume, this, stored instanceof Uint8Array ? new Uint8Array(stored) : stored));
  }

  /** Writes at `position`, or without `bytes` makes that the size. `waiting` says that the caller has unflushed changes. */
  edit(position: number, bytes: Uint8Array | undefined, waiting: boolean): void {
    const { volume } = this;
    const end = bytes ? position + bytes.length : position;
    if (end === (bytes ? position : this.load().size)) return;
    try {
      if (end > volume.fileMax) throw tooLarge(volume, end);
      volume.begin();
      const contents = this.load();
      if (!this.#claim && Math.max(end, contents.size) > volume.inlineMax) this.#startClaim();
      if (!this.dirty) this.#basis = contents.signature;
      // From here on a failure leaves the contents half changed.
      waiting = true;
      if (bytes) contents.write(bytes, position);
      else contents.setSize(position);
      this.dirty = true;
    } catch (error) {
      volume.fail();
      if (waiting) this.#drop(error);
      throw error;
    }
  }

  flush(): void {
    const { volume } = this;
    if (!this.dirty) return;
    try {
      if (this.path !== undefined) volume.begin();
      // Only now is it known whether a delete that failed took effect.
      if (this.path === undefined) return;
      const contents = this.load();
      contents.drain();
      volume.change(() => {
        const log = stage(volume, this.#locate().pair as Pair);
        contents.putStruct(log, this.#id);
        commit(volume, log, true);
        this.dirty = false;
        this.flushes.count++;
        this.#clearClaim();
        return undefined;
      });
    } catch (error) {
      volume.fail();
      this.#drop(error);
      throw error;
    }
  }

  release(): void {
    if (--this.handles > 0) return;
    const { files } = this.volume;
    files[files.indexOf(this)] = files[files.length - 1];
    files.pop();
    if (this.#claim) this.volume.device.presence.release(this.#claim);
  }

  /** Must come before a commit that deletes or replaces the entry, which is at `place`. */
  prepareToDetach({ pair, id }: Place): void {
    const { device, logs } = this.volume;
    const remains = (this.#remains = storedAt(device, logs.load(pair), id));
    this.#basis = this.#signatureOf(remains);
    if (remains instanceof Uint8Array) return;
    this.#startClaim();
    remains.forEachBlock((block) => this.took(block));
  }

  /** Whether the entry still has the contents on which the changes build, or which `prepareToDetach` saw. */
  isInPlace(): boolean {
    const place = this.#find();
    return place !== undefined && this.#signatureOf(storedAt(this.volume.device, place.log, place.id)) === this.#basis;
  }

  /** Gives the file up for good. */
  abandon(): void {
    this.#drop(stale());
    this.path = this.#remains = undefined;
  }

  /** Must follow another mount's writes. `isTaken` says whether that may have erased a block. */
  revalidate(isTaken: (block: number) => boolean): void {
    const detached = this.path === undefined;
    let intact = detached || (this.dirty && this.isInPlace());
    if (intact) this.forEachBlock((block) => void (intact &&= !isTaken(block)));
    if (intact) return;
    if (detached || !this.#find()) this.abandon();
    else this.#drop(stale());
  }

  forEachBlock(visit: (block: number) => void): void {
    this.contents?.forEachBlock(visit);
    const remains = this.path === undefined ? this.#remains : undefined;
    if (remains && !(remains instanceof Uint8Array)) remains.forEachBlock(visit);
  }

  took(block: number): void {
    this.volume.device.presence.takeTurn();
    this.#claim?.blocks.add(block);
    this.#hasTaken = true;
  }

  mayAppendInPlace(block: number): boolean {
    const { volume } = this;
    // Recovery may have spoilt the rest of the block.
    const undisturbed = this.#surveys === volume.surveys;
    this.#surveys = volume.surveys;
    if (!undisturbed || this.path === undefined) return false;
    (this.#claim as Claim).tail = block;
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
    this.#claim ??= this.volume.device.presence.claim(this.volume.device.capacity);
  }

  #clearClaim(): void {
    const claim = this.#claim;
    if (!claim) return;
    claim.tail = -1;
    if (this.#hasTaken) claim.blocks.clear();
    this.#hasTaken = false;
  }

  #signatureOf(stored: Stored): number {
    return new Contents(this.volume, this, stored).signature;
  }

  #find(): Place | undefined {
    const place = this.path === undefined ? undefined : this.volume.lookup.find(this.path);
    return place?.type === FILE ? place : undefined;
  }

  /** The log that holds the entry, whose id is then `#id`. */
  #locate(): Log {
    const { volume } = this;
    if (this.#layout === volume.layout) return volume.logs.load(this.#pair as Pair);
    const place = this.#find();
    if (!place) throw coded("ESTALE", "the file is no longer where it was opened");
    this.#remember(place);
    return place.log;
  }

  #remember({ pair, id }: Place): void {
    this.#pair = pair;
    this.#id = id;
    this.#layout = this.volume.layout;
  }
}
