import { type BigIntStats, readdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { posix, relative, sep } from "node:path";
import { coded, codeOf, messageOf } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";
import { format } from "../../../src/files/format.js";
import type { Usage } from "../../../src/files/space.js";
import { mount, type MountOptions } from "../../../src/files/mount.js";
import { decodeName } from "../../../src/files/disk/names.js";
import { startsAsVolume } from "../input/contents.js";
import { readInput } from "../input/read.js";
import { checkHoldsNoKey, keyFileFormOf } from "../ota/key-guard.js";
import { isClutter, isNamedBy } from "./exclude.js";
import { hostPath } from "./host-path.js";
import { IMAGE_MAX, ImageFlash } from "./image-flash.js";
import { Progress } from "./progress.js";
import { printable } from "./walk.js";

const CLUTTER_SHOWN = 20;
/** An RSA key of 8,192 bits fits. Searching larger files would take longer than packing them. */
const KEY_FILE_MAX = 8192;

interface Source {
  /** In the volume. */
  readonly path: string;
  readonly stats: BigIntStats;
}

export interface PackOptions extends MountOptions {
  readonly blockSize: number;
  readonly exclude: readonly string[];
}

type Filter = (path: string, isFolder: boolean) => boolean;

/** Everything under `parent` in `folder`, parents first and sorted, so that the same folder always gives the same image. */
function listSources(folder: string, parent: string, ancestors: string[], isExcluded: Filter): Source[] {
  const here = hostPath(folder, parent);
  const real = realpathSync.native(here, "latin1");
  if (ancestors.includes(real)) throw coded("ELOOP", `${here.toString()} is a link to a folder that contains it`);
  return readdirSync(here, "buffer")
    .map(decodeName)
    .sort()
    .flatMap((name) => {
      const path = parent === "" ? name : `${parent}/${name}`;
      // It is asked before the entry is looked at, so that a broken link can be left out.
      if (isExcluded(path, false)) return [];
      const source = { path, stats: statSync(hostPath(folder, path), { bigint: true }) };
      if (source.stats.isFile()) return [source];
      if (!source.stats.isDirectory()) throw coded("EINVAL", `${path} is neither a file nor a folder`);
      return isExcluded(path, true) ? [] : [source, ...listSources(folder, path, [...ancestors, real], isExcluded)];
    });
}

/** What is in `folder`, less what `patterns` name. */
function chooseSources(folder: string, patterns: readonly string[], warn: (message: string) => void): Source[] {
  // A shell completes a path with the folder before it.
  const inFolder = patterns.map((pattern) =>
    (/[/\\]./.test(pattern) ? relative(folder, pattern) : "").replaceAll(sep, "/"),
  );
  const idle = new Set(patterns);
  const sources = listSources(folder, "", [], (path, isFolder) => {
    const naming = patterns.filter(
      (pattern, index) => isNamedBy(pattern, path, isFolder) || isNamedBy(`/${inFolder[index]}`, path, isFolder),
    );
    naming.forEach((pattern) => idle.delete(pattern));
    return naming.length > 0;
  });
  for (const pattern of idle) warn(`--exclude ${pattern} matches nothing`);
  return sources;
}

/** An earlier image in the folder is not part of its contents. Any other file of it must not be written over. */
function withoutImage(sources: Source[], image: string): Source[] {
  const stats = statSync(image, { bigint: true, throwIfNoEntry: false });
  const isImage = (source: Source): boolean => source.stats.ino === stats?.ino && source.stats.dev === stats.dev;
  const same = sources.find((source) => source.stats.isFile() && isImage(source));
  if (!same) return sources;
  if (same.stats.size <= IMAGE_MAX && startsAsVolume(readInput(Buffer.from(image), IMAGE_MAX, "an image"))) {
    return sources.filter((source) => !isImage(source));
  }
  throw coded(
    "EEXIST",
    `that would overwrite ${printable(same.path)}, which is one of the files to pack; choose another name`,
  );
}

function clutterIn(sources: Source[]): string | undefined {
  const paths = sources.map(({ path }) => path).filter((path) => isClutter(posix.basename(path)));
  const outermost = paths.filter((path) => !path.split("/").slice(0, -1).some(isClutter));
  // Each kind is named before any is named twice.
  const kinds = new Map(outermost.reverse().map((path) => [posix.basename(path).replace(/^\._.*/s, "._*"), path]));
  if (kinds.size === 0) return undefined;
  const shown = [...kinds].reverse().slice(0, CLUTTER_SHOWN);
  const more = outermost.length > shown.length ? ` and ${outermost.length - shown.length} more` : "";
  const options = shown.map(([name]) => `--exclude ${/^[\w.-]+$/.test(name) ? name : `'${name}'`}`).join(" ");
  return printable(`packing ${shown.map(([, path]) => path).join(", ")}${more}; to leave out, add ${options}`);
}

/** Writes an image of `folder`, following links. Nothing is written unless everything fits. */
export function pack(
  folder: string,
  image: string,
  size: number,
  { exclude, ...options }: PackOptions,
  warn: (message: string) => void,
): Usage {
  checkHoldsNoKey(image);
  const sources = withoutImage(chooseSources(folder, exclude, warn), image);
  const clutter = clutterIn(sources);
  if (clutter) warn(clutter);
  const full = (): Error => coded("ENOSPC", `${folder} does not fit in ${formatSize(size)}; give a larger --size`);
  const bytesIn = ({ stats }: Source): number => (stats.isFile() ? Number(stats.size) : 0);
  const total = sources.reduce((sum, source) => sum + bytesIn(source), 0);
  if (total > size) throw full();
  const bytes = Buffer.alloc(size, 0xff);
  const flash = new ImageFlash([{ address: 0, bytes }], 0, options.blockSize, size);
  format(flash, options);
  const files = mount(flash, options);
  const progress = new Progress("packing", total + options.blockSize * sources.length);
  for (const source of sources) {
    try {
      if (source.stats.isDirectory()) files.createDirectory(source.path);
      else {
        const contents = readInput(hostPath(folder, source.path), size, "the volume");
        // It may be the device's own, so it is not refused.
        if (contents.length <= KEY_FILE_MAX && keyFileFormOf(contents))
          warn(`packing ${printable(source.path)}, a private key: anyone who gets the image or the chip can read it`);
        files.writeFile(source.path, contents);
      }
    } catch (error) {
      throw codeOf(error) === "ENOSPC" ? full() : coded(codeOf(error) ?? "EIO", `${source.path}: ${messageOf(error)}`);
    }
    progress.advance(bytesIn(source) + options.blockSize);
  }
  progress.end();
  writeFileSync(image, bytes);
  return files.usage();
}
