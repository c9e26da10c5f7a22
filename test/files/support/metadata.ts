// Finds the metadata of a sound volume, for tests that aim faults at it. It shares no code with the filesystem.
import { crc32 } from "../../../src/base/kernels/index.js";

export interface Commit {
  start: number;
  /** The end of its CRC, and of the padding after that. */
  checked: number;
  end: number;
  /** Where each of its tags starts. */
  tags: number[];
}

export interface MetadataPair {
  /** The path of its directory. */
  directory: string;
  /** The addresses of the block that holds the log, and of the other. */
  live: number;
  spare: number;
  /** With addresses on the flash. */
  commits: Commit[];
  /** The addresses of the block numbers in its log: tails, directories and the heads of files. */
  pointers: number[];
}

interface Tag {
  type: number;
  id: number;
  at: number;
  length: number;
}

function readLog(image: Buffer, block: number, blockSize: number) {
  const commits: Commit[] = [];
  const tags: Tag[] = [];
  let staged: Tag[] = [];
  for (let at = block + 4, start = block, word = -1; at + 8 <= block + blockSize;) {
    word ^= image.readInt32BE(at);
    const length = (word & 0x3ff) === 0x3ff ? 0 : word & 0x3ff;
    const end = at + 4 + length;
    if (word < 0 || end > block + blockSize) break;
    staged.push({ type: word >> 20, id: (word >> 10) & 0x3ff, at: at + 4, length });
    if (word >> 27 === 0xa) {
      if (image.readInt32LE(at + 4) !== (crc32(-1, image, start, at + 4 - start) | 0)) break;
      commits.push({ start, checked: at + 8, end, tags: staged.map(({ at }) => at - 4) });
      tags.push(...staged);
      staged = [];
      word ^= (word >> 20) << 31;
      start = end;
    }
    at = end;
  }
  return { block, revision: image.readInt32LE(block), commits, tags };
}

/** Every pair in the tree of directories. */
export function findMetadata(contents: Uint8Array, blockSize: number): MetadataPair[] {
  const image = Buffer.from(contents);
  const pairs: MetadataPair[] = [];
  const pairAt = (at: number) => [image.readUInt32LE(at), image.readUInt32LE(at + 4)];
  const visit = (directory: string, blocks: number[]): void => {
    const [a, b] = blocks.map((block) => readLog(image, block * blockSize, blockSize));
    const first = b.commits.length === 0 || (a.commits.length > 0 && ((a.revision - b.revision) | 0) > 0);
    const [{ block: live, commits, tags }, spare] = first ? [a, b] : [b, a];
    const entries: { name?: string; child?: number[] | undefined }[] = [];
    let rest: number[] | undefined;
    for (const { type, id, at, length } of tags) {
      if (type === 0x401) entries.splice(id, 0, {});
      else if (type === 0x4ff) entries.splice(id, 1);
      else if (type >> 8 === 0) (entries[id] ??= {}).name = image.toString("utf8", at, at + length);
      else if (type >> 8 === 2) (entries[id] ??= {}).child = type === 0x200 ? pairAt(at) : undefined;
      else if (type >> 8 === 6) rest = type === 0x601 ? pairAt(at) : undefined;
    }
    const pointers = tags.filter(({ type }) => [0x200, 0x202, 0x600, 0x601].includes(type)).map(({ at }) => at);
    pairs.push({ directory, live, spare: spare.block, commits, pointers });
    for (const { name, child } of entries) if (child) visit(directory ? `${directory}/${name}` : name!, child);
    if (rest) visit(directory, rest);
  };
  visit("", [0, 1]);
  return pairs;
}
