import { coded } from "../../base/errors.js";
import { corrupt } from "../disk/failures.js";
import type { Log } from "../disk/log.js";
import type { LogCache } from "../disk/log-cache.js";
import { checkPathLength, encodeName } from "../disk/names.js";
import { overlap, type Pair, ROOT } from "../disk/pair.js";
import { DIRECTORY, DIRECTORY_STRUCT, NAMES, SUPERBLOCK } from "../disk/tags.js";
import { Fences } from "./fences.js";
import type { Summary } from "./summary.js";

/** How many directories are remembered by their paths. */
const DIRECTORIES = 4;

/** Where an entry is, or where it would go. `log` is valid only until two other pairs have been loaded. */
export interface Place {
  readonly log: Log;
  readonly pair: Pair;
  readonly id: number;
  /** 0 where there is no such entry. */
  readonly type: number;
  readonly name: Uint8Array;
  /** The first pair of the directory. */
  readonly directory: Pair;
}

/** The first pair of the directory that is entry `id` of `log`. */
export function headOf(log: Log, id: number): Pair {
  if (log.structOf(id) !== DIRECTORY_STRUCT) throw corrupt("a directory has no contents");
  return log.words;
}

/** Finds entries by path. */
export class Lookup {
  /** Counts the changes after which an entry may have another pair or id. A remembered place is good while it stays. */
  generation = 0;
  readonly fences = new Fences();
  readonly #logs: LogCache;
  readonly #summary: Summary;
  /** Recent directories, as a path and then its pair. */
  #recent: (string | Pair)[] = [];

  constructor(logs: LogCache, summary: Summary) {
    this.#logs = logs;
    this.#summary = summary;
  }

  /** Must go with each change that may give an entry another pair or id. */
  entriesShift(): void {
    this.generation++;
  }

  /** Forgets all shortcuts. It is called whenever a directory goes away, moves or changes blocks. */
  clear(): void {
    this.fences.clear();
    this.#recent = [];
  }

  /** The place of `path`, which must not be the root. It is undefined if the path's directory does not exist. */
  find(path: string): Place | undefined {
    const slash = path.lastIndexOf("/");
    const directory = slash < 0 ? ROOT : this.directory(path.slice(0, slash));
    return directory && this.findIn(directory, encodeName(slash < 0 ? path : path.slice(slash + 1)));
  }

  /** The place of a path that is to be opened or created. */
  place(path: string): Place {
    const place = path === "" ? undefined : this.find(path);
    if (!place) throw path === "" ? coded("EISDIR", "the path names the root directory") : this.missing(path);
    const { nameMax } = this.#summary.superblock;
    if (place.type !== 0) return place;
    checkPathLength(path.length);
    if (place.name.length <= nameMax) return place;
    throw coded("ENAMETOOLONG", `a name may have at most ${nameMax} bytes`);
  }

  /** The same, for a path that must not be a directory. */
  filePlace(path: string): Place {
    const place = this.place(path);
    if (place.type === DIRECTORY) throw coded("EISDIR", `"${path}" is a directory`);
    return place;
  }

  /** The error for a path that does not lead to what it should. */
  missing(path: string): Error {
    for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
      const type = this.find(path.slice(0, end))?.type;
      if (type === DIRECTORY) break;
      if (type) return coded("ENOTDIR", `"${path.slice(0, end)}" is not a directory`);
    }
    return coded("ENOENT", `"${path}" does not exist`);
  }

  /** The first pair of the directory at `path`, if there is one. */
  directory(path: string): Pair | undefined {
    if (path === "") return ROOT;
    const recent = this.#recent;
    const known = recent.indexOf(path);
    if (known >= 0) return recent[known + 1] as Pair;
    const ancestors = [ROOT];
    for (const name of path.split("/")) {
      const { type, log, id } = this.findIn(ancestors[0], encodeName(name));
      if (type !== DIRECTORY) return undefined;
      const head = headOf(log, id);
      if (ancestors.some((ancestor) => overlap(ancestor, head))) throw corrupt(`"${path}" contains itself`);
      ancestors.unshift(head);
    }
    this.#recent = [path, ancestors[0], ...recent.slice(0, 2 * DIRECTORIES - 2)];
    return ancestors[0];
  }

  /** The place of `name` in a directory: in the first pair that holds it or a later name, or else in the last. */
  findIn(directory: Pair, name: Uint8Array): Place {
    const owner = directory[0] < directory[1] ? directory[0] : directory[1];
    let found = 0;
    let last: Uint8Array | undefined;
    const log = this.#logs.walk(this.fences.find(owner, name) ?? directory, false, (log) => {
      found = log.find(name);
      const arrived = ~found < log.count || !log.continues;
      if (last) this.fences.add(owner, last, log.pair as Pair, arrived);
      if (arrived) return true;
      const type = log.count > 0 ? log.typeOf(log.count - 1) : 0;
      last = type && type !== SUPERBLOCK ? log.dataOf(log.count - 1, NAMES) : undefined;
      if (!last) this.fences.forget(log.tail as Pair);
      return false;
    }) as Log;
    const type = found < 0 || found === this.#summary.globalState.movedFrom(log) ? 0 : log.typeOf(found);
    return { log, pair: log.pair as Pair, id: found < 0 ? ~found : found, type, name, directory };
  }
}
