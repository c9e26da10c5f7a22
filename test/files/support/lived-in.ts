// A small volume with something of everything, from which the sweeps start.
import { type Directory, mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import type { Random } from "../../../src/sim/random.js";
import { newFlash, type Shape, throws } from "./cuts.js";
import { type Operation, predict, randomBytes, Session, type Tree } from "./model.js";

/** The file of a key whose format is `buffer`. */
export const KEY = { domain: "app", name: "key", path: ".kv-app/key" };
export const storedValue = (value: Buffer) => Buffer.concat([Buffer.of(0), value]);

export const manyName = (index: number) => `many/${index}${"-".repeat(20)}`;

/** Every file is written whole. "many" has several pairs, and "old/moved" comes before its parent in their list. */
export function livedIn(shape: Shape, random: Random): { flash: SimulatedFlash; tree: Tree } {
  const { blockSize } = shape;
  const file = (path: string, size: number): Operation => ({ kind: "replace", path, data: randomBytes(random, size) });
  const operations: Operation[] = [
    ...["old", "many", "moved", ".kv-app"].map((path) => ({ kind: "mkdir" as const, path })),
    file("large", 5 * blockSize + 77),
    file("old/log", blockSize + 16 * (1 + random.below(8))),
    file("old/odd", blockSize + 101),
    file("moved/small", 20),
    file("moved/block", blockSize >> 1),
    { kind: "move", path: "moved", to: "old/moved" },
    { kind: "replace", path: KEY.path, data: storedValue(randomBytes(random, blockSize + 30)) },
    ...Array.from({ length: 8 }, (_, index) => file(manyName(index), blockSize >> 4)),
    { kind: "move", path: manyName(3), to: "small" },
  ];
  const flash = newFlash(shape);
  const session = new Session(mount(flash, shape));
  for (const operation of operations) session.apply(operation);
  return { flash, tree: operations.reduce(predict, new Map()) };
}

/** Writes on every block that the mount takes to be free, and commits none of them. */
export function overwriteFreeBlocks(files: Directory, blockSize: number): void {
  const file = files.openFile({ path: "filler", mode: "w" });
  const zeros = new Uint8Array(blockSize);
  const fill = () => {
    for (let at = 0; ; at += blockSize) file.write(zeros, at);
  };
  throws(fill, "ENOSPC");
  throws(() => file.close(), "ENOSPC");
  files.delete("filler");
}
