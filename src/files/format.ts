import { coded } from "../base/errors.js";
import { checkLayout, type Flash } from "../base/flash.js";
import { findUnprogrammed } from "../base/kernels/index.js";
import { REVISION } from "./disk/kernels/log-state.js";
import { failingFlash } from "./allocator.js";
import { Device } from "./device.js";
import { checkFlash } from "./handles.js";
import type { Log } from "./log.js";
import { LogCache } from "./log-cache.js";
import { putSuperblock } from "./superblock.js";
import { ROOT, unlessCorrupt, VERSION_2_0, VERSION_2_1 } from "./tags.js";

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

function prepare(flash: Flash, { version = "2.1", blockSize, writeAlign }: FormatOptions): [Device, LogCache, number] {
  if (version !== "2.0" && version !== "2.1") throw coded("EINVAL", 'the version must be "2.0" or "2.1"', RangeError);
  const device = new Device(flash, blockSize ?? defaultBlockSize(flash), writeAlign);
  const logs = new LogCache(device);
  return [device, logs, (logs.seals.version = version === "2.0" ? VERSION_2_0 : VERSION_2_1)];
}

function stageRoot(device: Device, logs: LogCache, version: number, revision: number): Log {
  const log = logs.take();
  log.begin(revision);
  putSuperblock(log, version, device.blockSize, device.blockCount);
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
  const [device, logs, version] = prepare(flash, options);
  let log = undefined as Log | undefined;
  unlessCorrupt(() => (log = logs.load(ROOT)));
  const first = log?.pair?.[1] ?? 0;
  let revision = log?.state[REVISION] ?? 0;
  for (const block of [first, 1 - first]) {
    if (log) logs.seals.mark(log);
    log = stageRoot(device, logs, version, ++revision);
    if (!device.claim(block) || !logs.seals.write(log, block)) throw failingFlash();
    log.pair = [block, 1 - block];
  }
}

/** Whether all of `flash` is erased, apart from what a power cut may have left of the first commit of `format`. */
export function isBlank(flash: Flash, options: FormatOptions): boolean {
  const [device, logs, version] = prepare(flash, options);
  const log = stageRoot(device, logs, version, 1);
  logs.seals.close(log);
  const stored = new Uint8Array(log.end);
  const startsBlank = (): boolean => {
    device.twice.readRange(stored, 0, 0, log.end);
    return findUnprogrammed(log.bytes, 0, stored, 0, log.end) < 0 && device.isBlank(0, log.end, 2 * device.blockSize);
  };
  // The start is read again last, in case the flash was not answering at first.
  return (
    startsBlank() &&
    device.isBlank(0, 2 * device.blockSize, flash.status().size, new Uint8Array(BLANK_PIECE)) &&
    startsBlank()
  );
}
