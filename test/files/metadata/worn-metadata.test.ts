// Moves and deletions while the blocks of the pairs that they touch wear out, so that relocations nest.
import { expect, test } from "vitest";
import { coded, messageOf } from "../../../src/base/errors.js";
import { mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import { Random } from "../../../src/sim/random.js";
import { cutDuring, newFlash, type Shape, throws } from "../support/cuts.js";
import { overwriteFreeBlocks } from "../support/lived-in.js";
import { findMetadata } from "../support/metadata.js";
import { expectOneOf, type Operation, predict, Session, type Tree } from "../support/model.js";
import { seeds } from "../support/seeds.js";
import { bytes, churn, newVolume, SMALL, treeOf } from "../support/volumes.js";
import { watched } from "../support/watched-flash.js";

/** With units as large as a block, every commit is a compaction. */
const SHAPES: Shape[] = [512, 256].map((writeAlign) => ({
  blockSize: 512,
  blocks: 32,
  writeAlign,
  version: "2.1",
  blockCycles: 500,
}));

const OPERATIONS: Operation[] = [
  { kind: "move", path: "a/file", to: "b/file" },
  { kind: "move", path: "a/child", to: "b/child" },
  { kind: "move", path: "a/child", to: "b/empty" },
  { kind: "move", path: "a/child", to: "child" },
  { kind: "delete", path: "b/empty" },
];

/** The same tree each time, but with its pairs listed in any order. */
function planTree(random: Random): Operation[] {
  const names = ["a", "b", "child", "empty"];
  return [
    ...[4, 3, 2, 1].map((left): Operation => ({ kind: "mkdir", path: names.splice(random.below(left), 1)[0] })),
    { kind: "move", path: "child", to: "a/child" },
    { kind: "move", path: "empty", to: "b/empty" },
    ...["a/file", "a/other", "a/child/file"].map((path): Operation => ({ kind: "replace", path, data: bytes(20) })),
  ];
}

/** Recovery may be refused where neighbouring pairs have lost both blocks, but even then the tree stays whole. */
function writeOn(flash: SimulatedFlash, shape: Shape, tree: Tree): void {
  throws(() => overwriteFreeBlocks(mount(flash), shape.blockSize), "EIO");
  expectOneOf(mount(flash), tree);
}

/** These reach the rarest steps: a pair that moves while a move names it, and a stale link that is relocated again. */
const RARE_SEEDS = [35, 42, 67, 106];

test.each([...seeds(10), ...RARE_SEEDS])(
  "a cut loses nothing while pairs lose their blocks one after another, seed %i",
  (seed) => {
    const random = new Random(seed);
    const shape = SHAPES[seed % SHAPES.length];
    const operation = OPERATIONS[seed % OPERATIONS.length];
    const start = newFlash(shape);
    const plan = planTree(random);
    const session = new Session(mount(start));
    for (const step of plan) session.apply(step);
    const before = plan.reduce<Tree>(predict, new Map());
    const after = predict(before, operation);
    for (const { live, spare } of findMetadata(start.cells.peek(), shape.blockSize).slice(1)) {
      for (const block of [live, spare]) if (random.chance(0.7)) start.cells.wearOut(block, "program");
    }
    for (let nth = 1, cut = true; cut; nth++) {
      const flash = start.clone();
      try {
        let refused = false;
        const apply = () => new Session(mount(flash)).apply(operation);
        cut = cutDuring(flash, nth, nth, () => (refused = throws(apply, "EIO")));
        const found = expectOneOf(mount(flash), after, cut || refused ? before : after);
        writeOn(flash, shape, found);
      } catch (cause) {
        throw new Error(`cut ${nth}: ${messageOf(cause)}`, { cause });
      }
    }
  },
);

test("a compaction that the chip calls failed does not count, even if every bit took", () => {
  const { flash, files: before } = newVolume({ ...SMALL, writeAlign: 512 });
  before.createDirectory("d");
  before.writeFile("d/a", bytes(10));
  const { spare } = findMetadata(flash.cells.peek(), 512)[1];
  const files = mount(
    watched(flash, (access, run, address) => {
      run();
      if (access === "write" && address === spare) throw coded("EPROGRAM", "the program failed");
    }),
  );
  files.move("d/a", "d/b");
  flash.cells.poke(spare, new Uint8Array(512));
  expectOneOf(mount(flash), treeOf({ d: null, "d/b": bytes(10) }));
});

test("an old log in a block that no longer erases does not come back in a new directory", () => {
  const { flash, files: before } = newVolume(SMALL);
  before.createDirectory("old");
  const old = before.openDirectory({ path: "old" });
  old.writeFile("ghost", bytes(10));
  churn(old);
  const { live } = findMetadata(flash.cells.peek(), 512)[1];
  const log = flash.cells.peek(live, 512);
  old.delete("ghost");
  before.delete("old");
  for (let stuck = 2 * 512; stuck < SMALL.size; stuck += 512) {
    const copy = flash.clone();
    copy.cells.poke(stuck, log);
    const files = mount(watched(copy, (access, run, address) => (access === "erase" && address === stuck) || run()));
    files.createDirectory("new");
    expect([...mount(copy).scan("new")]).toEqual([]);
  }
});

test("a link is not mended on the word of a parent's commit that a cut may have left half programmed", () => {
  // The list leads from the root through "b" to "a", so the link to "a" is not in its parent.
  const { flash: start, files } = newVolume(SMALL);
  for (const path of ["a", "b"]) files.createDirectory(path);
  start.cells.wearOut(findMetadata(start.cells.peek(), 512)[1].spare, "program");
  let met = 0;
  for (let nth = 1; nth < 40; nth++) {
    const flash = start.clone();
    flash.power.cutAt(nth, { tear: "before" });
    const writing = mount(flash);
    throws(() => [..."1234567"].forEach(() => writing.writeFile("a/file", bytes(60))), "EPOWER");
    flash.power.restart();
    const seal = findMetadata(flash.cells.peek(), 512)[0].commits.at(-1)!.end - 2;
    if (flash.cells.peek(seal, 1)[0] === 0 || !mount(flash).check().interrupted) continue;
    met++;
    const changed: number[] = [];
    const recovering = watched(flash, (access, run, address) => {
      if (access !== "read") changed.push(address);
      run();
    });
    mount(recovering).writeFile("other", bytes(1));
    expect(changed[0]).toBeLessThan(2 * 512);
  }
  expect(met).toBeGreaterThan(0);
});
