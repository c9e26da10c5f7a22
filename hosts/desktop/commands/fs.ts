// `spi-nor fs`: packs a folder into an image of a volume, and examines or unpacks one.
import { messageOf } from "../../../src/base/errors.js";
import { formatSize, parseSize } from "../../../src/base/size.js";
import { BLOCK_SIZE_MAX, BLOCK_SIZE_MIN } from "../../../src/files/disk/disk.js";
import type { Usage } from "../../../src/files/index.js";
import { INLINE_MAX } from "../../../src/files/metadata/volume.js";
import { type Command, parseCommandLine, usageError } from "../command.js";
import { type Image, IMAGE_MAX, openImage } from "../fs/image.js";
import { pack } from "../fs/pack.js";
import { unpack } from "../fs/unpack.js";
import { attempt, listEntries, printable, readPieces } from "../fs/walk.js";

const help = `Usage: spi-nor fs pack DIR IMAGE --size N [--block-size N] [--disk-version 2.0|2.1] [--write-align N] [--inline-max N]
       spi-nor fs unpack IMAGE DIR
       spi-nor fs ls IMAGE
       spi-nor fs check IMAGE

Makes and reads littlefs images. Reading finds the geometry by itself, and never changes the image.

  --size N             the size of the partition, such as 4M, 4MiB or 0x400000
  --block-size N       the flash's erase size, or a multiple of it (default: 4K)
  --disk-version V     choose 2.0 if Moddable's own littlefs may ever mount the volume (default: 2.1)
  --write-align N      the flash's writeAlign (default: 1)
  --inline-max N       the largest file kept in metadata; choose 16 with version 2.0 (default: 512)

From a damaged image, unpack and ls give what they can, name the rest, and exit with status 1.`;

const PROBLEMS_SHOWN = 100;

function sizeOption(name: string, text: string, min: number, max: number): number {
  let size: number;
  try {
    size = parseSize(text);
  } catch (error) {
    throw usageError(`--${name}: ${messageOf(error)}`);
  }
  if (size >= min && size <= max) return size;
  throw usageError(`--${name} must be from ${formatSize(min)} to ${formatSize(max)}`);
}

function describe({ version, blockSize, totalBytes, usedBytes }: Usage): string {
  return `littlefs ${version}, ${usedBytes / blockSize} of ${totalBytes / blockSize} blocks of ${formatSize(blockSize)} in use`;
}

/** Prints the problems, and returns the exit status. */
function conclude(problems: string[]): number {
  for (const problem of problems.slice(0, PROBLEMS_SHOWN)) console.error(`spi-nor: ${printable(problem)}`);
  if (problems.length > PROBLEMS_SHOWN) console.error(`spi-nor: and ${problems.length - PROBLEMS_SHOWN} more`);
  return problems.length > 0 ? 1 : 0;
}

/** What the walk met, and then the damage that it cannot see: stale directories, and data that has decayed. */
function withCheck(problems: string[], { files }: Image): string[] {
  return [...problems, ...files.check().problems];
}

const actions: Record<string, (args: string[]) => number> = {
  pack(args) {
    const { positionals, values } = parseCommandLine(args, ["DIR", "IMAGE"], {
      size: { type: "string" },
      "block-size": { type: "string", default: "4K" },
      "disk-version": { type: "string", default: "2.1" },
      "write-align": { type: "string", default: "1" },
      "inline-max": { type: "string", default: "512" },
    });
    if (values.size === undefined) throw usageError("--size is missing");
    const blockSize = sizeOption("block-size", values["block-size"], BLOCK_SIZE_MIN, BLOCK_SIZE_MAX);
    const size = sizeOption("size", values.size, 2 * blockSize, IMAGE_MAX);
    const writeAlign = sizeOption("write-align", values["write-align"], 1, 512);
    const inlineMax = sizeOption("inline-max", values["inline-max"], 0, INLINE_MAX);
    const version = values["disk-version"];
    if (size % blockSize) throw usageError(`--size must be a whole number of ${formatSize(blockSize)} blocks`);
    if (writeAlign & (writeAlign - 1) || blockSize % writeAlign) {
      throw usageError("--write-align must be a power of two that divides the block size");
    }
    if (version !== "2.0" && version !== "2.1") throw usageError("--disk-version must be 2.0 or 2.1");
    const [folder, image] = positionals;
    console.log(`${image}: ${describe(pack(folder, image, size, { blockSize, version, writeAlign, inlineMax }))}`);
    return 0;
  },

  unpack(args) {
    const [file, folder] = parseCommandLine(args, ["IMAGE", "DIR"], {}).positionals;
    const image = openImage(file);
    const problems: string[] = [];
    unpack(image, listEntries(image, problems), folder, problems);
    return conclude(withCheck(problems, image));
  },

  ls(args) {
    const problems: string[] = [];
    const image = openImage(parseCommandLine(args, ["IMAGE"], {}).positionals[0]);
    for (const { path, size } of listEntries(image, problems)) {
      console.log(`${String(size ?? "").padStart(10)}  ${printable(path)}${size === undefined ? "/" : ""}`);
    }
    return conclude(withCheck(problems, image));
  },

  check(args) {
    const [file] = parseCommandLine(args, ["IMAGE"], {}).positionals;
    const image = openImage(file);
    const { problems, files, directories, interrupted } = image.files.check();
    if (problems.length > 0 && image.flash.overruns > 0) problems.unshift("the image is cut short");
    if (problems.length > 0) return conclude(problems);
    const usage = image.files.usage();
    for (const { path, size } of image.length < usage.totalBytes ? listEntries(image, problems) : []) {
      if (size) attempt(problems, path, () => readPieces(image, path, () => {}));
    }
    if (problems.length > 0) return conclude(problems);
    console.log(`${file}: sound; ${describe(usage)}; files: ${files}, directories: ${directories}`);
    if (interrupted) console.log("A power cut interrupted a change. The next write will finish it.");
    return 0;
  },
};

export default {
  help,
  run([action, ...args]) {
    if (action === undefined || !Object.hasOwn(actions, action)) throw usageError("fs needs pack, unpack, ls or check");
    return actions[action](args);
  },
} satisfies Command;
