// Decay in metadata. FILES_SEEDS=N runs N times as many seeds and prints figures; FILES_SEED=N runs one.
import { expect, test } from "vitest";
import { messageOf } from "../../../src/base/errors.js";
import { mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import { Random } from "../../../src/sim/random.js";
import { type Shape, type Tally, total } from "../support/cuts.js";
import { judgeDamage } from "../support/decay.js";
import { livedIn } from "../support/lived-in.js";
import { findMetadata, type MetadataPair } from "../support/metadata.js";
import { planOperations, Session } from "../support/model.js";
import { report, seeds } from "../support/seeds.js";

/** All have seals. Without them, decay in a log's last commit cannot be told from a power cut. */
const SHAPES: Shape[] = [
  { blockSize: 512, blocks: 56, writeAlign: 1, version: "2.1", blockCycles: 500 },
  { blockSize: 512, blocks: 56, writeAlign: 4, version: "2.0", blockCycles: 2 },
  { blockSize: 1024, blocks: 56, writeAlign: 16, version: "2.1", blockCycles: 3 },
];

/** Bits to flip, counted from the start of the flash, or a byte with which to fill the live block. */
type Hit = { bits: number[] } | { fill: number };

function strike({ cells }: SimulatedFlash, hit: Hit, block: number): void {
  if ("fill" in hit) return cells.poke(block, Buffer.alloc(cells.blockLength, hit.fill));
  for (const bit of hit.bits) cells.poke(bit >> 3, Buffer.of(cells.peek(bit >> 3, 1)[0] ^ (1 << (bit & 7))));
}

/** A last commit that cannot be mended may pass for a torn one, if a wrong bit lies in a tag or the revision. */
function mayHideCommit(bit: number, { live, commits }: MetadataPair): boolean {
  const words = [...commits.at(-1)!.tags, ...(commits.length === 1 ? [live] : [])];
  return words.some((at) => bit >= 8 * at && bit < 8 * at + 32);
}

function sweep(title: string, histories: number, hitsOn: (pair: MetadataPair, random: Random) => Hit[]): Tally {
  const tally: Tally = {};
  for (const seed of seeds(histories)) {
    const shape = SHAPES[seed % SHAPES.length];
    const random = new Random(seed);
    const { flash: start, tree } = livedIn(shape, random);
    const { operations, trees } = planOperations(random, tree, { ...shape, blocks: 40 }, 15 * (seed % 4));
    const session = new Session(mount(start, shape));
    for (const operation of operations) session.apply(operation);
    for (const pair of findMetadata(start.cells.peek(), shape.blockSize)) {
      for (const hit of hitsOn(pair, random)) {
        const flash = start.clone();
        strike(flash, hit, pair.live);
        // A compaction that was cut after its erase leaves the same.
        const mayPassForCut = "fill" in hit && start.cells.peek(pair.spare, 8).some((byte) => byte !== 0xff);
        try {
          const outcome = judgeDamage(flash, shape, trees.at(-1)!, { directory: pair.directory, mayPassForCut });
          tally[outcome] = (tally[outcome] ?? 0) + 1;
        } catch (cause) {
          const { blockSize } = shape;
          const place = (bit: number) =>
            `bit ${bit & 7} at ${(bit >> 3) % blockSize} in block ${Math.floor(bit / 8 / blockSize)}`;
          const what =
            "fill" in hit
              ? `block ${pair.live / blockSize} filled with ${hit.fill}`
              : hit.bits.map(place).join(" and ");
          const commits = pair.commits.map(({ end }) => end - pair.live);
          const where = `${JSON.stringify(shape)}, seed ${seed}, "/${pair.directory}" (commits end at ${commits}), ${what}`;
          throw new Error(`${where}: ${messageOf(cause)}`, { cause });
        }
      }
    }
  }
  report(title, tally);
  return tally;
}

test("a flipped bit in any written byte of metadata loses nothing outside its directory, and nothing without a word", () => {
  const tally = sweep("one bit", SHAPES.length, ({ live, spare, commits }, random) => {
    const written = Array.from({ length: commits.at(-1)!.end - live }, (_, at) => live + at);
    // A bit in the spare's revision can make the older log look the newer.
    const addresses = [...written, spare, spare, spare + 1, spare + 2, spare + 3, spare + 8];
    return addresses.map((at) => ({ bits: [8 * at + random.below(8)] }));
  });
  expect(total(tally)).toBeGreaterThan(1000);
});

test("two flipped bits in one commit leave all other directories to be salvaged, and are reported", () => {
  const tally = sweep("two bits", 2 * SHAPES.length, (pair, random) => {
    const { commits } = pair;
    return [...commits, ...commits, commits[0], commits.at(-1)!]
      .map(({ start, checked }) => {
        const length = 8 * (checked - start);
        const first = random.below(length);
        return { bits: [first, (first + 1 + random.below(length - 1)) % length].map((bit) => 8 * start + bit) };
      })
      .filter(({ bits }) => !bits.some((bit) => mayHideCommit(bit, pair)));
  });
  expect(total(tally)).toBeGreaterThan(30);
});

test("a wiped block leaves all other directories to be salvaged", () => {
  const tally = sweep("a wiped block", 4 * SHAPES.length, () => [{ fill: 0xff }, { fill: 0 }]);
  expect(total(tally)).toBeGreaterThan(8);
});
