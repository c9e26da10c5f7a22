import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { coded } from "../base/errors.js";
import { closed, coerceCount, coerceText, OBJECT, pathOption } from "./arguments.js";
import { check, type CheckReport } from "./check.js";
import { OpenFile } from "./contents/open-file.js";
import { writeFile } from "./contents/write-file.js";
import { joinPath } from "./disk/names.js";
import { storedAt } from "./disk/stored-file.js";
import { DIRECTORY, FILE } from "./disk/tags.js";
import { File, type FileMode } from "./file.js";
import { refresh } from "./metadata/frame.js";
import type { Volume } from "./metadata/volume.js";
import { Status } from "./path-status.js";
import { Scan } from "./scan.js";
import { eraseAhead, usage, type Usage } from "./space.js";
import { createDirectory, move, remove } from "./tree.js";

const MODES: readonly string[] = Object.freeze(["r", "r+", "w", "w+", "a", "a+"]);

/** A directory, as in ECMA-419. Paths are relative to it, use `/`, and have no `.` or `..`. */
export class Directory {
  #volume: Volume | undefined;
  readonly #path: string;

  /** @internal */
  constructor(volume: Volume, path: string) {
    this.#volume = volume;
    this.#path = path;
  }

  static #opened(directory: Directory): Volume {
    const volume = typeof directory === OBJECT && directory && #volume in directory && directory.#volume;
    if (volume) return volume;
    throw closed("directory");
  }

  /** Opens a file; by default to read it. */
  openFile(options: { path: string; mode?: FileMode | undefined }): File {
    const volume = Directory.#opened(this);
    const path = joinPath(this.#path, pathOption(options));
    const { mode = "r" } = options;
    if (!MODES.includes(mode)) throw coded("EINVAL", `the mode must be one of ${MODES.join(", ")}`);
    let open = OpenFile.open(volume, path);
    if (!open && mode[0] !== "r") {
      writeFile(volume, path, new Uint8Array(0));
      open = OpenFile.open(volume, path);
    }
    if (!open) throw volume.lookup.missing(path);
    try {
      return new File(open, mode);
    } catch (error) {
      open.release();
      throw error;
    }
  }

  openDirectory(options: { path: string }): Directory {
    const volume = Directory.#opened(this);
    return new Directory(volume, this.#directory(volume, pathOption(options)));
  }

  /** Deletes a file or an empty directory. Returns false if there was none. */
  delete(path: string): boolean {
    return remove(Directory.#opened(this), this.#join(path));
  }

  /** Renames a file or directory in one step, replacing a file or an empty directory at `to`. */
  move(from: string, to: string, toDirectory: Directory = this): void {
    const volume = Directory.#opened(this);
    if (Directory.#opened(toDirectory) !== volume) throw coded("EXDEV", "the directories are on different volumes");
    move(volume, this.#join(from), toDirectory.#join(to));
  }

  /** What `path` names, as it was last flushed. A path that names nothing is no error. */
  status(path: string, options?: { resolveTarget?: boolean }): Status;
  status(path: string): Status {
    const volume = Directory.#opened(this);
    if (path === undefined) throw coded("EINVAL", "path is required");
    const joined = this.#join(path);
    refresh(volume);
    const place = joined === "" ? undefined : volume.lookup.find(joined);
    if (place?.type === FILE) {
      const stored = storedAt(volume.disk, place.log, place.id);
      return new Status(FILE, stored instanceof Uint8Array ? stored.length : stored.size);
    }
    return joined === "" || place?.type === DIRECTORY ? new Status(DIRECTORY, 0) : new Status(0);
  }

  /** Makes one directory. Returns false if it exists. */
  createDirectory(path: string): boolean {
    return createDirectory(Directory.#opened(this), this.#join(path));
  }

  /** The names in the directory at `path`, by default this one. */
  scan(path = ""): Scan {
    const volume = Directory.#opened(this);
    return new Scan(volume, this.#directory(volume, path));
  }

  [Symbol.iterator](): Scan {
    return Directory.prototype.scan.call(this);
  }

  /** Closes this handle alone. A volume needs no unmounting. */
  close(): void {
    if (typeof this !== OBJECT || !this || !(#volume in this)) throw closed("directory");
    this.#volume = undefined;
  }

  /** All of a file. */
  readFile(path: string): ArrayBuffer {
    const file = Directory.prototype.openFile.call(this, { path });
    try {
      return file.read(Infinity, 0);
    } finally {
      file.close();
    }
  }

  /** Creates or replaces a file in one step. Whoever has the old file open keeps it. */
  writeFile(path: string, data: ByteBuffer): void {
    writeFile(Directory.#opened(this), this.#join(path), bytesOf(data));
  }

  /** Adds to the end of a file, or creates it, in one step. */
  appendFile(path: string, data: ByteBuffer): void {
    const volume = Directory.#opened(this);
    const joined = this.#join(path);
    const bytes = bytesOf(data);
    const file = OpenFile.open(volume, joined);
    if (!file) return writeFile(volume, joined, bytes);
    try {
      file.edit(file.load().size, bytes, false);
      file.flush();
    } finally {
      file.release();
    }
  }

  /** The size of the whole volume, and how much of it is free. It reads all metadata. */
  usage(): Usage {
    return usage(Directory.#opened(this));
  }

  /** Examines the structure of the whole volume, and the data that has a checksum. It writes nothing. */
  check(): CheckReport {
    return check(Directory.#opened(this));
  }

  /** For idle time: does any recovery and erases free space, so that the next `byteLength` bytes wait for no erase. */
  async eraseAhead(byteLength: number): Promise<void> {
    await eraseAhead(Directory.#opened(this), coerceCount("byteLength", byteLength));
  }

  #join(path: string): string {
    return joinPath(this.#path, coerceText("path", path));
  }

  /** The full path of a directory that must exist. */
  #directory(volume: Volume, path: string): string {
    const joined = this.#join(path);
    refresh(volume);
    if (volume.lookup.directory(joined)) return joined;
    throw volume.lookup.missing(joined);
  }
}
