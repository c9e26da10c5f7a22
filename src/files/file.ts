import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { coded, NUMBER } from "../base/errors.js";
import { closed, coerceCount, missingArgument, OBJECT } from "./arguments.js";
import type { Flushes, OpenFile } from "./contents/open-file.js";
import { FILE } from "./disk/tags.js";
import { refresh } from "./metadata/frame.js";
import { Status } from "./path-status.js";

/** `"r"` and `"r+"` need the file to exist. `"w"` empties it, and `"a"` writes at its end. `+` adds the other direction. */
export type FileMode = "r" | "r+" | "w" | "w+" | "a" | "a+";

// XS copies a string literal each time that it evaluates one, but not a constant.
const READ = "r";
const WRITE = "w";
const APPEND = "a";

/** An open file, as in ECMA-419. Changes reach the volume, all at once, at `flush()` or `close()`. */
export class File {
  /** The file again, if the mode allows reading. */
  #readable: OpenFile | undefined;
  #file: OpenFile | undefined;
  readonly #mode: FileMode;
  /** These two let the handle tell whether its unflushed changes were lost. `Flushes` explains how. */
  #waiting: Flushes | undefined;
  #count = 0;
  /** Whether a call has thrown the error in which those changes were lost. */
  #told = false;

  /** @internal */
  constructor(file: OpenFile, mode: FileMode) {
    this.#file = file;
    this.#mode = mode;
    this.#readable = mode === WRITE || mode === APPEND ? undefined : file;
    if (mode[0] === WRITE) this.#edit(file, 0);
  }

  /** The file, once it is known what other mounts have done to it. */
  static #opened(handle: File): OpenFile {
    const file = typeof handle === OBJECT && handle && #file in handle && handle.#file;
    if (!file) throw closed("file");
    if (file.presence.isBehind) refresh(file.volume);
    if (!handle.#waiting || !handle.#isLost) return file;
    handle.#told = true;
    throw handle.#waiting?.loss;
  }

  get #isLost(): boolean {
    return this.#waiting?.loss !== undefined && this.#waiting.count === this.#count;
  }

  /** Returns up to `byteLength` bytes from `position`. */
  read(byteLength: number, position: number): ArrayBuffer;
  /** Fills `buffer` from `position`, as far as the file goes, and returns how many bytes that was. */
  read(buffer: ByteBuffer, position: number): number;
  read(target: ByteBuffer | number, position: number): ArrayBuffer | number {
    // Reading through a large file takes this path, where each step counts.
    const open = typeof this === OBJECT && this && #readable in this && !this.#waiting && this.#readable;
    const list = open && !open.presence.isBehind && open.contents?.unchanged;
    if (list && target instanceof Uint8Array && typeof position === NUMBER && (position & 0x7fffffff) === position) {
      const { length } = target;
      // The very end is left out, because an empty read there lies in no block.
      if (position + length < list.size) {
        list.read(target, 0, position, length);
        return length;
      }
    }
    const file = File.#opened(this);
    position = coerceCount("position", position);
    if (!this.#readable) throw coded("EBADF", `a file opened with "${this.#mode}" cannot be read`);
    const contents = file.load();
    const rest = Math.max(0, contents.size - position);
    const filling = typeof target === "object";
    const bytes = filling ? bytesOf(target) : new Uint8Array(Math.min(coerceCount("byteLength", target), rest));
    const length = Math.min(bytes.length, rest);
    if (length > 0) contents.read(bytes, position, length);
    return filling ? length : (bytes.buffer as ArrayBuffer);
  }

  /** Writes at `position`; a gap before it reads as zeros. In the modes `"a"` and `"a+"` it writes at the end. */
  write(buffer: ByteBuffer, position?: number): void {
    const file = File.#opened(this);
    if (buffer === undefined) throw missingArgument("buffer");
    this.#edit(file, this.#mode[0] === APPEND ? -1 : coerceCount("position", position), bytesOf(buffer));
  }

  /** Cuts the file short, or extends it with zeros. */
  setSize(length: number): void {
    const file = File.#opened(this);
    this.#edit(file, coerceCount("length", length));
  }

  status(): Status {
    return new Status(FILE, File.#opened(this).load().size);
  }

  /** When it returns, everything written so far survives a power cut. */
  flush(): void {
    const file = File.#opened(this);
    if (this.#mode === READ) return;
    this.#told = true;
    file.flush();
    this.#told = false;
    this.#waiting = undefined;
  }

  /** Flushes, and throws if that fails, or if changes were lost and no call has said so. The file is closed either way. */
  close(): void {
    if (typeof this !== OBJECT || !this || !(#file in this)) throw closed("file");
    const file = this.#file;
    if (!file) return;
    try {
      if (this.#isLost ? !this.#told : file.dirty && this.#mode !== READ) File.#opened(this).flush();
    } finally {
      this.#file = this.#readable = undefined;
      file.release();
    }
  }

  /** A position of -1 is the end. */
  #edit(file: OpenFile, position: number, bytes?: Uint8Array): void {
    if (this.#mode === READ) throw coded("EBADF", 'a file opened with "r" cannot be changed');
    const { flushes } = file;
    const waiting = this.#waiting === flushes && this.#count === flushes.count;
    this.#told = waiting;
    file.edit(position < 0 ? file.load().size : position, bytes, waiting);
    this.#told = false;
    if (!file.dirty || bytes?.length === 0) return;
    this.#waiting = flushes;
    this.#count = flushes.count;
  }
}
