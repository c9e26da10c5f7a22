// The work behind `spi-nor fs`: the filesystem's own code, run on an image file. This folder touches the image and the
// folder that the user names, and no chip. Read this file first: it chooses among the volumes that search.ts finds in a file.
// Then read walk.ts and unpack.ts, or pack.ts.
import { coded, codeOf } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";
import { type Contents, contentsOf, hasAddresses, memoriesOf, type Memory, startsAsVolume } from "../input/contents.js";
import { readInput } from "../input/read.js";
import { addressText, endOf } from "../input/segments.js";
import type { Candidate } from "./candidate.js";
import { IMAGE_MAX } from "./image-flash.js";
import { type Find, mayLackFirstBlock, Search } from "./search.js";
import { hasSuperblock } from "./superblocks.js";
import { CUT_SHORT, type Mounted } from "./walk.js";

/** The largest chips hold this much. */
const CHIP_MAX = 256 * 1024 * 1024;
const FINDS_SHOWN = 16;
/** Microcontrollers map their flash at a multiple of this. */
const WINDOW = 2 ** 24;

/** A mounted volume, and what is wrong with the file that it came from. */
export interface Image extends Mounted {
  readonly problems: readonly string[];
}

/** Which volume of several is meant. */
export interface Choice {
  readonly offset?: number | undefined;
  readonly family?: number | undefined;
}

const placeOf = ({ start }: Candidate): string => `offset ${addressText(start)}`;

/** A line for each volume, with the options that choose it. */
function listOf(finds: readonly Find[]): string {
  const isMixed = finds.some(({ volume }) => volume.memory !== finds[0].volume.memory);
  const lines = finds.slice(0, FINDS_SHOWN).map(({ volume, size }) => {
    const { memory, blockSize, survey } = volume;
    const family = isMixed && memory.family !== undefined ? ` --family ${addressText(memory.family)}` : "";
    const state = `entries: ${survey.entries}${survey.problems > 0 ? ", not all readable" : ""}`;
    return `\n  --${placeOf(volume)}${family}  ${formatSize(size)} in blocks of ${formatSize(blockSize)}; ${state}`;
  });
  return lines.join("") + (finds.length > FINDS_SHOWN ? `\n  and ${finds.length - FINDS_SHOWN} more` : "");
}

/** A UF2 file may have the same volume for several families. */
function findAll(memories: readonly Memory[]): Find[] {
  const finds = memories.flatMap((memory) => new Search(memory).findAll());
  const isSame = (a: Candidate, b: Candidate): boolean => a.start === b.start && a.survey.digest === b.survey.digest;
  return finds.filter((find, index) => !finds.slice(0, index).some(({ volume }) => isSame(volume, find.volume)));
}

/** In a file with addresses, an offset may be an address, or count from the start of the flash or of the file's data. */
function meaningsOf(offset: number, { segments: [{ address }] }: Memory): number[] {
  return [...new Set([offset, address - (address % WINDOW) + offset, address + offset])];
}

function chooseAt(offset: number, memories: readonly Memory[]): Candidate {
  let finds: Find[] = [];
  try {
    finds = findAll(memories);
  } catch (error) {
    if (codeOf(error) !== "EFBIG") throw error;
  }
  for (const meaning of [0, 1, 2]) {
    const named = finds.filter(({ volume }) => meaningsOf(offset, volume.memory)[meaning] === volume.start);
    if (named.length > 1) throw coded("ELAYOUT", `several volumes start there; choose one:${listOf(named)}`);
    if (named.length > 0) return named[0].volume;
  }
  for (const memory of memories) {
    for (const start of meaningsOf(offset, memory)) {
      // One block off, half of a root is still in reach, and would give old or wrong files without a sign.
      const isBeside = ({ volume, isPaired }: Find): boolean =>
        isPaired && volume.memory === memory && Math.abs(volume.start - start) === volume.blockSize;
      const volume = finds.some(isBeside) ? undefined : new Search(memory).at(start);
      if (volume && (volume.mounted || hasSuperblock(memory.segments, start))) return volume;
    }
  }
  const none = `no littlefs volume starts at offset ${addressText(offset)}`;
  throw finds.length > 0 ? coded("ELAYOUT", `${none}, but it has:${listOf(finds)}`) : coded("ENOFS", none);
}

function choose(contents: Contents, memories: readonly Memory[], warn: (message: string) => void): Candidate {
  const finds = findAll(memories);
  if (finds.length === 0) {
    const { format, foreign } = contents;
    const instead = foreign ? `, but ${foreign}` : format === "binary" ? "" : `, but ${format} without one`;
    throw coded("ENOFS", memories.find(({ loss }) => loss)?.loss ?? `it is not a littlefs image${instead}`);
  }
  const isFirst = ({ volume }: Find): boolean => !hasAddresses(contents) && volume.start === 0;
  const isLikely = ({ volume, isPaired }: Find): boolean =>
    volume.mounted !== undefined && (isPaired || (volume.survey.problems === 0 && volume.survey.entries > 0));
  // A file that starts with a volume is an image of that one, whatever follows.
  const likely = finds.length === 1 || isFirst(finds[0]) ? [finds[0]] : finds.filter(isLikely);
  if (likely.length !== 1) throw coded("ELAYOUT", `it holds ${finds.length} volumes; choose one:${listOf(finds)}`);
  const [{ volume, rival }] = likely;
  if (rival !== undefined && !isFirst(likely[0])) {
    const choices = `--${placeOf(volume)} or --offset ${addressText(rival)}`;
    throw coded("ELAYOUT", `half of its volume's root is erased, and two starts fit; give ${choices}`);
  }
  const others = finds.filter((find) => find !== likely[0]);
  if (others.length > 0) warn(`this is the volume at ${placeOf(volume)}; there is also:${listOf(others)}`);
  else if (volume.start > 0) warn(`the volume starts at ${placeOf(volume)}`);
  return volume;
}

function chooseIn(contents: Contents, { offset, family }: Choice, warn: (message: string) => void): Candidate {
  const memories = memoriesOf(contents).filter((memory) => family === undefined || memory.family === family);
  if (memories.length === 0) throw coded("ENOFS", `it has no UF2 blocks of family ${addressText(family ?? 0)}`);
  return offset === undefined ? choose(contents, memories, warn) : chooseAt(offset, memories);
}

/** A stream that may never end is given up sooner, unless it starts like a volume. */
export function readImage(path: string): Buffer {
  return readInput(path, IMAGE_MAX, "an image", (start) => (startsAsVolume(start) ? IMAGE_MAX : CHIP_MAX));
}

/** Finds a volume in the bytes of a file, whatever its geometry, and mounts what is left of it. */
export function openImage(file: Buffer, choice: Choice, warn: (message: string) => void): Image {
  let contents = contentsOf(file, IMAGE_MAX);
  let volume: Candidate;
  try {
    volume = chooseIn(contents, choice, warn);
  } catch (error) {
    // An ELF file, say, may be just the first thing on a chip. In UF2, a volume is never in one piece.
    const mayBeDump = contents.format !== "UF2" && (hasAddresses(contents) || contents.bytes !== file);
    contents = { format: "binary", bytes: file, foreign: undefined };
    const isUnread = codeOf(error) === "ENOFS" || codeOf(error) === "EINVAL";
    if (!mayBeDump || !isUnread || findAll(memoriesOf(contents)).length === 0) throw error;
    volume = chooseIn(contents, choice, warn);
  }
  const { mounted, memory, start, blockSize } = volume;
  const length = endOf(memory.segments[memory.segments.length - 1]) - start;
  if (!mounted) {
    const isCut = codeOf(volume.failure) !== "ENOTSUP" && length < 2 * blockSize;
    throw isCut || memory.loss ? coded("ECORRUPT", memory.loss ?? `${CUT_SHORT}, inside its root`) : volume.failure;
  }
  // Without its newer block, a directory reads as it was earlier, and nothing else would show that.
  if (volume.lacksMetadata) {
    warn(
      "the image is shorter than its volume; the rest is taken to be erased. If it was cut short, files may be missing",
    );
  }
  if (mayLackFirstBlock(volume)) {
    warn(
      `the image has only half of its root, and may start a block too late. If so, its files are wrong: read the chip again from ${formatSize(blockSize)} earlier`,
    );
  }
  const problems = memory.loss ? [memory.loss] : [];
  if (length <= blockSize && !hasAddresses(contents))
    problems.push(`${CUT_SHORT}: half of its root directory is missing`);
  return { ...mounted, problems };
}
