// Examines what follows the valid commits of a log, within its first `length` bytes: a torn commit, or a decayed one.
// A commit of ours ends in [CRC tag][CRC][padding][seal][mark], where the last two are one write unit each.
import { crc32, findOther } from "../../../base/kernels/index.js";
import { END, LAST_TAG } from "./log-state.js";
import { get, lengthOf, tagAt, wordAt } from "./log-tags.js";

const CRC_TAG = 0x500ffc00;
const FORWARD_CRC_TAG = 0x5ffffc08;
const POLYNOMIAL = 0xedb88320 | 0;
const UNIT_MAX = 64;

/** A commit has at most four tags that are within one bit of a CRC tag. */
const CANDIDATES_MAX = 4;

/** The bits in which `tag` differs from every CRC tag. */
const unlikeCrcTag = (tag: number): number => (tag ^ CRC_TAG) & ~0x1003ff;

const lastTagOf = (state: DataView): number => (get(state, END) === 0 ? -1 : get(state, LAST_TAG));

const isZero = (log: Uint8Array, start: number, count: number): boolean => findOther(0, log, start, count) < 0;

/** Whether the CRC tag at `at` has the padding of a sealed commit, for any write unit. */
function hasSeal(log: Uint8Array, at: number, tag: number, length: number): boolean {
  const end = at + 4 + lengthOf(tag);
  for (let unit = 1; unit <= UNIT_MAX && end <= length; unit *= 2) {
    const seal = (at + 8 + unit - 1) & -unit;
    if (seal + 2 * unit === end) return isZero(log, seal, unit);
  }
  return false;
}

/** Where the next commit's CRC tag is, if its tags lead there and it is sealed, whatever its CRC. Otherwise 0. */
export function findSealedCrc(log: Uint8Array, state: DataView, length: number): number {
  for (let at = get(state, END) || 4, tag = lastTagOf(state); at + 8 <= length; at += 4 + lengthOf(tag)) {
    tag ^= tagAt(log, at);
    if (tag < 0) break;
    if (unlikeCrcTag(tag) === 0) return hasSeal(log, at, tag, length) ? at : 0;
  }
  return 0;
}

/** How the CRC after the tag at `at` differs from that of the bytes from `start`. */
const syndromeOf = (log: Uint8Array, start: number, at: number): number =>
  crc32(-1, log, start, at + 4 - start) ^ wordAt(log, at + 4);

/** Whether `tag` is at `at`, right after our forward CRC: a length, and the CRC of so many erased bytes. */
function followsForwardCrc(log: Uint8Array, at: number, tag: number, unit: number): boolean {
  if ((tag ^ tagAt(log, at)) !== FORWARD_CRC_TAG) return false;
  const erased = new Uint8Array(Math.max(unit, 16)).fill(0xff);
  return wordAt(log, at - 8) === erased.length && wordAt(log, at - 4) === crc32(-1, erased, 0, erased.length);
}

/**
 * Whether the tags lead back from the CRC tag at `crcTag` to the end of the valid commits, or to the start of a commit
 * whose CRC is right. Less will not do: block numbers in a torn commit can look just like a CRC tag.
 */
function leadsBack(log: Uint8Array, state: DataView, crcTag: number, tag: number): boolean {
  const start = get(state, END) || 4;
  let at = crcTag;
  for (; at > start; at -= 4 + lengthOf(tag)) {
    tag ^= tagAt(log, at);
    if (tag < 0) return false;
    if (unlikeCrcTag(tag) === 0) return syndromeOf(log, at, crcTag) === 0;
  }
  return at === start && (tag ^ tagAt(log, at)) === lastTagOf(state);
}

/** Whether the last bytes that are programmed end a sealed commit, whose mark is blank unless `marked`. */
export function endsInSeal(log: Uint8Array, state: DataView, length: number, marked: boolean): boolean {
  const start = get(state, END) || 4;
  let used = length;
  while (used > start && log[used - 1] === 0xff) used--;
  for (let unit = 1; unit <= UNIT_MAX && used % unit === 0; unit *= 2) {
    const seal = used - (marked ? 2 : 1) * unit;
    if (seal <= start || seal + 2 * unit > length || !isZero(log, seal, unit)) continue;
    for (let padding = 0, at = seal - 8; padding < unit && at > start; padding++, at--) {
      const tag = CRC_TAG | (4 + padding + 2 * unit);
      if ((at - 8 > start && followsForwardCrc(log, at, tag, unit)) || leadsBack(log, state, at, tag)) return true;
    }
  }
  return false;
}

/** Whether the tags from `at` on end in a right CRC. `tag` is the one before. */
function closes(log: Uint8Array, start: number, at: number, tag: number, length: number): boolean {
  for (; at + 8 <= length; at += 4 + lengthOf(tag)) {
    tag ^= tagAt(log, at);
    if (tag < 0) break;
    if (unlikeCrcTag(tag) === 0) return syndromeOf(log, start, at) === 0;
  }
  return false;
}

/** If flipping one bit gives the next commit a right CRC, flips it and returns true. */
export function mendCommit(log: Uint8Array, state: DataView, length: number): boolean {
  const start = get(state, END);
  let candidates = CANDIDATES_MAX;
  for (let at = start || 4, tag = lastTagOf(state); at + 8 <= length; at += 4 + lengthOf(tag)) {
    // A wrong length hides where the commit ends, so each bit of each length is tried.
    for (let bit = 0; bit < 10; bit++) {
      log[at + 3 - (bit >> 3)] ^= 1 << (bit & 7);
      if (closes(log, start, at, tag, length)) return true;
      log[at + 3 - (bit >> 3)] ^= 1 << (bit & 7);
    }
    tag ^= tagAt(log, at);
    // Any other wrong bit of a tag shows in all later ones, the CRC tag included.
    const unlike = unlikeCrcTag(tag);
    if ((unlike & (unlike - 1)) !== 0) continue;
    // Each bit, counting back from the CRC's last, has a syndrome of its own.
    const syndrome = syndromeOf(log, start, at);
    for (let bit = 8 * (at + 8) - 1, single = 1 << 31; bit >= 8 * start; bit--) {
      if (single === syndrome) {
        log[bit >> 3] ^= 1 << (bit & 7);
        return true;
      }
      single = (single >>> 1) ^ (single & 1 ? POLYNOMIAL : 0);
    }
    if (--candidates === 0) break;
  }
  return false;
}
