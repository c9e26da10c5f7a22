import { closeSync, lstatSync, mkdirSync, openSync, renameSync, unlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { coded } from "../../../src/base/errors.js";
import { identityOfInput } from "../input/read.js";
import { contentsAt, keyFileFormOf } from "../ota/key-guard.js";
import { hostPath } from "./host-path.js";
import { Progress } from "./progress.js";
import { attempt, type Entry, type Mounted, readPieces } from "./walk.js";

/** What Windows would take for a separator, a drive, a device or a parent folder. */
const SPECIAL_ON_WINDOWS = /[\\:]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

function makeFolder(folder: Buffer): void {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (!stats) mkdirSync(folder);
  else if (!stats.isDirectory()) throw coded("EEXIST", "a file or a link is in the way");
}

/** What tells a file from all others, whichever of its names is used. */
function identityOf(file: Buffer): string | undefined {
  const stats = lstatSync(file, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.dev}:${stats.ino}`;
}

/** A key may give way only to a copy of itself, as when a volume that holds one is unpacked twice. */
function checkKeepsKey(target: Buffer, replacement: Buffer): void {
  const old = lstatSync(target, { throwIfNoEntry: false })?.isFile() ? contentsAt(target) : undefined;
  const form = old && keyFileFormOf(old);
  if (form && !contentsAt(replacement)?.equals(old)) {
    throw coded("EEXIST", `it would replace a private key (${form}); move that away, or choose another folder`);
  }
}

/** Writes beside the file's place and then renames, which replaces a link instead of writing through it. */
function copyOut(image: Mounted, source: string, folder: string, progress: Progress): void {
  const partial = hostPath(folder, path.posix.join(source, `../.spi-nor-${process.pid}`));
  const descriptor = openSync(partial, "wx");
  try {
    try {
      readPieces(image, source, (piece) => {
        writeFileSync(descriptor, piece);
        progress.advance(piece.length);
      });
    } finally {
      closeSync(descriptor);
    }
    checkKeepsKey(hostPath(folder, source), partial);
    renameSync(partial, hostPath(folder, source));
  } catch (error) {
    unlinkSync(partial);
    throw error;
  }
}

/** Copies what it can of `entries` into `folder`, and nowhere else, nor over `file`. What it cannot is added to `problems`. */
export function unpack(image: Mounted, file: string, entries: Entry[], folder: string, problems: string[]): void {
  const progress = new Progress(
    "unpacking",
    entries.reduce((sum, { size = 0 }) => sum + size, 0),
  );
  mkdirSync(folder, { recursive: true });
  // Only folders that are known to be no links.
  const made = new Set(["."]);
  // Where case is ignored, two names in the image can be one here.
  const kept = new Set([identityOfInput(file)]);
  for (const entry of entries) {
    if (!made.has(path.posix.dirname(entry.path))) continue;
    attempt(image, problems, entry.path, () => {
      if (process.platform === "win32" && SPECIAL_ON_WINDOWS.test(path.posix.basename(entry.path))) {
        throw coded("EINVAL", "Windows cannot have a file of this name");
      }
      const target = hostPath(folder, entry.path);
      if (entry.size === undefined) {
        makeFolder(target);
        made.add(entry.path);
        return;
      }
      const existing = identityOf(target);
      if (existing && kept.has(existing)) throw coded("EEXIST", "it would replace the image, or another file from it");
      copyOut(image, entry.path, folder, progress);
      kept.add(identityOf(target));
    });
  }
  progress.end();
}
