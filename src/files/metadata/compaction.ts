import { coded, codeOf } from "../../base/errors.js";
import { BAD_BLOCKS_MAX, failingFlash } from "../disk/failures.js";
import { GlobalState } from "../disk/global-state.js";
import { REVISION, STAGED } from "../disk/kernels/log-state.js";
import type { Log } from "../disk/log.js";
import { overlap, type Pair, ROOT } from "../disk/pair.js";
import type { Volume } from "./volume.js";

/** Room that entries leave in a block for its revision, tail, global state and CRC, so that deleting always fits. */
export const RESERVE = 40;

/** A pair with more entries than this is split. From 255 on, littlefs itself would compact it at every commit. */
export const ENTRIES_MAX = 200;

/** The most entries in a pair that cannot be split. The format has 1,023 ids. */
const IDS_MAX = 1000;

/** Whether `error` only means that no block could be found. A change that can do without one then goes on. */
export const cannotAllocate = (error: unknown): boolean => codeOf(error) === "ENOSPC" || codeOf(error) === "ECORRUPT";

/** An erased block that certainly holds no older log, which might pass for the newer one of its pair. */
export function takeSpare({ disk, allocator }: Volume): number {
  for (let tries = 0; tries < BAD_BLOCKS_MAX; tries++) {
    const block = allocator.take();
    if (!disk.isBlank(block, 0, 16)) continue;
    disk.noteErased(block);
    return block;
  }
  throw failingFlash();
}

/** Writes a new pair with the tags that `put` stages, and returns it. Nothing refers to it yet. */
export function createPair(volume: Volume, put: (log: Log) => void): Pair {
  const { logs, allocator } = volume;
  const spare = takeSpare(volume);
  for (let tries = 0; tries < BAD_BLOCKS_MAX; tries++) {
    const block = allocator.take();
    const log = logs.take();
    log.begin(1);
    put(log);
    if (logs.seals.write(log, block)) return log.attach(block, spare);
  }
  throw failingFlash();
}

/** The ids at which to split entries of these sizes into pairs that are at most half full, last first. */
function splitPoints(sizes: number[], total: number, limit: number): number[] {
  const parts = Math.max(Math.ceil((2 * total) / limit), Math.ceil(sizes.length / ENTRIES_MAX));
  const points: number[] = [];
  for (let id = sizes.length - 1, bytes = 0, count = 0; id > 0; id--) {
    bytes += sizes[id];
    const next = sizes[id - 1];
    const enough = (bytes + next / 2) * parts > total && points.length < parts - 1;
    if (++count < ENTRIES_MAX && !enough && bytes + next + RESERVE <= limit) continue;
    points.push(id);
    bytes = count = 0;
  }
  return points;
}

/**
 * What happens when a commit cannot be appended: the log's entries, with the commit applied and without their history,
 * are written to the pair's spare block. Those that would make it more than half full go to new pairs first. Until the
 * spare's CRC is programmed, nothing has changed.
 */
export class Compaction {
  readonly #volume: Volume;
  readonly #source: Log;
  readonly #pair: Pair;
  readonly #revision: number;
  readonly #sizes: number[] = [];
  #total = 0;
  /** The entries that have not gone to new pairs, and what follows them. */
  #count: number;
  #tail: Pair | undefined;
  #continues: boolean;

  constructor(volume: Volume, source: Log) {
    this.#volume = volume;
    this.#source = source;
    this.#pair = source.pair as Pair;
    this.#revision = (source.state[REVISION] + 1) | 0;
    this.#count = source.count;
    this.#tail = source.tail;
    this.#continues = source.continues;
    for (let id = 0; id < source.count; id++) this.#total += this.#sizes[id] = source.sizeOf(id);
    source.detach();
  }

  /** Moves entries to new pairs, as far as there is room for those. */
  split(grows: boolean): void {
    try {
      for (let points = this.#plan(grows), index = 0; index < points.length; index++) {
        this.#tail = createPair(this.#volume, (log) => this.#put(log, points[index]));
        this.#continues = true;
        this.#count = points[index] || 1;
        this.#volume.lookup.entriesShift();
      }
    } catch (error) {
      if (!cannotAllocate(error)) throw error;
    }
  }

  finish(grows: boolean): void {
    const volume = this.#volume;
    const [block, spare] = this.#pair;
    const log = this.#stageFirst(grows);
    if (!(volume.disk.prepare(spare) && volume.logs.seals.write(log, spare))) {
      // Weak bits in what was programmed could read as a valid, newer log at a later boot.
      volume.disk.erase(spare, 1);
      volume.disk.forgetErased(spare);
      if (!this.#isRoot) volume.wear.noteWorn(this.#pair);
      throw failingFlash();
    }
    const pair = log.attach(spare, block);
    if (this.#isTired && !this.#isRoot) volume.wear.noteTired(pair);
  }

  get #isRoot(): boolean {
    return overlap(this.#pair, ROOT);
  }

  get #isTired(): boolean {
    return this.#volume.wear.tiresAt(this.#revision);
  }

  #plan(grows: boolean): number[] {
    const { logs, disk } = this.#volume;
    const sizes = this.#sizes;
    // An entry that no block can hold is refused by `finish`.
    if (sizes.some((size) => size + RESERVE > disk.blockSize)) return [];
    const points = grows || this.#total + RESERVE > logs.limit ? splitPoints(sizes, this.#total, logs.limit) : [];
    // Blocks 0 and 1 cannot be replaced, so when they are tired their entries move out. The superblock stays, and a
    // copy goes with them: that keeps the new pair from being dropped when its last file is deleted.
    if (this.#isRoot && this.#isTired && (sizes.length > 1 || !this.#continues)) points.push(0);
    return points;
  }

  #put(log: Log, first: number): void {
    for (let id = first; id < this.#count; id++) log.putEntry(id - first, this.#source, id, true, this.#sizes[id]);
    if (this.#tail) log.putTail(this.#tail, this.#continues);
  }

  #stageFirst(grows: boolean): Log {
    const log = this.#volume.logs.take();
    const share = GlobalState.of(this.#source);
    log.begin(this.#revision);
    this.#put(log, 0);
    const needed = log.state[STAGED] - (this.#tail ? 16 : 4) + RESERVE;
    if (!share.isZero) share.put(log);
    const { blockSize } = this.#volume.disk;
    if (grows ? needed <= blockSize && this.#count < IDS_MAX : log.state[STAGED] + 8 <= blockSize) return log;
    throw coded("ENOSPC", "the volume has no room for the directory entry");
  }
}
