// Takes the place of src/base/kernels on a board, where each function is described. The C is ../binding/nor_kernels.c.

export function crc32(this: unknown, crc: number, bytes: Uint8Array, offset: number, length: number): number {
  return native("xs_nor_crc32").call(this, crc, bytes, offset, length);
}

export function findDifference(
  this: unknown,
  a: Uint8Array,
  aOffset: number,
  b: Uint8Array,
  bOffset: number,
  length: number,
): number {
  return native("xs_nor_findDifference").call(this, a, aOffset, b, bOffset, length);
}

export function findUnprogrammed(
  this: unknown,
  stored: Uint8Array,
  storedOffset: number,
  data: Uint8Array,
  dataOffset: number,
  length: number,
): number {
  return native("xs_nor_findUnprogrammed").call(this, stored, storedOffset, data, dataOffset, length);
}

export function findOther(this: unknown, value: number, bytes: Uint8Array, offset: number, length: number): number {
  return native("xs_nor_findOther").call(this, value, bytes, offset, length);
}

export function copy(
  this: unknown,
  to: Uint8Array,
  toOffset: number,
  from: Uint8Array,
  fromOffset: number,
  length: number,
): void {
  return native("xs_nor_copy").call(this, to, toOffset, from, fromOffset, length);
}

export function fill(this: unknown, value: number, bytes: Uint8Array, offset: number, length: number): void {
  return native("xs_nor_fill").call(this, value, bytes, offset, length);
}

export function swapPairs(this: unknown, bytes: Uint8Array, offset: number, length: number): void {
  return native("xs_nor_swapPairs").call(this, bytes, offset, length);
}

export function toHex(this: unknown, bytes: Uint8Array, offset: number, length: number): string {
  return native("xs_nor_toHex").call(this, bytes, offset, length);
}
