// The loops over the bytes of a littlefs metadata log. They touch only the buffers that they are given, never the flash.
// A board runs their twins in C instead. Read log-state.ts first: it has the words in which they report to `Log`.
import { crc32 } from "../../../base/kernels/index.js";
import { ATTRIBUTES, CREATE, DELETE, NAMES, STRUCTS, TAILS } from "../tags.js";
import { COUNT, SHARE, END, FOUND, LAST_TAG, PADDING, REVISION, STAGED, STAGED_TAG, TAIL } from "./log-state.js";
import { familyOf, get, idOf, lengthOf, NONE, set, setWordAt, tagAt, typeOf, wordAt } from "./log-tags.js";

export { endsInSeal, findSealedCrc, mendCommit } from "./log-decay.js";

/** The order of names in littlefs: by bytes, and a name before any shorter one that it starts with. */
function compareNames(bytes: Uint8Array, at: number, length: number, name: Uint8Array): number {
  for (let index = 0; index < length && index < name.length; index++)
    if (bytes[at + index] !== name[index]) return bytes[at + index] - name[index];
  return name.length - length;
}

/** Takes into `state` each valid commit that follows `END`. Returns whether it ran into `length`. */
export function scanLog(log: Uint8Array, state: DataView, length: number): boolean {
  let start = get(state, END);
  let tag = start === 0 ? -1 : get(state, LAST_TAG);
  let count = get(state, COUNT);
  let tail = 0;
  let tailType = 0;
  let share = 0;
  for (let at = start || 4; at + 4 <= length; at += 4 + lengthOf(tag)) {
    tag ^= tagAt(log, at);
    if (tag < 0) return false;
    const type = typeOf(tag);
    const size = lengthOf(tag);
    if (at + 4 + size > length) break;
    if (familyOf(tag) === NAMES) count = Math.max(count, idOf(tag) + 1);
    else if (type === CREATE) count++;
    else if (type === DELETE) count--;
    else if (familyOf(tag) === TAILS) {
      if (size < 8) return false;
      [tail, tailType] = [at + 4, type];
    } else if (type === 0x7ff) {
      if (size < 12) return false;
      share = at + 4;
    } else if ((type & 0x780) === 0x500) {
      if (size < 4 || count < 0 || count > NONE) return false;
      if (crc32(-1, log, start, at + 4 - start) !== wordAt(log, at + 4)) return false;
      tag ^= type << 31;
      start = at + 4 + size;
      set(state, END, start);
      set(state, LAST_TAG, tag);
      set(state, PADDING, at + 8);
      set(state, REVISION, wordAt(log, 0));
      set(state, COUNT, count);
      set(state, STAGED, start);
      set(state, STAGED_TAG, tag);
      if (tail) set(state, TAIL, tailType);
      for (let word = 0; tail && word < 2; word++) set(state, TAIL + 1 + word, wordAt(log, tail + 4 * word));
      for (let word = 0; share && word < 3; word++) set(state, SHARE + word, wordAt(log, share + 4 * word));
    }
  }
  return true;
}

/** The id of the entry called `name`, or else the complement (`~`) of the id at which it belongs. */
export function findName(log: Uint8Array, state: DataView, name: Uint8Array): number {
  const end = get(state, END);
  let place = 0;
  let found = false;
  for (let at = 4, tag = -1; at < end; at += 4 + lengthOf(tag)) {
    tag ^= tagAt(log, at);
    const type = typeOf(tag);
    const id = idOf(tag);
    if (type === CREATE) {
      if (id < place || (found && id === place)) place++;
    } else if (type === DELETE) {
      if (id === place) found = false;
      else if (id < place) place--;
    } else if (familyOf(tag) === NAMES) {
      // The superblock comes before every name.
      const order = type & 0x80 ? -1 : compareNames(log, at + 4, lengthOf(tag), name);
      if (order === 0 || id === place) found = order === 0;
      if (order === 0) place = id;
      else if (order < 0 && !found && id >= place) place = id + 1;
    }
  }
  return found ? place : ~place;
}

/** Offers the tags of entry `id` to `visit`, newest first, until it returns true. */
function visitEntry(log: Uint8Array, state: DataView, id: number, visit: (tag: number, data: number) => boolean): void {
  let tag = get(state, LAST_TAG) & 0x7fffffff;
  for (let at = get(state, END); (at -= 4 + lengthOf(tag)) >= 4; tag = (tag ^ tagAt(log, at)) & 0x7fffffff) {
    const type = typeOf(tag);
    if (type === CREATE) {
      if (idOf(tag) === id) return;
      if (idOf(tag) < id) id--;
    } else if (type === DELETE) {
      if (idOf(tag) <= id) id++;
    } else if (idOf(tag) === id && visit(tag, at + 4)) return;
  }
}

/**
 * Where the data of entry `id`'s name (`kind` 0), struct (2) or attribute (its type) starts, or 0 if it has none. Sets
 * `FOUND`.
 */
export function findTag(log: Uint8Array, state: DataView, id: number, kind: number): number {
  let found = 0;
  visitEntry(log, state, id, (tag, data) => {
    if ((kind > 7 ? typeOf(tag) : familyOf(tag)) !== kind) return false;
    if ((tag & NONE) === NONE) return true;
    found = data;
    set(state, FOUND, tag);
    set(state, FOUND + 1, lengthOf(tag) < 4 ? 0 : wordAt(log, data));
    set(state, FOUND + 2, lengthOf(tag) < 8 ? 0 : wordAt(log, data + 4));
    return true;
  });
  return found;
}

/** The first entry from `id` on whose struct is a directory's, or with `lists` a skip list's, or -1. Sets `FOUND`. */
export function findLinked(log: Uint8Array, state: DataView, id: number, lists: boolean): number {
  for (; id < get(state, COUNT); id++) {
    const type = findTag(log, state, id, STRUCTS) && typeOf(get(state, FOUND));
    if (type === 0x200 || (lists && type === 0x202)) return id;
  }
  return -1;
}

/** Stages a tag and returns where its data goes, or 0 if `log` has no room. */
function openTag(log: Uint8Array, state: DataView, tag: number): number {
  const at = get(state, STAGED);
  if (at + 4 + lengthOf(tag) > log.length) return 0;
  const stored = tag ^ get(state, STAGED_TAG);
  for (let index = 0; index < 4; index++) log[at + index] = stored >> (24 - 8 * index);
  set(state, STAGED, at + 4 + lengthOf(tag));
  set(state, STAGED_TAG, tag);
  return at + 4;
}

/** Stages a tag whose data is the start of `data`. Like the two below, it returns false if `log` has no room. */
export function putBytes(log: Uint8Array, state: DataView, tag: number, data: Uint8Array): boolean {
  const at = openTag(log, state, tag);
  if (at) log.set(data.subarray(0, lengthOf(tag)), at);
  return at > 0;
}

/** Stages a tag whose data is up to three words. */
export function putWords(log: Uint8Array, state: DataView, tag: number, a: number, b: number, c: number): boolean {
  const at = openTag(log, state, tag);
  for (let word = 0; at && word < 3 && 4 * word + 4 <= lengthOf(tag); word++)
    setWordAt(log, at + 4 * word, word === 0 ? a : word === 1 ? b : c);
  return at > 0;
}

/** Ends the staged commit with its CRC and `padding` bytes of FFh. */
export function putCrc(log: Uint8Array, state: DataView, padding: number): boolean {
  const start = get(state, END);
  const at = openTag(log, state, (0x500 << 20) | (NONE << 10) | (4 + padding));
  if (at === 0) return false;
  setWordAt(log, at, crc32(-1, log, start, at - start));
  log.fill(0xff, at + 4, at + 4 + padding);
  return true;
}

/**
 * Returns the size of entry `id`'s name (if `named`), struct and user attributes. With `to`, it also stages them there
 * as entry `toId`, as far as they fit. Each attribute stays on its side of the struct. The two logs may be one.
 */
export function copyEntry(
  log: Uint8Array,
  state: DataView,
  id: number,
  named: boolean,
  to?: Uint8Array,
  toState?: DataView,
  toId = 0,
): number {
  let size = 0;
  let struct = 0;
  visitEntry(log, state, id, (tag, data) => familyOf(tag) === STRUCTS && (struct = data) > 0);
  [NAMES, ATTRIBUTES, STRUCTS, ATTRIBUTES].forEach((family, pass) => {
    if (family === NAMES && !named) return;
    const many = family === ATTRIBUTES;
    const seen: boolean[] = [];
    visitEntry(log, state, id, (tag, data) => {
      if (familyOf(tag) !== family || seen[typeOf(tag) & 0xff]) return false;
      seen[typeOf(tag) & 0xff] = true;
      if ((tag & NONE) === NONE || (many && data < struct !== (pass === 1))) return !many;
      size += 4 + lengthOf(tag);
      const at = to && toState && openTag(to, toState, (tag & ~(NONE << 10)) | (toId << 10));
      if (at) for (let index = 0; index < lengthOf(tag); index++) to[at + index] = log[data + index];
      return !many;
    });
  });
  return size;
}

/**
 * Searches `count` records of `stride` bytes, each a 32-bit owner, a length byte and a name. Returns the index of
 * `owner`'s last name before `name`, or -1.
 */
export function findFence(records: Uint8Array, stride: number, count: number, owner: number, name: Uint8Array): number {
  let best = -1;
  let bestName: Uint8Array | undefined;
  for (let index = 0, at = 0; index < count; index++, at += stride) {
    const length = Math.min(records[at + 4], stride - 5);
    if (wordAt(records, at) !== owner || compareNames(records, at + 5, length, name) >= 0) continue;
    if (bestName && compareNames(records, at + 5, length, bestName) <= 0) continue;
    best = index;
    bestName = records.subarray(at + 5, at + 5 + length);
  }
  return best;
}
