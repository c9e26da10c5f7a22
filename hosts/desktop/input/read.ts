// The one reader of the command line's input files. It knows a file by its contents, never by its name, and writes nothing.
// It imports only src/base. Read this file first: it gets the bytes. Then contents.ts tells what they are, and has the file
// for that format decode them into the addressed bytes of segments.ts. text.ts and key-text.ts are for text and keys.
import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { codeOf, coded, messageOf } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";

const PIECE = 1024 * 1024;

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a directory",
  EACCES: "permission is denied",
};

/** What messages call an input. */
export const nameOf = (path: string): string => (path === "-" ? "standard input" : path);

/** Standard input may be a socket, which cannot be opened by name. */
export const isStandardInput = (path: string | Buffer): boolean => path === "-" || path === "/dev/stdin";

/** What tells an input from all other files, whichever of its names is used. It is undefined if there is none. */
export function identityOfInput(path: string | Buffer): string | undefined {
  const options = { bigint: true, throwIfNoEntry: false } as const;
  const stats = isStandardInput(path) ? fstatSync(0, options) : statSync(path, options);
  return stats && `${stats.dev}:${stats.ino}`;
}

/** Runs `action`, and puts the input's name before the message of any coded error. */
export function naming<Result>(path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const code = codeOf(error);
    throw code === undefined ? error : coded(code, `${nameOf(path)}: ${messageOf(error)}`);
  }
}

/** Reads until `buffer` is full or the input ends, and returns the count. */
function fill(descriptor: number, buffer: Buffer): number {
  let length = 0;
  while (length < buffer.length) {
    try {
      const count = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (count === 0) break;
      length += count;
    } catch (error) {
      // Windows ends a pipe with an error. A pipe that another program made non-blocking may just be empty for now.
      if (codeOf(error) === "EOF") break;
      if (codeOf(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
  return length;
}

/** Gives a lower limit for a pipe or a device, by how it starts. */
type StreamLimit = (start: Buffer) => number;

/** Everything that is left to read, or else the limit that it is over. Only a file says its size beforehand. */
function readAll(descriptor: number, limit: number, streamLimit?: StreamLimit): Buffer | number {
  const stats = fstatSync(descriptor);
  const size = stats.isFile() ? stats.size : 0;
  if (size > limit) return limit;
  const pieces: Buffer[] = [];
  let piece = Buffer.allocUnsafe(size > 0 ? size + 1 : PIECE);
  for (let length = 0; ;) {
    const count = fill(descriptor, piece.subarray(0, limit + 1 - length));
    if (length === 0 && size === 0) limit = streamLimit?.(piece.subarray(0, count)) ?? limit;
    if ((length += count) > limit) return limit;
    if (count < piece.length)
      return length === count ? piece.subarray(0, count) : Buffer.concat([...pieces, piece], length);
    // Blank flash and /dev/zero repeat themselves, which then takes no memory.
    const last = pieces.at(-1);
    const repeats = last?.equals(piece) === true;
    pieces.push(repeats ? last : piece);
    if (!repeats) piece = Buffer.allocUnsafe(PIECE);
  }
}

/**
 * Reads a file, a pipe, a device, or standard input for `-`. It stops at `limit` bytes, because a device may never end.
 * `what` is what the input should be, such as "a key". The error is `EFBIG` or the system's, and gives only the cause.
 */
export function readInput(path: string | Buffer, limit: number, what: string, streamLimit?: StreamLimit): Buffer {
  let result: Buffer | number;
  try {
    const descriptor = isStandardInput(path) ? 0 : openSync(path, "r");
    try {
      result = readAll(descriptor, limit, streamLimit);
    } finally {
      if (descriptor !== 0) closeSync(descriptor);
    }
  } catch (error) {
    const code = codeOf(error) ?? "EIO";
    throw coded(code, CAUSES[code] ?? messageOf(error).replace(/^\w+: |,.*/g, ""));
  }
  if (typeof result !== "number") return result;
  const source = result < limit ? " from a pipe or a device" : "";
  throw coded("EFBIG", `it is over ${formatSize(result)}, which is too long for ${what}${source}`);
}
