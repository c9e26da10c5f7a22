// Version 0.1.0 left these volumes, and cannot mount them. "child" was moved into the older "parent", the
// spare blocks of both wore out, and the power failed while they were being replaced. They must never be made anew.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { messageOf } from "../../../src/base/errors.js";
import { mount } from "../../../src/files/index.js";
import { SimulatedFlash } from "../../../src/sim/index.js";
import { cutDuring } from "../support/cuts.js";
import { overwriteFreeBlocks } from "../support/lived-in.js";
import { findMetadata, type MetadataPair } from "../support/metadata.js";
import { expectOneOf, type Operation, Session, type Tree, treesOf } from "../support/model.js";
import { bytes, failure, mendCrcs, newVolume, SMALL, treeOf } from "../support/volumes.js";

const WRITES: Operation[] = [
  { kind: "replace", path: "parent/child/y", data: bytes(700, 2) },
  { kind: "replace", path: "parent/x", data: bytes(60, 3) },
  { kind: "move", path: "parent/child", to: "child" },
];

test.each([
  ["2.0", 0],
  ["2.1", 10],
])("a %s volume with a parent and its child half relocated holds its files and takes writes", (version, size) => {
  const start = new SimulatedFlash({ size: 24 * 512, blockLength: 512 });
  start.cells.poke(0, readFileSync(new URL(`../volumes/half-relocated-${version}.bin`, import.meta.url)));
  const tree: Tree = new Map([
    ["precious", bytes(1200)],
    ["parent", null],
    ["parent/in-parent", bytes(1)],
    ["parent/x", bytes(60)],
    ["parent/child", null],
    ["parent/child/in-child", bytes(1)],
    ["parent/child/x", bytes(size)],
  ]);
  expectOneOf(mount(start), tree);
  const trees = treesOf(tree, WRITES);
  let nth = 0;
  for (let cut = true; cut;) {
    const flash = start.clone();
    let done = 0;
    try {
      cut = cutDuring(flash, ++nth, nth, () => {
        for (const session = new Session(mount(flash)); done < WRITES.length; done++) session.apply(WRITES[done]);
      });
      const found = expectOneOf(mount(flash), ...trees.slice(done, done + 2));
      overwriteFreeBlocks(mount(flash), 512);
      expectOneOf(mount(flash), found);
      expect(mount(flash).check().interrupted).toBe(false);
    } catch (cause) {
      throw new Error(`cut ${nth}: ${messageOf(cause)}`, { cause });
    }
  }
  expect(nth).toBeGreaterThan(10);
});

// Here the half-relocated parent was compacted twice, so that its link names no valid block.
test("a volume whose list leads to no valid block holds its files and takes writes", () => {
  const flash = new SimulatedFlash({ size: 16 * 512, blockLength: 512, writeAlign: 512 });
  flash.cells.poke(0, readFileSync(new URL("../volumes/dead-link-2.1.bin", import.meta.url)));
  const files = mount(flash);
  expect(Buffer.from(files.readFile("p/c/kept")).toString()).toBe("kept");
  files.writeFile("p/c/x", bytes(700));
  expect(mount(flash).check()).toEqual({ problems: [], files: 2, directories: 2, interrupted: false });
});

test("a directory that was being moved is found, although only the newer block of its new parent says so", () => {
  const { flash, files } = newVolume(SMALL);
  for (const path of ["a", "b", "a/child"]) files.createDirectory(path);
  const stale = Buffer.from(flash.cells.peek());
  const [root, , child, b] = findMetadata(stale, 512);
  files.writeFile("a/child/file", bytes(1000));
  // The mark, the commit and the seal of the new entry, and the mark before the old one is deleted.
  flash.power.cutAt(5, { tear: "before" });
  expect(failure(() => files.move("a/child", "b/child"))).toBe("EPOWER");
  flash.power.restart();

  // The reference puts a commit in a new block first, and then tells the parent, and only then the list.
  const image = Buffer.from(flash.cells.peek());
  const relocate = ({ live, spare }: MetadataPair, parent: number) => {
    const taken = findMetadata(stale, 512).flatMap((pair) => [pair.live, pair.spare]);
    let block = 0;
    while (taken.includes(block) || image.readInt32LE(block) !== -1) block += 512;
    image.copy(image, block, live, live + 512);
    image.writeInt32LE(2, block);
    stale.copy(image, live, live, live + 512);
    image.writeInt32LE(
      block / 512,
      image.indexOf(Buffer.from(Int32Array.of(live / 512, spare / 512).buffer), parent) + 4,
    );
    for (const at of [block, parent]) mendCrcs(image.subarray(at, at + 512));
  };
  relocate(child, b.live);
  relocate(b, root.live);
  flash.cells.poke(0, image);

  overwriteFreeBlocks(mount(flash), 512);
  expectOneOf(mount(flash), treeOf({ a: null, b: null, "b/child": null, "b/child/file": bytes(1000) }));
});
