import { coded, codeOf } from "../base/errors.js";
import { REVISION, STAGED } from "./disk/kernels/log-state.js";
import { BAD_BLOCKS_MAX, failingFlash } from "./allocator.js";
import { GlobalState } from "./global-state.js";
import type { Log } from "./log.js";
import { overlap, type Pair, ROOT } from "./tags.js";
import type { Volume } from "./volume.js";

/** Room that entries leave in a block for its revision, tail, global state and CRC, so that deleting always fits. */
export const RESERVE = 40;

/** A pair with more entries than this is split. The reference compacts at every commit from 255. */
export const ENTRIES_MAX = 200;

/** Even a pair that cannot be split stays clear of the last id. */
const IDS_MAX = 1000;

/** Whether an allocation failed for a reason that need not stop a change that can do without it. */
export function cannotAllocate(error: unknown): boolean {
  return codeOf(error) === "ENOSPC" || codeOf(error) === "ECORRUPT";
}

/** An erased block that certainly holds no older log, which might pass for the newer one of its pair. */
export function takeSpare({ device, allocator }: Volume): number {
  for (let tries = 0; tries < BAD_BLOCKS_MAX; tries++) {
    const block = allocator.take();
    if (!device.isBlank(block, 0, 16)) continue;
    device.erased.add(block);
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
    if (logs.seals.write(log, block)) return (log.pair = [block, spare]);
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
 * Writes the live entries of a log, which has taken in its staged commit, to its pair's spare block. Those that would
 * make it more than half full go to new pairs first. Until the spare's CRC is programmed, nothing has changed.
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
    source.pair = undefined;
  }

  /** Moves entries to new pairs, as far as there is room for those. */
  split(grows: boolean): void {
    try {
      for (let points = this.#plan(grows), index = 0; index < points.length; index++) {
        this.#tail = createPair(this.#volume, (log) => this.#put(log, points[index]));
        this.#continues = true;
        this.#count = points[index] || 1;
        this.#volume.layout++;
      }
    } catch (error) {
      if (!cannotAllocate(error)) throw error;
    }
  }

  finish(grows: boolean): void {
    const volume = this.#volume;
    const [block, spare] = this.#pair;
    const log = this.#stageFirst(grows);
    if (!(volume.device.claim(spare) && volume.logs.seals.write(log, spare))) {
      // What did get there must not turn valid later.
      volume.device.erase(spare, 1);
      volume.device.erased.delete(spare);
      if (!this.#isRoot) volume.worn = this.#pair;
      throw failingFlash();
    }
    log.pair = [spare, block];
    if (this.#isTired && !this.#isRoot) volume.tired = log.pair;
  }

  get #isRoot(): boolean {
    return overlap(this.#pair, ROOT);
  }

  get #isTired(): boolean {
    return (this.#revision >>> 0) % this.#volume.blockCycles === 0;
  }

  #plan(grows: boolean): number[] {
    const { logs, device } = this.#volume;
    const sizes = this.#sizes;
    // An entry that no block can hold is refused by `finish`.
    if (sizes.some((size) => size + RESERVE > device.blockSize)) return [];
    const points = grows || this.#total + RESERVE > logs.limit ? splitPoints(sizes, this.#total, logs.limit) : [];
    // Blocks 0 and 1 cannot be replaced, so when they are tired their entries move out. The superblock both stays and
    // goes along, or the new pair would be dropped with its last file.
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
    const { blockSize } = this.#volume.device;
    if (grows ? needed <= blockSize && this.#count < IDS_MAX : log.state[STAGED] + 8 <= blockSize) return log;
    throw coded("ENOSPC", "the volume has no room for the directory entry");
  }
}
