// What becomes of open files when an entry is deleted, replaced or moved.
import type { Place } from "./lookup.js";
import { isWithin } from "./names.js";
import type { OpenFile } from "./open-file.js";
import type { Volume } from "./volume.js";

/** What the commit under way means for open files. If it fails, the flash shows later whether it took effect. */
export class Fate {
  readonly #volume: Volume;
  readonly #path: string;
  readonly #from: string | undefined;
  /** The open file that loses its entry. */
  readonly #doomed: OpenFile | undefined;

  /** The entry at `path`, whose place is `place`, goes. With `from`, what is there takes its place. */
  constructor(volume: Volume, path: string, place: Place, from?: string) {
    this.#volume = volume;
    this.#path = path;
    this.#from = from;
    this.#doomed = volume.files.find((file) => file.path === path);
    this.#doomed?.prepareToDetach(place);
  }

  /** The commit has taken effect. Whoever has the old file open keeps it, and the moved ones follow their entries. */
  fulfil(): void {
    if (this.#doomed) this.#doomed.path = undefined;
    this.#forEachMoved((file, rest) => (file.path = this.#path + rest));
  }

  /** After a failure. If another mount has written since, nobody can tell any more where the files are. */
  resolve(othersHaveWritten: boolean): void {
    const from = this.#from;
    if (othersHaveWritten) {
      this.#doomed?.abandon();
      this.#forEachMoved((file) => file.abandon());
    } else if (from === undefined ? this.#doomed?.isInPlace() === false : !this.#volume.lookup.find(from)?.type) {
      this.fulfil();
    }
  }

  #forEachMoved(visit: (file: OpenFile, rest: string) => void): void {
    const from = this.#from;
    this.#volume.files.forEach((file) => {
      const { path } = file;
      if (from !== undefined && path !== undefined && isWithin(path, from)) visit(file, path.slice(from.length));
    });
  }
}

/** Must come before the commit is staged. `Volume.change` fulfils the fate, or has it resolved. */
export function foresee(volume: Volume, path: string, place: Place, from?: string): void {
  if (volume.files.length > 0) volume.fate = new Fate(volume, path, place, from);
}
