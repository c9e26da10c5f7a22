// Takes the place of src/files/disk/kernels on a board, where each function is described.
// The C is in ../binding/files-kernels.

export function scanLog(this: unknown, log: Uint8Array, state: DataView, length: number): boolean {
  return native("xs_nor_scanLog").call(this, log, state, length);
}

export function findName(this: unknown, log: Uint8Array, state: DataView, name: Uint8Array): number {
  return native("xs_nor_findName").call(this, log, state, name);
}

export function findTag(this: unknown, log: Uint8Array, state: DataView, id: number, kind: number): number {
  return native("xs_nor_findTag").call(this, log, state, id, kind);
}

export function findLinked(this: unknown, log: Uint8Array, state: DataView, id: number, lists: boolean): number {
  return native("xs_nor_findLinked").call(this, log, state, id, lists);
}

export function findSealedCrc(this: unknown, log: Uint8Array, state: DataView, length: number): number {
  return native("xs_nor_findSealedCrc").call(this, log, state, length);
}

export function endsInSeal(this: unknown, log: Uint8Array, state: DataView, length: number, marked: boolean): boolean {
  return native("xs_nor_endsInSeal").call(this, log, state, length, marked);
}

export function mendCommit(this: unknown, log: Uint8Array, state: DataView, length: number): boolean {
  return native("xs_nor_mendCommit").call(this, log, state, length);
}

export function putBytes(this: unknown, log: Uint8Array, state: DataView, tag: number, data: Uint8Array): boolean {
  return native("xs_nor_putBytes").call(this, log, state, tag, data);
}

export function putWords(
  this: unknown,
  log: Uint8Array,
  state: DataView,
  tag: number,
  a: number,
  b: number,
  c: number,
): boolean {
  return native("xs_nor_putWords").call(this, log, state, tag, a, b, c);
}

export function putCrc(this: unknown, log: Uint8Array, state: DataView, padding: number): boolean {
  return native("xs_nor_putCrc").call(this, log, state, padding);
}

export function copyEntry(
  this: unknown,
  log: Uint8Array,
  state: DataView,
  id: number,
  named: boolean,
  to?: Uint8Array,
  toState?: DataView,
  toId?: number,
): number {
  return native("xs_nor_copyEntry").call(this, log, state, id, named, to, toState, toId);
}

export function findFence(
  this: unknown,
  records: Uint8Array,
  stride: number,
  count: number,
  owner: number,
  name: Uint8Array,
): number {
  return native("xs_nor_findFence").call(this, records, stride, count, owner, name);
}
