// What small calls may cost at worst, in reads and blocks. The benchmark has their times.
import { expect, test } from "vitest";
import { type Directory, mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import { cutDuring } from "../support/cuts.js";
import { expectOneOf, readTree } from "../support/model.js";
import { bytes, failure, newVolume } from "../support/volumes.js";

function readsOf({ counts }: SimulatedFlash, work: () => unknown): number {
  counts.reads = 0;
  work();
  return counts.reads;
}

const nameOf = (number: number) => `box/${String(number).padStart(8, "0")}`;

function boxOf(count: number, shape = {}) {
  const volume = newVolume({ size: "1M", ...shape });
  volume.files.createDirectory("box");
  for (let number = 0; number < count; number++) volume.files.writeFile(nameOf(number), bytes(50));
  return volume;
}

test.each(["f100", "f299"])("the write that moves %s for wear walks the metadata once at most", (folder) => {
  const { flash, files } = newVolume({ size: "2M" });
  for (let number = 100; number < 300; number++) files.createDirectory(`f${number}`);
  const walk = readsOf(flash, () => mount(flash));
  let worst = 0;
  // Each new mount has the free blocks to find as well.
  for (let turn = 0, mounted = files; turn < 100; turn++) {
    if (turn % 25 === 0) mounted = mount(flash, { blockCycles: 3 });
    worst = Math.max(
      worst,
      readsOf(flash, () => mounted.writeFile(`${folder}/state`, bytes(400))),
    );
  }
  expect(worst / walk).toBeGreaterThan(0.7);
  expect(worst / walk).toBeLessThan(1);
  expect(files.check()).toMatchObject({ problems: [], interrupted: false });
});

test("deleting the newest files of a large directory reads only their neighbours", () => {
  const { flash, files } = boxOf(3000);
  const reads = Array.from({ length: 200 }, (_, turn) => readsOf(flash, () => files.delete(nameOf(2999 - turn))));
  expect(Math.max(...reads)).toBeLessThan(30);
});

test.each([4096, 2 ** 30])("eraseAhead(%i) reads nothing when it has nothing to do", async (byteLength) => {
  const { flash, files } = newVolume();
  files.writeFile("large", bytes(150_000));
  const log = files.openFile({ path: "large", mode: "a" });
  await files.eraseAhead(byteLength);
  log.write(bytes(10));
  log.flush();
  Object.assign(flash.counts, { reads: 0, erases: 0 });
  await files.eraseAhead(byteLength);
  expect(flash.counts).toMatchObject({ reads: 0, erases: 0 });
});

test("eraseAhead finds the blocks that a delete has freed", async () => {
  const { flash, files } = newVolume();
  files.writeFile("large", bytes(200_000));
  await files.eraseAhead(200_000);
  files.delete("large");
  await files.eraseAhead(200_000);
  flash.counts.erases = 0;
  files.writeFile("large", bytes(200_000));
  expect(flash.counts.erases).toBe(0);
});

test("two volumes that are written in turn do not make each other read again", () => {
  const volumes = [newVolume(), newVolume()];
  const logs = volumes.map(({ files }) => files.openFile({ path: "log", mode: "a" }));
  for (let turn = 0; turn < 30; turn++) {
    for (const [index, log] of logs.entries()) {
      const reads = readsOf(volumes[index].flash, () => (log.write(bytes(20)), turn % 3 || log.flush()));
      if (turn > 0 && turn < 20) expect(reads).toBeLessThan(2);
    }
  }
  for (const log of logs) log.close();
  for (const { flash } of volumes) expect(mount(flash).status("log").size).toBe(600);
});

test.each<[string, (files: Directory, path: string) => void, boolean]>([
  ["deleted, oldest first", (files, path) => files.delete(path), false],
  ["deleted, newest first", (files, path) => files.delete(path), true],
  ["moved away", (files, path) => files.move(path, "sent"), false],
])("pairs are joined when 19 files in 20 are %s", (_, remove, backwards) => {
  const { flash, files } = boxOf(1200);
  const numbers = Array.from({ length: 1200 }, (_, number) => number);
  for (const number of backwards ? numbers.toReversed() : numbers) if (number % 20) remove(files, nameOf(number));
  expect([...mount(flash).scan("box")]).toEqual(numbers.filter((n) => n % 20 === 0).map((n) => nameOf(n).slice(4)));
  expect(files.check().problems).toEqual([]);
  expect(files.usage().usedBytes / 4096).toBeLessThanOrEqual(2 + 2 * 6);
});

test("a cut at any step of a join loses nothing", () => {
  const { flash: start, files } = boxOf(24, { size: "32K", blockLength: 1024 });
  let joins = 0;
  for (let number = 0; number < 24; number++) {
    if (number % 5 === 0) continue;
    const before = readTree(files);
    const after = new Map([...before].filter(([path]) => path !== nameOf(number)));
    for (let nth = 1, cut = true; cut; nth++) {
      const flash = start.clone();
      cut = cutDuring(flash, nth, nth, () => mount(flash).delete(nameOf(number)));
      mount(flash).delete(nameOf(number));
      expectOneOf(mount(flash), after);
    }
    const { usedBytes } = files.usage();
    files.delete(nameOf(number));
    joins += +(files.usage().usedBytes < usedBytes);
  }
  expect(joins).toBeGreaterThan(1);
});

test("a volume that is full of sparse pairs makes room by joining them", () => {
  const { flash, files } = newVolume({ size: "32K", blockLength: 1024 });
  files.createDirectory("box");
  let count = 0;
  while (files.usage().freeBytes >= 2048) files.writeFile(nameOf(count++), bytes(120));
  // Emptying a file joins nothing.
  for (let number = 0; number < count; number++) files.writeFile(nameOf(number), bytes(0));
  expect(files.usage().freeBytes).toBeLessThan(2048);
  expect(failure(() => files.writeFile("large", bytes(15_000)))).toBeUndefined();
  expect(mount(flash).check()).toMatchObject({ problems: [], files: count + 1 });
});
