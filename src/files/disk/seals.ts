// A cut can leave bits that read differently at each boot, so a commit's CRC does not show that it will stay valid, nor
// do erased bytes show that nothing was begun there. Two units at the end of each commit's padding, whose contents the
// format leaves open, settle both questions:
//
//   [tags][CRC][padding][seal][mark]
//
// The seal is programmed once the commit is whole. The mark is programmed before anything that builds on the commit:
// the next one, a compaction, or an append into the last block of one of the pair's files.
import { crc32, fill } from "../../base/kernels/index.js";
import type { Disk } from "./disk.js";
import { PADDING, STAGED } from "./kernels/log-state.js";
import type { Log } from "./log.js";
import type { Pair } from "./pair.js";
import { FORWARD_CRC, NO_ID, VERSION_2_0 } from "./tags.js";

/** Ends commits, programs them, and reads from their ends whether they can be trusted. */
export class Seals {
  /** The size of a seal or mark, or 0 where two more units in each commit would cost too much wear. */
  readonly #unit: number;
  readonly #disk: Disk;
  /** How many erased bytes a forward CRC covers, and its value. */
  readonly #forwardLength: number;
  readonly #forwardCrc: number;
  #forwardSize = 12;

  constructor(disk: Disk) {
    this.#disk = disk;
    this.#unit = disk.align * 64 <= disk.blockSize && disk.align <= 64 ? disk.align : 0;
    const erased = new Uint8Array((this.#forwardLength = Math.max(disk.align, 16)));
    fill(0xff, erased, 0, erased.length);
    this.#forwardCrc = crc32(-1, erased, 0, erased.length);
  }

  get areUsed(): boolean {
    return this.#unit > 0;
  }

  /** Version 2.0 has no forward CRC, and its readers would take one for a broken commit. */
  useVersion(version: number): void {
    this.#forwardSize = version === VERSION_2_0 ? 0 : 12;
  }

  /** Reads the seal and the mark of a log that has just been loaded. */
  inspect(log: Log): void {
    const unit = this.#unit;
    const { end } = log;
    const present = unit > 0 && end % unit === 0 && end - log.state[PADDING] >= 2 * unit;
    log.sealed = present && log.holds(0, end - 2 * unit, end - unit);
    log.marked = present && !log.holds(0xff, end - unit, end);
  }

  /** Whether nothing was under way in the pair when it was last written. */
  isClean(log: Log): boolean {
    return log.blank && !log.marked && (log.sealed || this.#unit === 0);
  }

  /** Where a commit ends whose tags end at `staged`. */
  endOf(staged: number): number {
    const { align } = this.#disk;
    return ((staged + this.#forwardSize + 8 + align - 1) & -align) + 2 * this.#unit;
  }

  /** Must come before anything that builds on the last commit of `log`. */
  mark(log: Log): void {
    if (!log.sealed || log.marked) return;
    log.marked = true;
    this.#disk.stamp((log.pair as Pair)[0], log.end - this.#unit);
  }

  /** Ends the staged commit in RAM, with its seal and mark still blank. */
  endCommit(log: Log): void {
    const { blockSize } = this.#disk;
    let staged = log.state[STAGED];
    const end = this.endOf(staged);
    if (this.#forwardSize > 0 && end + this.#forwardLength <= blockSize) {
      log.putWords(FORWARD_CRC, NO_ID, 2, this.#forwardLength, this.#forwardCrc);
      staged += 12;
    }
    // In a pair that could not be split on a full volume, only the CRC may fit.
    log.sealed = this.#unit > 0 && end <= blockSize;
    log.marked = false;
    log.endCommit((end < blockSize ? end : blockSize) - staged - 8);
  }

  /** Ends the staged commit, programs it into `block` and seals it. Returns false if the block did not take it. */
  write(log: Log, block: number): boolean {
    const start = log.end;
    this.endCommit(log);
    const end = log.sealed ? log.end - 2 * this.#unit : log.end;
    if (!this.#disk.program(block, start, log.bytes, start, end - start)) return false;
    this.witness(log, block);
    if (log.sealed) this.#disk.stamp(block, end);
    return true;
  }

  /** Lets other mounts know this flash by the last commit of `log`, which is in `block`. */
  witness(log: Log, block: number): void {
    const at = log.state[PADDING] - 4;
    this.#disk.presence.witness(block, at, log.bytes, at);
  }
}
