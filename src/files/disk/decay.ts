// Tells decay (bits that flip with age) from a power cut.
// A commit that fails its CRC was whole once if it has its seal, or if another follows it.
import { crc32 } from "../../base/kernels/index.js";
import { endsInSeal, findSealedCrc, mendCommit } from "./kernels/index.js";
import { PADDING } from "./kernels/log-state.js";
import { DAMAGED, type Log, MENDED } from "./log.js";

/** Whether the commit after `log.end`, which is valid now, has a valid one after it. It leaves the last one out. */
function isFollowed(log: Log, length: number): boolean {
  const { end, state } = log;
  log.scan(length);
  if (log.end === end) return false;
  const lastCrcTag = state[PADDING] - 8;
  state.fill(0);
  log.scan(lastCrcTag);
  return log.end > end;
}

/**
 * Looks at what follows the valid commits among the first `length` bytes, and takes in each commit that one flipped bit
 * explains. With `salvage` it also takes in sealed ones that are worse. `needed` says that the first commit cannot be
 * torn, because the pair has no other log. Returns whether more commits may follow those bytes.
 */
export function takeInDecayed(log: Log, length: number, needed: boolean, salvage: boolean): boolean {
  const { bytes, view } = log;
  let more = false;
  for (let end = -1; log.end > end && !log.holds(0xff, log.end, length); more = log.scan(length)) {
    end = log.end;
    const mended = mendCommit(bytes, view, length);
    const crcTag = findSealedCrc(bytes, view, length);
    if (mended) {
      if (!crcTag && !(needed && end === 0) && !isFollowed(log, length)) return false;
      log.noteDecay(MENDED);
      continue;
    }
    // A block that is half erased has seals too, but no valid first commit.
    if (end === 0 && !needed) return false;
    if (crcTag || endsInSeal(bytes, view, length, false) || endsInSeal(bytes, view, length, true))
      log.noteDecay(DAMAGED);
    if (!crcTag || !salvage) return false;
    new DataView(bytes.buffer).setInt32(crcTag + 4, crc32(-1, bytes, end, crcTag + 4 - end), true);
    log.noteSalvaged(crcTag);
  }
  return more;
}

/**
 * Whether a block with no valid commit held the newer log of its pair, so that data is lost. `stated` is its first word,
 * and `older` the revision of the other block. The harmless case is a still older log whose erase was cut. That log's last
 * commit would be marked, and the erase could only have set bits of its revision.
 */
export function wasNewer(log: Log, length: number, stated: number, older: number): boolean {
  const wrongBits = stated ^ (older + 1);
  const isNearlyNext = (wrongBits & (wrongBits - 1)) === 0 && stated !== ((older - 1) | 0);
  const mayBeHalfErased = !isNearlyNext && ((older - 1) & ~stated) === 0;
  return !mayBeHalfErased && endsInSeal(log.bytes, log.view, length, false);
}
