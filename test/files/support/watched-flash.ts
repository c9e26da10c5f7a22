// Plain Flash objects, as an application would wrap one, through which a test sees and spoils each call.
import { type ByteBuffer, bytesOf } from "../../../src/base/bytes.js";
import { coded } from "../../../src/base/errors.js";
import type { Flash } from "../../../src/base/flash.js";

export type Access = "read" | "write" | "erase";

/** Must call `run`, unless the call is to fail before it begins. `bytes` is where a read puts its result. */
export type Watcher = (access: Access, run: () => void, address: number, bytes: Uint8Array) => void;

const NOTHING = new Uint8Array(0);

/** Without `extras` it has only what ECMA-419 defines. Background erases pass unseen. */
export function watched(flash: Flash, watcher: Watcher, extras = true): Flash {
  const part = (buffer: ByteBuffer, offset: number, length: number) =>
    bytesOf(buffer).subarray(offset, offset + length);
  const read = (target: ByteBuffer | number, at: number) => {
    const bytes = typeof target === "number" ? new Uint8Array(target) : bytesOf(target);
    watcher("read", () => flash.read(bytes, at), at, bytes);
    return typeof target === "number" ? bytes.buffer : bytes.length;
  };
  const write = (buffer: ByteBuffer, at: number) => watcher("write", () => flash.write(buffer, at), at, NOTHING);
  const plain: Flash = {
    read: read as Flash["read"],
    write,
    eraseBlock: (start, end) =>
      watcher("erase", () => flash.eraseBlock(start, end), start * flash.status().blockLength, NOTHING),
    status: () => flash.status(),
    close: () => {},
  };
  if (!extras) return plain;
  return {
    ...plain,
    readRange: (buffer, at, offset, length) => void read(part(buffer, offset, length), at),
    writeRange: (buffer, at, offset, length) => write(part(buffer, offset, length), at),
    eraseBlockAsync: (start, end) => flash.eraseBlockAsync!(start, end),
  };
}

/** Shows what `cells` hold, without disturbing the flash or its mounts. */
export function windowOn(
  cells: { peek(address: number, length: number): Uint8Array },
  { blockSize, blocks, writeAlign }: { blockSize: number; blocks: number; writeAlign: number },
): Flash {
  const refuse = () => {
    throw new Error("a mount that only reads has written");
  };
  const read = (target: ByteBuffer | number, at: number) => {
    if (typeof target === "number") return cells.peek(at, target).buffer;
    bytesOf(target).set(cells.peek(at, target.byteLength));
    return target.byteLength;
  };
  const status = () => ({ size: blockSize * blocks, blockLength: blockSize, blocks, writeAlign });
  return { read: read as Flash["read"], write: refuse, eraseBlock: refuse, status, close: () => {} };
}

/** The first `blocks` of `flash`, as a partition was before it grew. */
export function startOf(flash: Flash, blocks: number): Flash {
  const status = { ...flash.status(), blocks, size: blocks * flash.status().blockLength };
  return { ...watched(flash, (_, run) => run()), status: () => status };
}

/** Once `changesLeft` is set, the program or erase that uses it up takes effect and then times out. */
export function failingAfter(flash: Flash): { flash: Flash; changesLeft: number } {
  const failing = {
    changesLeft: Infinity,
    flash: watched(flash, (access, run) => {
      run();
      if (access !== "read" && --failing.changesLeft === 0) throw coded("ETIMEDOUT", "the chip did not answer");
    }),
  };
  return failing;
}
