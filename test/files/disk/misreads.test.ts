// One wrong bit in each read. FILES_SEEDS=N runs N times as many seeds and prints figures; FILES_SEED=N runs one.
import { expect, test } from "vitest";
import { type Directory, keyValue, mount } from "../../../src/files/index.js";
import { SimulatedFlash } from "../../../src/sim/index.js";
import { Random } from "../../../src/sim/random.js";
import { cutDuring, type Shape, type Tally, total } from "../support/cuts.js";
import { KEY, livedIn, manyName } from "../support/lived-in.js";
import { findMetadata } from "../support/metadata.js";
import { type History, misreadEverywhere, type Step } from "../support/misreads.js";
import {
  difference,
  expectOneOf,
  type Operation,
  planOperations,
  predict,
  randomBytes,
  readTree,
  Session,
  type Tree,
} from "../support/model.js";
import { report, seeds } from "../support/seeds.js";

/** The last two have no seals. */
const SHAPES: Shape[] = [
  { blockSize: 512, blocks: 48, writeAlign: 1, version: "2.1", blockCycles: 500 },
  { blockSize: 1024, blocks: 48, writeAlign: 16, version: "2.0", blockCycles: 3 },
  { blockSize: 1024, blocks: 48, writeAlign: 256, version: "2.1", blockCycles: 3 },
  { blockSize: 512, blocks: 48, writeAlign: 16, version: "2.0", blockCycles: 500 },
];

type Plan = (shape: Shape, random: Random) => History;
type Data = (length: number) => Buffer;

const onLivedIn =
  (steps: (data: Data, blockSize: number) => Step[]): Plan =>
  (shape, random) => ({
    ...livedIn(shape, random),
    steps: steps((length) => randomBytes(random, length), shape.blockSize),
  });

function readEverything(files: Directory, tree: Tree): void {
  const path = difference(readTree(files), tree);
  if (path !== undefined) throw new Error(`"${path}" was read wrongly`);
  const value = Buffer.from(keyValue(files).open({ path: KEY.domain }).read(KEY.name) as ArrayBuffer);
  if (!value.equals(tree.get(KEY.path)!.subarray(1))) throw new Error("the key was read wrongly");
}

/** The handle stays open, so that whatever it has learnt about the file serves the next write. */
const browse = (files: Directory, tree: Tree) => {
  const file = files.openFile({ path: "large" });
  for (const share of [0.1, 0.9, 0.5]) file.read(40, Math.floor(share * tree.get("large")!.length));
};

const afterCutIn =
  (operation: Operation): Plan =>
  (shape, random) => {
    const { flash, tree } = livedIn(shape, random);
    const work = (flash: SimulatedFlash) => new Session(mount(flash, shape)).apply(operation);
    const rehearsal = flash.clone();
    work(rehearsal);
    cutDuring(flash, 2 + random.below(rehearsal.power.operations - 1), random.below(2 ** 30), () => work(flash));
    const steps: Step[] = [{ kind: "append", path: "old/log", data: randomBytes(random, 32) }];
    return { flash, tree: expectOneOf(mount(flash), tree, predict(tree, operation)), steps };
  };

const PLANS: Record<string, Plan> = {
  "the first format": ({ blockSize, blocks, writeAlign }, random) => ({
    flash: new SimulatedFlash({ size: blockSize * blocks, blockLength: blockSize, writeAlign }),
    tree: new Map(),
    steps: [{ kind: "replace", path: "first", data: randomBytes(random, blockSize) }],
  }),
  "reads of whole files and keys": onLivedIn(() => [readEverything]),
  "writes of whole files and keys": onLivedIn((data, blockSize) => [
    { kind: "replace", path: "new", data: data(2 * blockSize + 50) },
    { value: data(blockSize) },
  ]),
  appends: onLivedIn((data, blockSize) => [
    { kind: "log", path: "old/log", data: data(32) },
    { kind: "append", path: "old/odd", data: data(9) },
    { kind: "append", path: "large", data: data(3 * blockSize) },
  ]),
  "edits in the middle": onLivedIn((data, blockSize) => [
    browse,
    { kind: "edit", path: "large", edits: [3.5, 2.5].map((at) => ({ at: at * blockSize, data: data(4) })) },
  ]),
  truncations: onLivedIn((data, blockSize) => [
    browse,
    { kind: "edit", path: "large", edits: [{ size: 2 * blockSize + 9 }] },
    { kind: "append", path: "large", data: data(blockSize) },
    { kind: "edit", path: "old/odd", edits: [{ size: 30 }] },
  ]),
  moves: onLivedIn(() => [
    { kind: "move", path: "old/odd", to: "large" },
    { kind: "mkdir", path: "many/!" },
    { kind: "move", path: "old/moved", to: "many/!" },
  ]),
  "compaction and relocation": (shape, random) => {
    const rewrite = (): Step => ({ kind: "replace", path: "old/moved/small", data: randomBytes(random, 60) });
    const history = livedIn(shape, random);
    // The spare block is worn, so the pair moves whatever blockCycles says.
    const { spare } = findMetadata(history.flash.cells.peek(), shape.blockSize).find(
      (pair) => pair.directory === "old/moved",
    )!;
    history.flash.cells.wearOut(spare, "program");
    return { ...history, steps: Array.from({ length: 10 }, rewrite) };
  },
  "emptying a directory": onLivedIn(() => [
    ...[0, 7, 1, 6, 2, 5, 4].map((index): Step => ({ kind: "delete", path: manyName(index) })),
    { kind: "delete", path: "many" },
  ]),
  "erasing ahead": onLivedIn((_, blockSize) => [(files) => files.eraseAhead(48 * blockSize)]),
  "recovery from a cut move": afterCutIn({ kind: "move", path: "old/odd", to: "many/odd" }),
  "recovery from a cut in making a directory": afterCutIn({ kind: "mkdir", path: "many/!" }),
  "recovery from a cut append": afterCutIn({ kind: "append", path: "old/log", data: Buffer.alloc(600, 5) }),
  "random operations": (shape, random) => {
    const history = livedIn(shape, random);
    return { ...history, steps: planOperations(random, history.tree, { ...shape, blocks: 46 }, 4).operations };
  },
};

test.each(Object.keys(PLANS))("a wrong bit in any one read loses nothing: %s", async (name) => {
  const tally: Tally = {};
  for (const seed of seeds(SHAPES.length)) {
    const shape = SHAPES[seed % SHAPES.length];
    const random = new Random(seed);
    await misreadEverywhere(`${JSON.stringify(shape)}, seed ${seed}`, shape, PLANS[name](shape, random), random, tally);
  }
  report(name, tally);
  expect(total(tally)).toBeGreaterThan(20);
});
