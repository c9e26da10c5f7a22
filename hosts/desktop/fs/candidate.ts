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
  /** The blocks that it uses, and how many of those are blank. */
  readonly used: ReadonlySet<number>;
  readonly blank: number;
  /** Of all its names and data. */
  readonly digest: string;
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
    const bytes = bytesAt(this.memory.segments, this.start + block * this.blockSize, this.blockSize);
    return bytes[0] === 0xff && bytes.subarray(1).equals(bytes.subarray(0, -1));
  }

  /** It is made at first use, since most dumps leave no doubt. */
  get survey(): Survey {
    const { mounted } = this;
    if (this.#survey) return this.#survey;
    if (!mounted) return { problems: Infinity, entries: 0, largestFile: 0, used: new Set(), blank: 0, digest: "" };
    const problems: string[] = [];
    const hash = createHash("sha256");
    const entries = listEntries(mounted, problems);
    for (const { path, size } of entries) {
      hash.update(`${path}\0${size}\0`);
      if (size) attempt(mounted, problems, path, () => readPieces(mounted, path, (piece) => hash.update(piece)));
    }
    attempt(mounted, problems, "", () => problems.push(...mounted.files.check().problems));
    const used = new Set(mounted.flash.blocksRead);
    return (this.#survey = {
      problems: problems.length,
      entries: entries.length,
      largestFile: entries.reduce((largest, { size = 0 }) => Math.max(largest, size), 0),
      used,
      blank: [...used].filter((block) => block > 1 && this.isBlank(block)).length,
      digest: hash.digest("hex"),
    });
  }
}
