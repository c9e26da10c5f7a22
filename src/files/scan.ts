import { closed } from "./arguments.js";
import { corrupt } from "./disk/failures.js";
import { decodeName, isPath } from "./disk/names.js";
import type { Pair } from "./disk/pair.js";
import { NAMES, SUPERBLOCK } from "./disk/tags.js";
import { refresh } from "./metadata/frame.js";
import type { Volume } from "./metadata/volume.js";

/** The names in a directory. It may be changed meanwhile: each name that stays is given exactly once. */
export class Scan implements IterableIterator<string> {
  /** Undefined after the end. */
  #volume: Volume | undefined;
  readonly #path: string;
  /** The next entry. Once `lookup.generation` differs from `#generation`, it is found again by the last name. */
  #pair: Pair | undefined;
  #id = 0;
  #generation = -1;
  #last: Uint8Array | undefined;
  /** How many pairs have been passed, which on a damaged volume could go on for ever. */
  #steps = 0;

  /** @internal */
  constructor(volume: Volume, path: string) {
    this.#volume = volume;
    this.#path = path;
  }

  static #check(scan: Scan): void {
    if (typeof scan !== "object" || !scan || !(#path in scan)) throw closed("scan");
  }

  next(): IteratorResult<string, undefined> {
    Scan.#check(this);
    const volume = this.#volume;
    if (!volume) return this.return();
    refresh(volume);
    if (this.#generation !== volume.lookup.generation) this.#resume(volume);
    // Whatever is thrown below ends the scan, apart from a bad name.
    this.#volume = undefined;
    while (this.#pair) {
      const log = volume.logs.load(this.#pair);
      const id = this.#id++;
      if (id >= log.count) {
        if (2 * ++this.#steps > volume.disk.blockCount) throw corrupt(`the directory "${this.#path}" loops`);
        this.#pair = log.continues ? log.tail : undefined;
        this.#id = 0;
        continue;
      }
      const type = id === volume.summary.globalState.movedFrom(log) ? 0 : log.typeOf(id);
      if (type === 0 || type === SUPERBLOCK) continue;
      this.#volume = volume;
      const value = decodeName((this.#last = log.dataOf(id, NAMES)));
      if (isPath(value) && !value.includes("/")) return { done: false, value };
      throw corrupt(`the directory "${this.#path}" holds the forbidden name "${value}"`);
    }
    return this.return();
  }

  return(): IteratorResult<string, undefined> {
    Scan.#check(this);
    this.#volume = undefined;
    return { done: true, value: undefined };
  }

  [Symbol.iterator](): this {
    return this;
  }

  #resume(volume: Volume): void {
    const directory = volume.lookup.directory(this.#path);
    const place = directory && this.#last && volume.lookup.findIn(directory, this.#last);
    this.#pair = place?.pair ?? directory;
    this.#id = place ? place.id + +(place.type !== 0) : 0;
    this.#generation = volume.lookup.generation;
    this.#steps = 0;
  }
}

// Like the iterators of the language, it has the helpers (`map`, `toArray` ...) where the engine does.
Object.setPrototypeOf(Scan.prototype, Object.getPrototypeOf(Object.getPrototypeOf([][Symbol.iterator]())) as object);
