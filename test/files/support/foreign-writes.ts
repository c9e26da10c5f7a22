// Another writer changes a file that this code wrote whole, and keeps the attributes that it does not know.
import { messageOf } from "../../../src/base/errors.js";
import { mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import { Random } from "../../../src/sim/random.js";
import { newFlash } from "./cuts.js";
import { expectOneOf, type Operation, predict, randomBytes, type Tree } from "./model.js";

export const TINY = { blockSize: 512, blocks: 6, writeAlign: 1 };
const SIZE = 300;

/** Each leaves the file at its old size. */
export const FOREIGN_WRITES: Record<string, (data: (length: number) => Buffer) => Operation[]> = {
  replaces: (data) => [{ kind: "replace", path: "file", data: data(SIZE) }],
  rewrites: (data) => [{ kind: "rewrite", path: "file", data: data(SIZE) }],
  edits: (data) => [{ kind: "edit", path: "file", edits: [{ at: 100, data: data(4) }] }],
  "cuts and extends": (data) => [
    { kind: "edit", path: "file", edits: [{ size: SIZE - 50 }] },
    { kind: "append", path: "file", data: data(50) },
  ],
  "extends, edits and cuts": (data) => [
    { kind: "append", path: "file", data: data(50) },
    { kind: "edit", path: "file", edits: [{ at: 0, data: data(4) }] },
    { kind: "edit", path: "file", edits: [{ size: SIZE }] },
  ],
};

/** Throws at a false alarm. Returns how often the file came back to its first block with other contents. */
export async function expectNoFalseAlarm(
  how: string,
  version: "2.0" | "2.1",
  write: (flash: SimulatedFlash, operation: Operation) => unknown,
): Promise<number> {
  const random = new Random(1);
  const data = (length: number) => Buffer.from(randomBytes(random, length).map(() => random.below(255)));
  const flash = newFlash({ ...TINY, version });
  const first = data(SIZE);
  mount(flash).writeFile("file", first);
  const home = Buffer.from(flash.cells.peek()).indexOf(first);
  let tree: Tree = new Map([["file", first]]);
  let returns = 0;
  // So many rounds also make the other writer compact the directory, with the attribute and the new struct.
  for (let round = 0; round < 60; round++) {
    for (const operation of FOREIGN_WRITES[how](data)) {
      await write(flash, operation);
      try {
        tree = expectOneOf(mount(flash), predict(tree, operation));
      } catch (cause) {
        throw new Error(`version ${version}, round ${round}, after ${operation.kind}: ${messageOf(cause)}`, { cause });
      }
    }
    if (tree.get("file")!.equals(flash.cells.peek(home, SIZE))) returns++;
  }
  return returns;
}
