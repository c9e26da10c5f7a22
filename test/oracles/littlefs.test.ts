import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { format, mount } from "../../src/files/index.js";
import { SimulatedFlash } from "../../src/sim/index.js";
import { Random } from "../../src/sim/random.js";
import { cutDuring, newFlash, throws } from "../files/support/cuts.js";
import { expectNoFalseAlarm, FOREIGN_WRITES, TINY } from "../files/support/foreign-writes.js";
import {
  difference,
  expectOneOf,
  type Operation,
  planOperations,
  planOutbox,
  predict,
  randomBytes,
  Session,
  type Tree,
  treesOf,
} from "../files/support/model.js";
import { startOf } from "../files/support/watched-flash.js";
import { needsPython } from "../support/needs.js";
import { type Attributes, Reference, type Turn } from "./littlefs.js";

/** More seeds for a longer run. */
const SEEDS = Number(process.env.LITTLEFS_SEEDS ?? 1);

const VERSIONS = { "2.0": 0x20000, "2.1": 0x20001 } as const;

/** As Moddable builds the reference. */
const SMALL_CACHE = { prog_size: 16, read_size: 16, cache_size: 16, block_cycles: -1 };

/** Block size, half the blocks, the reference's program size, ours, and turns. */
const GEOMETRIES = [
  [512, 128, 1, 1, 60],
  [512, 96, 16, 1, 60],
  [512, 96, 256, 256, 40],
  [768, 64, 4, 4, 40],
  [1024, 64, 16, 16, 40],
  [4096, 48, 16, 1, 40],
  [4096, 48, 256, 64, 30],
  [16384, 24, 8, 8, 20],
  [65536, 24, 256, 1, 12],
] as const;

const cases = Object.keys(VERSIONS).flatMap((version) =>
  GEOMETRIES.flatMap(([blockSize, blocks, programSize, writeAlign, turns]) =>
    Array.from({ length: SEEDS }, (_, seed) => {
      return { version: version as keyof typeof VERSIONS, blockSize, blocks, programSize, writeAlign, turns, seed };
    }),
  ),
);

describe.runIf(needsPython("littlefs"))("with the reference littlefs", () => {
  let reference: Reference;
  beforeAll(() => void (reference = new Reference()));
  afterAll(() => reference.close());

  test.each(cases)(
    "both agree after each turn and cut: $version, blocks of $blockSize, units of $programSize and $writeAlign, seed $seed",
    async ({ version, blockSize, blocks, programSize, writeAlign, turns, seed }) => {
      const random = new Random(seed * 1000 + blockSize + programSize + VERSIONS[version]);
      const flash = new SimulatedFlash({ size: blockSize * 2 * blocks, blockLength: blockSize, writeAlign });
      const limits = { blockSize, blocks: blocks * 0.5 };
      let blockCount = 1.5 * blocks;
      const configure = (relocating = false) => ({
        block_size: blockSize,
        block_count: blockCount,
        prog_size: programSize,
        read_size: 1,
        cache_size: random.pick([blockSize, Math.max(programSize, 64)]),
        block_cycles: relocating ? random.pick([2, 4]) : -1,
        disk_version: VERSIONS[version],
      });
      if (random.chance(0.5)) format(startOf(flash, blockCount), { version });
      else await reference.turn(flash, { config: configure(), format: true });
      let tree: Tree = new Map();
      let attributes: Attributes = { "/": {} };

      for (let turn = 0; turn < turns; turn++) {
        // Even on its own, the reference loses files or aborts when it relocates a pair in the middle of a move.
        const relocating = random.chance(0.5);
        const theirs = planOperations(random, tree, { ...limits, noMoves: relocating }, 1 + random.below(12));
        const request: Turn = { config: configure(relocating), operations: theirs.operations, seed: turn };
        // It also fails to write into the middle of an inline file that is larger than its cache.
        if (theirs.operations.some(({ kind }) => kind === "edit")) request.config.cache_size = blockSize;
        if (random.chance(0.6)) request.cut = 1 + random.below(random.pick([10, 40, 200]));
        request.attributes = Array.from({ length: 2 }, () => [
          random.pick(["/", ...tree.keys()]),
          random.pick([0, 0x74, 0xff]),
          random.chance(0.3) ? null : randomBytes(random, 1 + random.below(20)).toString("hex"),
        ]);
        const start = flash.clone();
        let answer = await reference.turn(flash, request);
        // A relocation can leave a deleted directory in its list, unflagged. It then takes that turn again without.
        if (relocating && mount(flash).check().problems.join().includes("belongs to no directory")) {
          flash.cells.copyFrom(start.cells);
          answer = await reference.turn(flash, { ...request, config: { ...request.config, block_cycles: -1 } });
        }
        const { before, after, done } = answer;
        expect(difference(before.tree, tree)).toBeUndefined();
        expect(before.attributes).toEqual(attributes);
        expect(before.version).toBe(VERSIONS[version]);
        if (done === theirs.operations.length) expect(difference(after.tree, theirs.trees[done])).toBeUndefined();
        expectOneOf(mount(flash), after.tree);

        const operations = random.chance(0.25)
          ? planOutbox(random, after.tree, blockSize)
          : planOperations(random, after.tree, limits, 1 + random.below(12)).operations;
        const ours = { operations, trees: treesOf(after.tree, operations) };
        const options = {
          blockCycles: random.pick([3, 500]),
          grow: turn > turns / 2,
          inlineMax: random.pick([undefined, undefined, 16]),
        };
        let finished = 0;
        cutDuring(flash, random.chance(0.6) ? 1 + random.below(random.pick([10, 60])) : 1e9, turn, () => {
          const session = new Session(mount(flash, options));
          for (; finished < ours.operations.length; finished++) session.apply(ours.operations[finished]);
        });
        // Nor can it always finish its own relocation of a directory that comes before its parent in the list.
        if (relocating) throws(() => mount(flash).move("nothing", "nowhere"), "ENOENT");
        tree = expectOneOf(mount(flash), ...ours.trees.slice(finished, finished + 2));
        // It refuses copies of the superblock that disagree, as they do after a cut in growing until the next such mount.
        blockCount = mount(flash, options).usage().totalBytes / blockSize;
        attributes = { ...after.attributes };
        for (const operation of ours.operations.slice(0, ours.trees.indexOf(tree, finished))) {
          if (operation.kind === "delete") attributes[operation.path] = {};
          if (operation.kind !== "move" || operation.to === operation.path) continue;
          attributes[operation.to] = {};
          for (const [path, values] of Object.entries(attributes)) {
            if (!`${path}/`.startsWith(`${operation.path}/`)) continue;
            attributes[operation.to + path.slice(operation.path.length)] = values;
            attributes[path] = {};
          }
        }
        attributes = Object.fromEntries(["/", ...tree.keys()].map((path) => [path, attributes[path] ?? {}]));
      }
      expect(flash.violations).toEqual([]);
      expect(blockCount, "the volume has grown").toBe(2 * blocks);
    },
  );

  test.each(Object.keys(FOREIGN_WRITES))("a file that the reference %s is not taken for decayed", async (how) => {
    for (const version of ["2.0", "2.1"] as const) {
      const config = {
        ...SMALL_CACHE,
        block_size: TINY.blockSize,
        block_count: TINY.blocks,
        disk_version: VERSIONS[version],
      };
      const write = (flash: SimulatedFlash, operation: Operation) =>
        reference.turn(flash, { config, operations: [operation] });
      expect(await expectNoFalseAlarm(how, version, write)).toBeGreaterThan(0);
    }
  });

  test("with a cache of 16 bytes, the reference edits and cuts any file written with inlineMax: 16", async () => {
    const random = new Random(1);
    const flash = newFlash({ blockSize: 4096, blocks: 32, writeAlign: 1, version: "2.0" });
    const config = { ...SMALL_CACHE, block_size: 4096, block_count: 32, disk_version: VERSIONS["2.0"] };
    const path = "file";
    const data = (length: number) => randomBytes(random, length);
    const makings = (size: number): Operation[][] => [
      [{ kind: "replace", path, data: data(size) }],
      [{ kind: "rewrite", path, data: data(size) }],
      [
        { kind: "replace", path, data: data(8) },
        { kind: "append", path, data: data(size - 8) },
      ],
      [
        { kind: "replace", path, data: data(700) },
        { kind: "edit", path, edits: [{ size }] },
      ],
    ];
    for (const size of [10, 16, 17, 33, 100, 512, 513]) {
      for (const [making, ours] of makings(size).entries()) {
        for (const edit of [{ at: size >> 1, data: data(3) }, { size: size - 1 }, { size: 5 }, { size: size + 20 }]) {
          const session = new Session(mount(flash, { inlineMax: 16 }));
          for (const operation of ours) session.apply(operation);
          const theirs: Operation = { kind: "edit", path, edits: [edit] };
          const tree = [...ours, theirs].reduce(predict, new Map());
          const { after } = await reference.turn(flash, { config, operations: [theirs] });
          expect(after.tree, `${size} bytes, made in way ${making}, then ${JSON.stringify(edit)}`).toEqual(tree);
          expectOneOf(mount(flash), tree);
        }
      }
    }
  });
});
