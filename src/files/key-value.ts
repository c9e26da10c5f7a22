// ECMA-419 key-value storage. A domain is the directory ".kv-DOMAIN". A key is a file in it: one byte, which is the
// index of the value's format below, and then the value. Numbers are little-endian and text is UTF-8.
import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { coded, codeOf } from "../base/errors.js";
import { closed, coerceText, missingArgument, pathOption } from "./arguments.js";
import type { Directory } from "./directory.js";
import { corrupt } from "./disk/failures.js";
import { decodeText, encodeText } from "./disk/utf8.js";

const FORMATS = Object.freeze([
  ...["buffer", "string"],
  ...["uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64"],
] as const);

/** How a domain stores its values, and gives them back. */
export type ValueFormat = (typeof FORMATS)[number];
/** A stored value. The 64-bit formats use `bigint`. */
export type Value = ArrayBuffer | string | number | bigint;

/** How to open a domain. */
export interface DomainOptions {
  /** The name of the domain. */
  readonly path: string;
  readonly mode?: "r" | "r+" | undefined;
  readonly format?: ValueFormat | undefined;
}

/** What `embedded:storage/key-value` exports. */
export interface KeyValue {
  open(options: DomainOptions): Domain;
}

/** Makes any text a file name, and no two the same. */
function escape(text: string): string {
  const name = text.split("%").join("%25").split("/").join("%2F").split("\0").join("%00");
  return name === "" || name === "." || name === ".." ? `${name}%` : name;
}

function unescape(name: string): string {
  if (name.endsWith("%")) return name.slice(0, -1);
  return name.split("%00").join("\0").split("%2F").join("/").split("%25").join("%");
}

/** The bytes of an integer format, whose index is 2 or more. */
const widthOf = (format: number): number => 1 << ((format >> 1) - 1);

function encodeValue(format: number, value: unknown): Uint8Array {
  if (format === 0) return bytesOf(value as ByteBuffer);
  if (format === 1) return encodeText(coerceText("value", value));
  const view = new DataView(new ArrayBuffer(8));
  try {
    if (widthOf(format) === 8) view.setBigInt64(0, value as bigint, true);
    else view.setInt32(0, value as number, true);
  } catch {
    throw coded("EINVAL", `a ${typeof value} cannot be stored as ${FORMATS[format]}`, TypeError);
  }
  return new Uint8Array(view.buffer, 0, widthOf(format));
}

/** Returns undefined for bytes that are no value of the format. */
function decodeValue(format: number, buffer: ArrayBuffer): Value | undefined {
  if (format === 0) return buffer;
  if (format === 1) return decodeText(new Uint8Array(buffer));
  const width = widthOf(format);
  if (buffer.byteLength !== width) return undefined;
  const view = new DataView(buffer);
  const signed = format % 2 === 1;
  if (width === 8) return signed ? view.getBigInt64(0, true) : view.getBigUint64(0, true);
  if (width === 4) return signed ? view.getInt32(0, true) : view.getUint32(0, true);
  if (width === 2) return signed ? view.getInt16(0, true) : view.getUint16(0, true);
  return signed ? view.getInt8(0) : view.getUint8(0);
}

/** A set of keys and values, as in ECMA-419. Each write and delete takes effect at once, wholly or not at all. */
export class Domain {
  #files: Directory | undefined;
  readonly #path: string;
  readonly #writable: boolean;
  #format = 0;

  /** @internal */
  constructor(files: Directory, options: DomainOptions) {
    this.#path = `.kv-${escape(pathOption(options))}`;
    const { mode = "r+", format = "buffer" } = options;
    if (mode !== "r" && mode !== "r+") throw coded("EINVAL", 'the mode must be "r" or "r+"');
    this.#writable = mode === "r+";
    this.#files = files;
    this.format = format;
  }

  static #opened(domain: Domain): Directory {
    const files = typeof domain === "object" && domain && #files in domain && domain.#files;
    if (files) return files;
    throw closed("domain");
  }

  /** The type in which values are read and written. */
  get format(): ValueFormat {
    Domain.#opened(this);
    return FORMATS[this.#format];
  }

  set format(format: ValueFormat) {
    Domain.#opened(this);
    if (!FORMATS.includes(format)) throw coded("EINVAL", `the format must be one of ${FORMATS.join(", ")}`, RangeError);
    this.#format = FORMATS.indexOf(format);
  }

  /** The value, or undefined if there is none. */
  read(key: string): Value | undefined;
  /** In the format `"buffer"`, copies the value into `buffer` and returns its length. */
  read(key: string, buffer: ByteBuffer): number | undefined;
  read(key: string, buffer?: ByteBuffer): Value | undefined {
    const files = Domain.#opened(this);
    let stored: ArrayBuffer;
    try {
      stored = files.readFile(this.#pathOf(key));
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      throw error;
    }
    const format = new Uint8Array(stored)[0];
    const value = format < FORMATS.length ? decodeValue(format, stored.slice(1)) : undefined;
    if (value === undefined) throw corrupt(`the key "${key}" has no valid value`);
    if (format !== this.#format) throw coded("EINVAL", `the key "${key}" is stored as ${FORMATS[format]}`, TypeError);
    if (buffer === undefined || typeof value !== "object") return value;
    const bytes = bytesOf(buffer);
    if (bytes.length < value.byteLength) throw coded("ERANGE", `the value has ${value.byteLength} bytes`, RangeError);
    bytes.set(new Uint8Array(value));
    return value.byteLength;
  }

  write(key: string, value: ByteBuffer | string | number | bigint): void {
    const files = Domain.#opened(this);
    const path = this.#pathOf(key);
    if (value === undefined) throw missingArgument("value");
    this.#checkWritable();
    const bytes = encodeValue(this.#format, value);
    const stored = new Uint8Array(1 + bytes.length);
    stored[0] = this.#format;
    stored.set(bytes, 1);
    files.createDirectory(this.#path);
    files.writeFile(path, stored);
  }

  /** A key that does not exist is no error. */
  delete(key: string): void {
    const files = Domain.#opened(this);
    const path = this.#pathOf(key);
    this.#checkWritable();
    files.delete(path);
  }

  /** The keys. */
  [Symbol.iterator](): IterableIterator<string> {
    const files = Domain.#opened(this);
    return Array.from(files.status(this.#path).isDirectory() ? files.scan(this.#path) : [], unescape).values();
  }

  close(): void {
    if (typeof this !== "object" || !this || !(#files in this)) throw closed("domain");
    this.#files = undefined;
  }

  #pathOf(key: string): string {
    return `${this.#path}/${escape(coerceText("key", key))}`;
  }

  #checkWritable(): void {
    if (!this.#writable) throw coded("EBADF", 'a domain opened with "r" cannot be changed');
  }
}

/** Key-value storage in `directory`, for an application written for `embedded:storage/key-value`. */
export function keyValue(directory: Directory): KeyValue {
  if (typeof directory?.openDirectory !== "function") {
    throw coded("EINVAL", "keyValue needs a directory, such as mount(flash)", TypeError);
  }
  const files = directory.openDirectory({ path: "" });
  return Object.freeze({ open: (options: DomainOptions) => new Domain(files, options) });
}
