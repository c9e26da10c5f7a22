import { coded } from "../base/errors.js";
import { checkLayout, type Flash } from "../base/flash.js";
import { findUnprogrammed } from "../base/kernels/index.js";
import { checkFlash } from "./arguments.js";
import { Disk } from "./disk/disk.js";
import { failingFlash, unlessCorrupt } from "./disk/failures.js";
import { REVISION } from "./disk/kernels/log-state.js";
import type { Log } from "./disk/log.js";
import { LogCache } from "./disk/log-cache.js";
import { ROOT } from "./disk/pair.js";
import { putSuperblock } from "./disk/superblock.js";
import { VERSION_2_0, VERSION_2_1 } from "./disk/tags.js";

/** Pieces of this size keep the blank check close to the speed of the wire. */
const BLANK_PIECE = 16384;

/** How to make a volume. */
export interface FormatOptions {
  /** The disk version; `"2.1"` by default. Choose `"2.0"` if Moddable's own littlefs may ever mount the partition. */
  readonly version?: "2.0" | "2.1" | undefined;
  /** A multiple of the flash's `blockLength`, which is the default. */
  readonly blockSize?: number | undefined;
  /** The unit that may be programmed only once, for a Flash object whose `status()` does not give it. */
  readonly writeAlign?: number | undefined;
}

/** The smallest block size that holds any name and an inline file, and is whole erase units. */
function defaultBlockSize(flash: Flash): number {
  const { blockLength } = flash.status();
  return (blockLength * Math.ceil(512 / blockLength)) | 0;
}

/** The logs of the volume to be, and its version. */
function openLogs(flash: Flash, { version = "2.1", blockSize, writeAlign }: FormatOptions): [LogCache, number] {
  if (version !== "2.0" && version !== "2.1") throw coded("EINVAL", 'the version must be "2.0" or "2.1"', RangeError);
  const logs = new LogCache(new Disk(flash, blockSize ?? defaultBlockSize(flash), writeAlign));
  const number = version === "2.0" ? VERSION_2_0 : VERSION_2_1;
  logs.seals.useVersion(number);
  return [logs, number];
}

function stageRoot(logs: LogCache, version: number, revision: number): Log {
  const log = logs.take();
  log.begin(revision);
  putSuperblock(log, version, logs.disk.blockSize, logs.disk.blockCount);
  return log;
}

/**
 * Makes an empty volume on all of `flash`, whatever was there. It erases only two blocks, so it does not wipe old data.
 * If the power fails meanwhile, an old volume of the same block size is either whole or gone.
 */
export function format(flash: Flash, options: FormatOptions = {}): void {
  checkFlash("format", flash, options);
  checkLayout(flash, "format");
  writeRoot(flash, options);
}

/** Writes both blocks of an empty root, whose revisions follow those of any old one. */
export function writeRoot(flash: Flash, options: FormatOptions): void {
  const [logs, version] = openLogs(flash, options);
  const { disk } = logs;
  let log = undefined as Log | undefined;
  unlessCorrupt(() => (log = logs.load(ROOT)));
  const first = log?.pair?.[1] ?? 0;
  let revision = log?.state[REVISION] ?? 0;
  for (const block of [first, 1 - first]) {
    if (log) logs.seals.mark(log);
    log = stageRoot(logs, version, ++revision);
    if (!disk.prepare(block) || !logs.seals.write(log, block)) throw failingFlash();
    log.attach(block, 1 - block);
  }
}

/** Whether all of `flash` is erased, apart from what a power cut may have left of the first commit of `format`. */
export function isUnused(flash: Flash, options: FormatOptions): boolean {
  const [logs, version] = openLogs(flash, options);
  const { disk } = logs;
  const log = stageRoot(logs, version, 1);
  logs.seals.endCommit(log);
  const stored = new Uint8Array(log.end);
  const startsBlank = (): boolean => {
    disk.twice.readRange(stored, 0, 0, log.end);
    return findUnprogrammed(log.bytes, 0, stored, 0, log.end) < 0 && disk.isBlank(0, log.end, 2 * disk.blockSize);
  };
  // The start is read again last, in case the flash was not answering at first.
  return (
    startsBlank() &&
    disk.isBlank(0, 2 * disk.blockSize, flash.status().size, new Uint8Array(BLANK_PIECE)) &&
    startsBlank()
  );
}
