import { createHash } from "node:crypto";
import { codeOf } from "../../../src/base/errors.js";
import { mount } from "../../../src/files/mount.js";
import type { Memory } from "../input/contents.js";
import { IMAGE_MAX, ImageFlash } from "./image-flash.js";
import { bytesAt } from "./superblocks.js";
import { attempt, listEntries, type Mounted, readPieces } from "./walk.js";

/** What reading all of a volume shows. */
export interface Survey {
  readonly problems: number;
  readonly entries: number;
  readonly largestFile: number;
  readonly hasFolders: boolean;
  readonly used: ReadonlySet<number>;
  /** How many files read as erased flash. */
  readonly blankFiles: number;
  /** Of all its names and data. */
  readonly digest: string;
}

const UNMOUNTED: Survey = {
  problems: Infinity,
  entries: 0,
  largestFile: 0,
  hasFolders: false,
  used: new Set(),
  blankFiles: 0,
  digest: "",
};

const isErased = (bytes: Uint8Array): boolean => bytes.every((byte) => byte === 0xff);

function surveyOf(mounted: Mounted): Survey {
  const problems: string[] = [];
  const hash = createHash("sha256");
  const entries = listEntries(mounted, problems);
  let blankFiles = 0;
  for (const { path, size } of entries) {
    hash.update(`${path}\0${size}\0`);
    if (!size) continue;
    let isBlank = true;
    const take = (piece: Uint8Array): void => {
      hash.update(piece);
      isBlank &&= isErased(piece);
    };
    attempt(mounted, problems, path, () => readPieces(mounted, path, take));
    if (isBlank) blankFiles++;
  }
  attempt(mounted, problems, "", () => problems.push(...mounted.files.check().problems));
  return {
    problems: problems.length,
    entries: entries.length,
    largestFile: entries.reduce((largest, { size = 0 }) => Math.max(largest, size), 0),
    hasFolders: entries.some(({ size }) => size === undefined),
    used: new Set(mounted.flash.blocksRead),
    blankFiles,
    digest: hash.digest("hex"),
  };
}

/** The volume that a dump has if one starts at `start`, with blocks of this size. */
export class Candidate {
  readonly memory: Memory;
  readonly start: number;
  readonly blockSize: number;
  /** Undefined if mounting fails, and then `failure` says why. */
  readonly mounted: Mounted | undefined;
  readonly failure: unknown;
  /** Whether metadata lies beyond the end of the image. */
  readonly lacksMetadata: boolean;
  #survey: Survey | undefined;

  constructor(memory: Memory, start: number, blockSize: number) {
    this.memory = memory;
    this.start = start;
    this.blockSize = blockSize;
    // Some tools leave out the unused end of a volume, so the image does not tell its size.
    const flash = new ImageFlash(memory.segments, start, blockSize, IMAGE_MAX);
    try {
      this.mounted = { files: mount(flash, { salvage: true }), flash };
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      this.failure = error;
    }
    this.lacksMetadata = flash.overruns > 0;
  }

  isBlank(block: number): boolean {
    return isErased(bytesAt(this.memory.segments, this.start + block * this.blockSize, this.blockSize));
  }

  /** It is made at first use, since most dumps leave no doubt. */
  get survey(): Survey {
    return (this.#survey ??= this.mounted ? surveyOf(this.mounted) : UNMOUNTED);
  }
}
