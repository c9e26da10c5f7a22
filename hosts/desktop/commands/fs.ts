// `spi-nor fs`: packs a folder into an image of a volume, and examines or unpacks one.
import { messageOf } from "../../../src/base/errors.js";
import { formatSize, parseSize } from "../../../src/base/size.js";
import { BLOCK_SIZE_MAX, BLOCK_SIZE_MIN } from "../../../src/files/disk/disk.js";
import type { Usage } from "../../../src/files/index.js";
import { INLINE_MAX } from "../../../src/files/metadata/volume.js";
import { type Command, parseCommandLine, reportWritten, usageError, warn } from "../command.js";
import { type Image, openImage, readImage } from "../fs/image.js";
import { IMAGE_MAX } from "../fs/image-flash.js";
import { pack } from "../fs/pack.js";
import { unpack } from "../fs/unpack.js";
import { CUT_SHORT, damageIn, listEntries, printable } from "../fs/walk.js";
import { nameOf, naming } from "../input/read.js";

const help = `Usage: spi-nor fs pack DIR IMAGE --size N [--block-size N] [--disk-version 2.0|2.1] [--write-align N] [--inline-max N]
                                          [--exclude PATTERN]...
       spi-nor fs unpack IMAGE DIR [--offset N] [--family ID]
       spi-nor fs ls IMAGE [--offset N] [--family ID]
       spi-nor fs check IMAGE [--offset N] [--family ID]

Makes and reads littlefs images. Reading finds the volume and its geometry by itself, and never changes the image.
It takes an image or a dump of a whole chip, of up to ${formatSize(IMAGE_MAX)}: binary, UF2, Intel HEX or ELF, with or
without gzip. IMAGE is - for standard input.

  --size N             the size of the partition, such as 4M, 4MiB or 0x400000
  --block-size N       the flash's erase size, or a multiple of it (default: 4K)
  --disk-version V     choose 2.0 if Moddable's own littlefs may ever mount the volume (default: 2.1)
  --write-align N      the flash's writeAlign (default: 1)
  --inline-max N       the largest file kept in metadata; choose 16 with version 2.0 (default: 512)
  --exclude PATTERN    leave out what matches, as in .gitignore: .git, "*.map" or docs/drafts; may be repeated
  --offset N           where the volume starts, if there are several; in UF2, Intel HEX or ELF, its address
  --family ID          the family of UF2 blocks, if several have a volume there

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

/** Opens the image that a command line names, and returns it with the other arguments. */
function open(args: string[], names: string[]): [Image, ...string[]] {
  const text = { type: "string" } as const;
  const { positionals, values } = parseCommandLine(args, names, { offset: text, family: text });
  const [file] = positionals;
  const offset = values.offset === undefined ? undefined : sizeOption("offset", values.offset, 0, 2 ** 32);
  if (values.family !== undefined && !/^(0x)?[\da-f]{1,8}$/i.test(values.family)) {
    throw usageError("--family takes an ID in hexadecimal, such as 0xe48bff56");
  }
  const family = values.family === undefined ? undefined : parseInt(values.family, 16);
  const image = naming(file, () => openImage(readImage(file), { offset, family }, warn));
  return [image, ...positionals];
}

/** What the walk met, and then the damage that it cannot see: stale directories, and data that has decayed. */
function withCheck(walked: string[], image: Image): string[] {
  return [...new Set([...image.problems, ...walked, ...damageIn(image, image.files.check().problems, walked)])];
}

const actions: Record<string, (args: string[]) => number> = {
  pack(args) {
    const { positionals, values } = parseCommandLine(args, ["DIR", "IMAGE"], {
      size: { type: "string" },
      "block-size": { type: "string", default: "4K" },
      "disk-version": { type: "string", default: "2.1" },
      "write-align": { type: "string", default: "1" },
      "inline-max": { type: "string", default: "512" },
      exclude: { type: "string", multiple: true, default: [] },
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
    const usage = pack(
      folder,
      image,
      size,
      { blockSize, version, writeAlign, inlineMax, exclude: values.exclude },
      warn,
    );
    reportWritten(image, describe(usage));
    return 0;
  },

  unpack(args) {
    const [image, file, folder] = open(args, ["IMAGE", "DIR"]);
    const problems: string[] = [];
    unpack(image, file, listEntries(image, problems), folder, problems);
    return conclude(withCheck(problems, image));
  },

  ls(args) {
    const problems: string[] = [];
    const [image] = open(args, ["IMAGE"]);
    for (const { path, size } of listEntries(image, problems)) {
      console.log(`${String(size ?? "").padStart(10)}  ${printable(path)}${size === undefined ? "/" : ""}`);
    }
    return conclude(withCheck(problems, image));
  },

  check(args) {
    const [image, file] = open(args, ["IMAGE"]);
    const { problems: checked, files, directories, interrupted } = image.files.check();
    // The walk adds only the files whose data is missing. The check names all else, and more exactly.
    const walked: string[] = [];
    listEntries(image, walked);
    const cut = walked.filter((problem) => problem.endsWith(CUT_SHORT));
    const problems = [...image.problems, ...cut, ...damageIn(image, checked, cut)];
    if (problems.length > 0) return conclude([...new Set(problems)]);
    const usage = describe(image.files.usage());
    console.log(`${nameOf(file)}: sound; ${usage}; files: ${files}, directories: ${directories}`);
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
