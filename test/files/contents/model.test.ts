// FILES_SEEDS=N runs N times as many histories. FILES_SEED=N runs one, and TRACE=1 looks at the flash after each step.
import { expect, test } from "vitest";
import { followBusyHistory } from "../support/busy-history.js";
import type { Shape, Tally } from "../support/cuts.js";
import type { Scene } from "../support/rig.js";
import { isFullRun, report, seeds } from "../support/seeds.js";

const STEPS = 300;

const SHAPES: Omit<Shape, "blocks">[] = [
  { blockSize: 512, writeAlign: 1, version: "2.1", blockCycles: 3 },
  { blockSize: 1024, writeAlign: 16, version: "2.0", blockCycles: 500 },
  { blockSize: 512, writeAlign: 256, version: "2.1", blockCycles: 5 },
  { blockSize: 512, writeAlign: 4, version: "2.0", blockCycles: 2 },
];

const ON_A_CHIP = { chip: "w25q64jv", blockSize: 4096, writeAlign: 1, blocks: 128 };
const UNFLUSHED = ["unflushed across move", "unflushed across delete", "unflushed across replace", "while erasing"];
const LOSSES = ["untold loss", "a handle outlived a loss"];
const SHARING = ["unflushed across another mount's call", "untold loss", "while erasing"];

/** A name, what sets the scene apart, how many histories, and events that must occur in them. */
const SCENES: [string, Partial<Scene>, number, string[]][] = [
  ["one mount", {}, 12, UNFLUSHED],
  ["a full volume", { full: true, blocks: 14 }, 16, ["threw ENOSPC", ...LOSSES]],
  ["worn blocks and cuts", { bad: 0.15, faults: ["cut"] }, 12, ["cut"]],
  ["a flash that times out", { faults: ["timeout"] }, 16, ["threw ETIMEDOUT", ...LOSSES]],
  ["wrong reads", { faults: ["misread"] }, 12, ["misread"]],
  ["everything on a full volume", { full: true, blocks: 16, faults: ["cut", "timeout", "misread"] }, 12, LOSSES],
  ["mounts of one Flash object", { mounts: 2 }, 12, SHARING],
  ["mounts of a Flash object each", { mounts: 3, wrapped: true }, 12, SHARING],
  ["mounts of a full volume", { mounts: 2, full: true, blocks: 14 }, 8, ["threw ENOSPC"]],
  ["wrapped mounts of a full volume", { mounts: 2, wrapped: true, full: true, blocks: 14 }, 8, ["threw ENOSPC"]],
  ["mounts that meet faults", { mounts: 2, bad: 0.1, faults: ["cut", "timeout", "misread"] }, 8, ["cut", "timeout"]],
  ["brown-outs of a quad chip", { ...ON_A_CHIP, faults: ["brown-out"] }, 3, ["brown-out", "while erasing"]],
  ["mounts of a partition", { ...ON_A_CHIP, mounts: 2, wrapped: true }, 2, SHARING.slice(0, 1)],
];

test.each(SCENES)("open files lose nothing without a word: %s", async (name, traits, histories, events) => {
  const tally: Tally = {};
  for (const seed of seeds(histories)) {
    await followBusyHistory({ ...SHAPES[seed % SHAPES.length], blocks: 200, ...traits }, seed, STEPS, tally);
  }
  report(name, tally);
  if (isFullRun) expect(Object.keys(tally)).toEqual(expect.arrayContaining(events));
});
