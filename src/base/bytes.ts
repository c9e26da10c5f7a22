import { checkRange, coded } from "./errors.js";

/** ECMA-419's byte buffer. */
export type ByteBuffer = ArrayBufferLike | Uint8Array | Int8Array | Uint8ClampedArray | DataView;

const BUFFER_OFFSET = "the buffer offset";

/** The bytes of `buffer`, shared and not copied. A `Uint8Array` comes back as it is. */
export function bytesOf(buffer: ByteBuffer): Uint8Array {
  if (buffer instanceof Uint8Array) return buffer;
  if (ArrayBuffer.isView(buffer)) {
    const width = (buffer as Partial<Int8Array>).BYTES_PER_ELEMENT ?? 1;
    if (width === 1) return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength);
  } else if (typeof buffer?.byteLength === "number") {
    const bytes = new Uint8Array(buffer);
    if (bytes.buffer === buffer) return bytes;
  }
  throw coded("EINVAL", "the buffer must be an ArrayBuffer, a Uint8Array or a DataView", TypeError);
}

/** Refuses an offset and length that do not lie inside `bytes`. */
export function checkSlice(bytes: Uint8Array, offset: number, length: number): void {
  checkRange(BUFFER_OFFSET, offset, length, bytes.length);
}

/** `value` in lower-case hexadecimal, padded to `digits`. */
export const hex = (value: number, digits = 2): string => value.toString(16).padStart(digits, "0");
