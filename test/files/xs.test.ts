import { describe, expect, test } from "vitest";
import * as twins from "../../src/files/disk/kernels/index.js";
import { keyValue, mount } from "../../src/files/index.js";
import { SimulatedFlash } from "../../src/sim/index.js";
import { Random } from "../../src/sim/random.js";
import { needsXs, runUnderXs } from "../xs/xs.js";
import { exercise, type LogCase } from "./support/kernel-calls.js";
import { bytes, mendCrcs, newVolume } from "./support/volumes.js";

interface Outcome {
  exports: string[];
  results: unknown[];
  volume: { values: boolean[]; names: number[]; image: string };
}

const run = (input: LogCase[]) => runUnderXs<Outcome>(new URL("support/under-xs.ts", import.meta.url), { input });

/** A log of tags of every kind, which need make no sense together. */
function randomCase(seed: number): LogCase {
  const random = new Random(seed);
  const letters = (count: number) => Array.from({ length: count }, () => random.pick([97, 98, 200]));
  const block = Buffer.alloc(400, 0xff);
  for (let at = 4, previous = -1; at < 370 && random.chance(0.99);) {
    const type = random.pick([
      1, 1, 2, 0xff, 0x200, 0x201, 0x202, 0x300, 0x374, 0x3ff, 0x401, 0x401, 0x4ff, 0x500, 0x500, 0x501, 0x5ff, 0x601,
      0x7ff,
    ]);
    const usual = type >= 0x500 ? 12 : type > 0x400 ? 0 : type < 0x200 ? random.below(4) : random.pick([3, 8, 0x3ff]);
    const length = random.chance(0.02) ? random.pick([0, 5, 0x3ff, 600]) : usual;
    const tag = (type << 20) | (random.below(5) << 10) | length;
    block.writeInt32BE(tag ^ previous, at);
    previous = type === 0x501 ? tag ^ (1 << 31) : tag;
    block.set(letters(Math.min(length, 12)), at + 4);
    at += 4 + (length === 0x3ff ? 0 : length);
  }
  mendCrcs(block);
  if (random.chance(0.2)) block[random.below(400)] ^= 1 << random.below(8);
  return { bytes: [...block], names: Array.from({ length: 7 }, () => letters(random.below(4))) };
}

/** A log that the filesystem wrote, with up to three bits flipped. */
function decayedCase(seed: number): LogCase {
  const random = new Random(seed);
  const [writeAlign, version] = [random.pick([1, 4]), random.pick(["2.0", "2.1"] as const)];
  const { flash, files } = newVolume({ size: "8K", blockLength: 512, writeAlign }, { version });
  for (let left = random.below(4); left > 0; left--) files.writeFile(`f${left}`, bytes(random.pick([0, 9, 100])));
  const block = flash.cells.peek(512 * random.pick([0, 1, 1]), 400);
  const end = block.findLastIndex((byte) => byte !== 0xff);
  for (let left = 1 + random.below(3); left > 0; left--) block[random.below(end)] ^= 1 << random.below(8);
  return { bytes: [...block], names: [[102, 49]] };
}

describe.runIf(needsXs())("under XS", () => {
  test("each log kernel in C equals its twin", async () => {
    const cases = Array.from({ length: 300 }, (_, seed) => (seed < 150 ? randomCase : decayedCase)(seed));
    const { exports, results } = await run(cases);
    expect(exports.sort()).toEqual(Object.keys(twins).sort());
    cases.forEach((one, seed) => expect(results[seed], `seed ${seed}`).toEqual(exercise(twins, one)));
    // Each kernel that looks for decay has given both answers.
    for (const index of [3, 4, 5, 6]) {
      expect(new Set(results.slice(150).map((result) => Boolean((result as unknown[])[index]))).size).toBe(2);
    }
  });

  test("the filesystem writes a volume that reads the same under Node, whatever the names", async () => {
    const { values, names, image } = (await run([])).volume;
    expect([values, names.sort()]).toEqual([
      [true, true],
      [-1, 0, 1, 2, 3],
    ]);
    const flash = new SimulatedFlash({ size: "32K", blockLength: 512 });
    flash.cells.poke(0, Uint8Array.from(image.split(","), Number));
    const files = mount(flash);
    expect(files.check()).toMatchObject({ problems: [], files: 23 });
    expect([...files.scan("d")]).toEqual(["caf\udce9", "größe", "moved", "plain", "😀"]);
    expect(Buffer.from(files.readFile("log"))).toEqual(Buffer.from(Array.from({ length: 1500 }, (_, at) => at / 50)));
    expect(keyValue(files).open({ path: "a", format: "string" }).read("k\0")).toBe("a😀");
  });
});
