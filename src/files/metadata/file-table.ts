import { isWithin } from "../disk/names.js";
import type { Presence } from "../disk/presence.js";
import type { Lookup, Place } from "./lookup.js";

/** What the metadata needs of an open file. */
export interface TrackedFile {
  /** Undefined once its entry has been deleted or replaced. */
  readonly path: string | undefined;
  /** Whether it has changes that have not been committed. */
  readonly dirty: boolean;
  /** Visits the blocks that it uses, which no commit may refer to yet, or any more. */
  forEachBlock(visit: (block: number) => void): void;
  /** Comes before a commit that deletes or replaces its entry, which is at `place`. */
  prepareToDetach(place: Place): void;
  /** Whether its entry still has the contents on which its changes build, or which `prepareToDetach` saw. */
  isInPlace(): boolean;
  /** Says that its entry has moved to `path`, or without one is gone. */
  follow(path: string | undefined): void;
  /** Comes after another mount's writes. `isLost` says whether that mount may have erased a block. */
  revalidate(isLost: (block: number) => boolean): void;
  /** Says that nobody can tell what has become of it. Every later use must fail. */
  abandon(): void;
}

/** What a commit means for the open files: the entry at `path` goes, and with `from`, what is there takes its place. */
interface Fate {
  readonly path: string;
  readonly from: string | undefined;
  /** The open file that loses its entry. */
  readonly doomed: TrackedFile | undefined;
}

/** The open files of a volume, and what becomes of them when an entry is deleted, replaced or moved. */
export class FileTable {
  /** The delete or move that is being committed. If the commit fails, it stays until a survey shows what happened. */
  fate: Fate | undefined;
  readonly #files: TrackedFile[] = [];
  readonly #lookup: Lookup;

  constructor(lookup: Lookup) {
    this.#lookup = lookup;
  }

  get isAnyDirty(): boolean {
    return this.#files.some((file) => file.dirty);
  }

  add(file: TrackedFile): void {
    this.#files.push(file);
  }

  remove(file: TrackedFile): void {
    const files = this.#files;
    const last = files.pop() as TrackedFile;
    if (last !== file) files[files.indexOf(file)] = last;
  }

  find(path: string): TrackedFile | undefined {
    const files = this.#files;
    for (let index = 0; index < files.length; index++) if (files[index].path === path) return files[index];
    return undefined;
  }

  forEach(visit: (file: TrackedFile) => void): void {
    this.#files.forEach(visit);
  }

  /** Must come before staging a commit that deletes or replaces the entry of `path`, or moves `from` there. */
  expectFate(path: string, place: Place, from?: string): void {
    if (this.#files.length === 0) return;
    const doomed = this.find(path);
    doomed?.prepareToDetach(place);
    this.fate = { path, from, doomed };
  }

  /** The commit has taken effect. Whoever has the old file open keeps it, and the moved ones follow their entries. */
  fulfilFate(): void {
    const { path, from, doomed } = this.fate as Fate;
    doomed?.follow(undefined);
    this.#forEachWithin(from, (file, rest) => file.follow(path + rest));
    this.fate = undefined;
  }

  /** The commit has had no effect. */
  cancelFate(): void {
    this.fate = undefined;
  }

  /** Brings the open files in line with the flash, after a failed commit or the writes of another mount. */
  afterSurvey(presence: Presence): void {
    if (this.fate) this.#resolve(this.fate, presence.hasNewsOfChanges);
    if (!presence.hasNews) return;
    this.forEach((file) => file.revalidate((block) => presence.mayHaveLost(block)));
    presence.clearNews();
  }

  /** Finds out whether a failed commit took effect. That cannot be told if another mount has written since. */
  #resolve({ from, doomed }: Fate, othersHaveWritten: boolean): void {
    if (othersHaveWritten) {
      doomed?.abandon();
      this.#forEachWithin(from, (file) => file.abandon());
    } else if (from === undefined ? doomed?.isInPlace() === false : !this.#lookup.find(from)?.type) {
      this.fulfilFate();
    }
    this.fate = undefined;
  }

  /** Visits the open files at or under `from`, with the rest of their paths. */
  #forEachWithin(from: string | undefined, visit: (file: TrackedFile, rest: string) => void): void {
    if (from === undefined) return;
    this.forEach((file) => {
      const { path } = file;
      if (path !== undefined && isWithin(path, from)) visit(file, path.slice(from.length));
    });
  }
}
