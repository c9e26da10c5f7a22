// Several mounts may share one flash, through any objects, and nothing says which do. So the mounts that have written
// lately are listed, each with the place and CRC of its last commit. Whoever finds that CRC on its own flash shares it.
// The list holds only numbers, so a mount that the application has dropped is still collected.
import { BlockSet } from "./block-set.js";

const LISTED_MAX = 8;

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
  tail: number;
  readonly blocks: BlockSet;
}

/** Blocks that are being erased in the background. */
export interface Erasure {
  readonly first: number;
  readonly count: number;
}

/** What other mounts have done to a mount's flash: nothing; perhaps something; or taken blocks, which `taken` lists. */
export const NO_NEWS = 0;
export const DOUBT = 1;
export const CHANGES = 2;

/** What the other mounts know of one. */
export class Presence {
  /** While this is `mounts.turn`, no other mount has written. */
  seen: number;
  readonly mounts: Mounts;
  /** Where its last commit has its CRC, or -1, and a digest of that. */
  witnessAt = -1;
  witness = 0;
  /** The same for its last commit in blocks 0 and 1, which a mount from before the volume grew can reach too. */
  rootWitnessAt = -1;
  rootWitness = 0;
  /** Whether it has committed, or taken a claimed block. Until then it cannot have harmed an open file. */
  hasChanged = false;
  claims: Claim[] = [];
  erasures: Erasure[] = [];
  /** The blocks that others have erased since it last caught up. They are noted only while it has claims. */
  taken: BlockSet | undefined;
  #turn = 0;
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
    if (listed.length === LISTED_MAX) {
      // A busy one may have been dropped by the application too, so the latest to write stay in any case.
      const leaving = listed.find((other, index) => index < LISTED_MAX - 3 && !other.isBusy) ?? listed[0];
      mounts.forgotten = Math.max(mounts.forgotten, leaving.#turn);
      leaving.taken = undefined;
      leaving.#apart = [];
      listed = listed.filter((other) => other !== leaving);
    }
    listed.push(this);
    mounts.listed = listed;
    mounts.writer = this;
    this.seen = this.#turn = ++mounts.turn;
  }

  /** Finds out which of the mounts that have written after turn `since` share the flash, and what they have done. */
  catchUp(digestAt: (address: number) => number | undefined, since = this.seen): number {
    const { mounts } = this;
    const { listed } = mounts;
    let news = NO_NEWS;
    this.#apart = this.#apart.filter((other) => listed.includes(other));
    for (let index = listed.length - 1; index >= 0 && news < CHANGES; index--) {
      const other = listed[index];
      if (other.#turn <= since || !this.#mayShare(other)) continue;
      const digest = other.witnessAt < 0 ? other.witness : digestAt(other.witnessAt);
      if (digest === undefined ? digestAt(other.rootWitnessAt) === other.rootWitness : digest === other.witness) {
        news = other.hasChanged ? CHANGES : DOUBT;
      } else if (news === NO_NEWS && other.#turn > mounts.forgotten) {
        // Only a later writer of this flash could have erased that commit.
        this.#apart.push(other);
      }
    }
    mounts.writer = undefined;
    this.seen = mounts.turn;
    return news || (since < mounts.forgotten ? DOUBT : NO_NEWS);
  }

  /** A new claim, for a volume of `blockCount` blocks. */
  claim(blockCount: number): Claim {
    const claim = { tail: -1, blocks: new BlockSet(blockCount) };
    this.takeTurn();
    if (this.claims.push(claim) === 1) this.taken = new BlockSet(blockCount);
    return claim;
  }

  release(claim: Claim): void {
    this.claims = this.claims.filter((other) => other !== claim);
    if (this.claims.length === 0) this.taken = undefined;
  }

  /** Whether a file of another mount has appended to `block`, and not committed that. */
  isPeersTail(block: number): boolean {
    const isTail = ({ tail }: Claim): boolean => tail === block;
    return this.busyPeers.some(({ claims }) => claims.some(isTail));
  }

  /** Must come before each erase. */
  erases(first: number, count: number): void {
    this.takeTurn();
    for (let index = 0, peers = this.busyPeers; index < peers.length; index++) {
      const { taken, claims } = peers[index];
      for (let block = first; taken && block < first + count; block++) {
        taken.add(block);
        this.hasChanged ||= claims.some(({ blocks }) => blocks.has(block));
      }
    }
  }

  #mayShare(other: Presence): boolean {
    if (other === this || (other.#address ?? this.#address) !== (this.#address ?? other.#address)) return false;
    return !this.#apart.includes(other) && !other.#apart.includes(this);
  }
}
