import { DIRECTORY, FILE } from "./disk/tags.js";

/** What a path names. For one that names nothing, `mode` is 0, `size` is undefined, and every question gives false. */
export class Status {
  readonly mode: number;
  /** In bytes; 0 for a directory. */
  readonly size: number | undefined;

  /** @internal `mode` is the type of the entry's name tag. */
  constructor(mode: number, size?: number) {
    this.mode = mode;
    this.size = size;
  }

  isFile(): boolean {
    return this.mode === FILE;
  }

  isDirectory(): boolean {
    return this.mode === DIRECTORY;
  }

  /** littlefs has no links. */
  isSymbolicLink(): boolean {
    return false;
  }
}
