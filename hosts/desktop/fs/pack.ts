import { readdirSync, readFileSync, realpathSync, type Stats, statSync, writeFileSync } from "node:fs";
import { coded, codeOf, messageOf } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";
import { format } from "../../../src/files/format.js";
import type { Usage } from "../../../src/files/space.js";
import { mount, type MountOptions } from "../../../src/files/mount.js";
import { decodeName } from "../../../src/files/disk/names.js";
import { checkHoldsNoKey } from "../ota/key-guard.js";
import { hostPath } from "./host-path.js";
import { ImageFlash } from "./image.js";
import { Progress } from "./progress.js";

interface Source {
  /** In the volume. */
  readonly path: string;
  readonly stats: Stats;
}

/** Everything under `parent` in `folder`, parents first and sorted, so that the same folder always gives the same image. */
function listSources(folder: string, parent: string, ancestors: string[], image: Stats | undefined): Source[] {
  const here = hostPath(folder, parent);
  const real = realpathSync.native(here, "latin1");
  if (ancestors.includes(real)) throw coded("ELOOP", `${here.toString()} is a link to a folder that contains it`);
  return readdirSync(here, "buffer")
    .map(decodeName)
    .sort()
    .flatMap((name) => {
      const path = parent === "" ? name : `${parent}/${name}`;
      const source = { path, stats: statSync(hostPath(folder, path)) };
      if (source.stats.isDirectory()) return [source, ...listSources(folder, path, [...ancestors, real], image)];
      if (!source.stats.isFile()) throw coded("EINVAL", `${path} is neither a file nor a folder`);
      // An earlier image in the folder is not part of its contents.
      return source.stats.ino === image?.ino && source.stats.dev === image.dev ? [] : [source];
    });
}

/** Writes an image of `folder`, following links. Nothing is written unless everything fits. */
export function pack(
  folder: string,
  image: string,
  size: number,
  options: MountOptions & { blockSize: number },
): Usage {
  checkHoldsNoKey(image);
  const sources = listSources(folder, "", [], statSync(image, { throwIfNoEntry: false }));
  const full = (): Error => coded("ENOSPC", `${folder} does not fit in ${formatSize(size)}; give a larger --size`);
  const bytesIn = ({ stats }: Source): number => (stats.isFile() ? stats.size : 0);
  const total = sources.reduce((sum, source) => sum + bytesIn(source), 0);
  if (total > size) throw full();
  const bytes = new Uint8Array(size).fill(0xff);
  const flash = new ImageFlash(bytes, options.blockSize);
  format(flash, options);
  const files = mount(flash, options);
  const progress = new Progress("packing", total + options.blockSize * sources.length);
  for (const source of sources) {
    try {
      if (source.stats.isDirectory()) files.createDirectory(source.path);
      else files.writeFile(source.path, readFileSync(hostPath(folder, source.path)));
    } catch (error) {
      throw codeOf(error) === "ENOSPC" ? full() : coded(codeOf(error) ?? "EIO", `${source.path}: ${messageOf(error)}`);
    }
    progress.advance(bytesIn(source) + options.blockSize);
  }
  progress.end();
  writeFileSync(image, bytes);
  return files.usage();
}
