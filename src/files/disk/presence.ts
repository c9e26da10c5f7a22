// An application may mount one flash twice, through different objects, and nothing tells us so. Therefore all mounts that
// have written lately are listed, each with the four bytes that it wrote last: its witness. A mount that finds another's
// witness on its own flash knows that they share it, and that its caches are out of date.
// The list holds only numbers, so a mount that the application has dropped is still collected.
import { crc32 } from "../../base/kernels/index.js";
import { BlockSet } from "./block-set.js";

/** The most mounts in the list, and the most idle ones. Even a busy one, with claims or erasures, may be long abandoned. */
const LISTED_MAX = 20;
const IDLE_MAX = 6;

/** A module lies in ROM, so the list hangs on the global object. */
const MOUNTS = Symbol("spi-nor mounts");

interface Mounts {
  /** Grows when a mount writes, and another has been used since its last write. */
  turn: number;
  /** The last turn of any mount that has left the list. */
  forgotten: number;
  /** The mount whose turn it is. */
  writer: Presence | undefined;
  /** In the order of their turns. */
  listed: Presence[];
}

/** The blocks of an open file that no commit refers to, and the committed block that it is appending to, or -1. */
export interface Claim {
  /** Owner: contents/open-file.ts. */
  appendingTo: number;
  readonly blocks: BlockSet;
}

/** Blocks that are being erased in the background. */
export interface Erasure {
  readonly first: number;
  readonly count: number;
  /** Whether another mount has waited for it in vain, because its own flash is blank. */
  outwaited?: boolean;
}

/** What other mounts have done to a mount's flash: nothing; perhaps something; or changes that can harm its open files. */
const NO_NEWS = 0;
const DOUBT = 1;
const CHANGES = 2;

/** What the other mounts know of one mount, and what it has learnt of them. */
export class Presence {
  /** While this is `mounts.turn`, no other mount has written. */
  seen: number;
  readonly mounts: Mounts;
  /** What `catchUp` has found since the last `clearNews`. */
  #news = NO_NEWS;
  /** Whether it has committed, or taken a claimed block. Until then it cannot have harmed an open file. */
  #hasChanged = false;
  claims: readonly Claim[] = [];
  erasures: readonly Erasure[] = [];
  /** The blocks that others have erased since it last caught up. They are noted only while it has claims. */
  #taken: BlockSet | undefined;
  #turn = 0;
  /** The first turn since it last caught up in which another mount took one of its claimed blocks. */
  #robbedIn = Infinity;
  /** The address of its witness, or -1, and a digest of that. */
  #witnessAt = -1;
  #witness = 0;
  /** The last witness in blocks 0 and 1. Those are never free, and a mount from before the volume grew reaches them. */
  #rootWitnessAt = -1;
  #rootWitness = 0;
  /** The mounts that are known to be on another flash. */
  #apart: Presence[] = [];
  readonly #blockSize: number;
  readonly #address: number | undefined;

  /** `address` is where the flash starts on its chip, if it says. */
  constructor(blockSize: number, address: number | undefined) {
    const host = globalThis as { [MOUNTS]?: Mounts };
    this.mounts = host[MOUNTS] ??= { turn: 0, forgotten: 0, writer: undefined, listed: [] };
    this.seen = this.mounts.turn;
    this.#blockSize = blockSize;
    this.#address = address;
    // This mount is about to read, so whatever is written next is news to it.
    this.mounts.writer = undefined;
  }

  /** Whether another mount may have written, and this one has yet to read the volume again. */
  get isBehind(): boolean {
    return this.seen !== this.mounts.turn || this.#news !== NO_NEWS;
  }

  get hasNews(): boolean {
    return this.#news !== NO_NEWS;
  }

  /** Whether the news is of a commit, or of a claimed block that was taken. */
  get hasNewsOfChanges(): boolean {
    return this.#news === CHANGES;
  }

  /** Whether the news leaves it possible that another mount has erased `block`. */
  mayHaveLost(block: number): boolean {
    return this.#news === CHANGES && this.#taken?.has(block) !== false;
  }

  /** Must follow once the mount has acted on the news. */
  clearNews(): void {
    this.#taken?.clear();
    this.#news = NO_NEWS;
  }

  /** The mounts with claims or erasures that may share the flash, and number its blocks alike. */
  get busyPeers(): Presence[] {
    const peers: Presence[] = [];
    for (let index = 0, { listed } = this.mounts; index < listed.length; index++) {
      const other = listed[index];
      if (other.isBusy && other.#blockSize === this.#blockSize && this.#mayShare(other)) peers.push(other);
    }
    return peers;
  }

  get isBusy(): boolean {
    return this.claims.length + this.erasures.length > 0;
  }

  /** Must come before each write. */
  takeTurn(): void {
    const { mounts } = this;
    if (mounts.writer === this) return;
    let listed = mounts.listed.filter((other) => other !== this);
    const idle = listed.filter((other) => !other.isBusy);
    if (idle.length >= IDLE_MAX || listed.length === LISTED_MAX) {
      const leaving = (idle.length < IDLE_MAX ? listed : idle)[0];
      mounts.forgotten = Math.max(mounts.forgotten, leaving.#turn);
      leaving.#taken = undefined;
      leaving.#apart = [];
      listed = listed.filter((other) => other !== leaving);
    }
    listed.push(this);
    mounts.listed = listed;
    mounts.writer = this;
    this.seen = this.#turn = ++mounts.turn;
    this.#stayBehindErases();
  }

  /** The background erases of other mounts that may be keeping this chip busy. */
  get foreignErasures(): Erasure[] {
    const erasures: Erasure[] = [];
    if (this.#address !== undefined) this.busyPeers.forEach((peer) => erasures.push(...peer.erasures));
    return erasures;
  }

  /** Makes the four bytes from `from`, which `block` now holds at `offset`, its witness. */
  witness(block: number, offset: number, bytes: Uint8Array, from: number): void {
    this.#witnessAt = block * this.#blockSize + offset;
    this.#witness = crc32(0, bytes, from, 4);
    if (block > 1) return;
    this.#rootWitnessAt = this.#witnessAt;
    this.#rootWitness = this.#witness;
  }

  /** Finds out which of the mounts that have written after turn `since` share the flash. Returns whether any may. */
  catchUp(digestAt: (address: number) => number | undefined, since = this.seen): boolean {
    const { mounts } = this;
    const { listed } = mounts;
    let news = NO_NEWS;
    this.#apart = this.#apart.filter((other) => listed.includes(other));
    for (let index = listed.length - 1; index >= 0 && news < CHANGES; index--) {
      const other = listed[index];
      if (other.#turn <= since || !this.#mayShare(other)) continue;
      const digest = other.#witnessAt < 0 ? other.#witness : digestAt(other.#witnessAt);
      const isFound = digest === undefined ? other.#isRootOn(digestAt) : digest === other.#witness;
      // Where its own witness is missing too, the flash has changed or is not answering, and nothing can be concluded.
      if (isFound || !this.#isRootOn(digestAt)) {
        news = other.#hasChanged ? CHANGES : DOUBT;
      } else if (news === NO_NEWS && other.#turn > mounts.forgotten) {
        // The witness is missing, and no later mount has written here that could have erased it. So the flashes differ.
        this.#apart.push(other);
      }
    }
    // A mount that has left the list can no longer be told apart.
    if (this.#robbedIn <= mounts.forgotten) news = CHANGES;
    this.#robbedIn = Infinity;
    mounts.writer = undefined;
    this.seen = mounts.turn;
    this.#stayBehindErases();
    if (since < mounts.forgotten) news ||= DOUBT;
    if (news > this.#news) this.#news = news;
    return news !== NO_NEWS;
  }

  /** A new claim, for a volume of `blockCount` blocks. */
  claim(blockCount: number): Claim {
    const claim = { appendingTo: -1, blocks: new BlockSet(blockCount) };
    this.takeTurn();
    this.claims = [...this.claims, claim];
    if (this.claims.length === 1) this.#taken = new BlockSet(blockCount);
    return claim;
  }

  release(claim: Claim): void {
    this.claims = this.claims.filter((other) => other !== claim);
    if (this.claims.length === 0) this.#taken = undefined;
  }

  /** Whether a file of another mount has appended to `block`, and not committed that. */
  isPeerAppendingTo(block: number): boolean {
    const isThere = ({ appendingTo }: Claim): boolean => appendingTo === block;
    return this.busyPeers.some(({ claims }) => claims.some(isThere));
  }

  beforeCommit(): void {
    this.#hasChanged = true;
  }

  beginErasure(erasure: Erasure): void {
    this.erasures = [...this.erasures, erasure];
  }

  /** Takes the background erases that `hasEnded` picks off the list. Returns whether there were any. */
  endErasures(hasEnded: (erasure: Erasure) => boolean): boolean {
    const before = this.erasures.length;
    this.erasures = this.erasures.filter((erasure) => !hasEnded(erasure));
    return this.erasures.length < before;
  }

  /** Notes that waiting for these erases was in vain, so that nobody waits for them again. */
  outwait(erasures: Erasure[]): void {
    erasures.forEach((erasure) => (erasure.outwaited = true));
  }

  /** Tells the other mounts which of their unflushed blocks are about to go. */
  beforeErase(first: number, count: number): void {
    this.takeTurn();
    const witnessBlock = Math.floor(this.#witnessAt / this.#blockSize);
    if (witnessBlock >= first && witnessBlock < first + count) {
      this.#witnessAt = this.#rootWitnessAt;
      this.#witness = this.#rootWitness;
    }
    this.busyPeers.forEach((peer) => {
      for (let block = first; block < first + count; block++) {
        peer.#taken?.add(block);
        if (!peer.claims.some(({ blocks }) => blocks.has(block))) continue;
        this.#hasChanged = true;
        peer.#robbedIn = Math.min(peer.#robbedIn, this.#turn);
      }
    });
  }

  #isRootOn(digestAt: (address: number) => number | undefined): boolean {
    return this.#rootWitnessAt < 0 || digestAt(this.#rootWitnessAt) === this.#rootWitness;
  }

  /** Another mount's queued erase can make the chip busy at any moment. So `turn` moves on, and the next call catches up and waits for it. */
  #stayBehindErases(): void {
    if (this.foreignErasures.length > 0) this.mounts.turn++;
  }

  #mayShare(other: Presence): boolean {
    if (other === this || (other.#address ?? this.#address) !== (this.#address ?? other.#address)) return false;
    return !this.#apart.includes(other) && !other.#apart.includes(this);
  }
}
