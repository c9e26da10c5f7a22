// A mount remembers where directories and the entries of open files are. Each of these changes must make it forget.
import { expect, test } from "vitest";
import { mount } from "../../../src/files/index.js";
import { findMetadata } from "../support/metadata.js";
import { expectOneOf, readTree } from "../support/model.js";
import { bytes, newVolume, SMALL, treeOf } from "../support/volumes.js";

test("a directory that is deleted and made again holds what is then written", () => {
  const { flash, files } = newVolume(SMALL);
  files.createDirectory("d");
  files.writeFile("d/a", bytes(1));
  files.delete("d/a");
  files.delete("d");
  files.createDirectory("d");
  files.writeFile("d/b", bytes(2));
  expectOneOf(mount(flash), treeOf({ d: null, "d/b": bytes(2) }));
});

test("an open file follows its entry when its neighbours grow and split the pair", () => {
  const { flash, files } = newVolume(SMALL);
  for (const name of "abcdez") files.writeFile(name, bytes(1));
  const file = files.openFile({ path: "z", mode: "a" });
  for (const name of "abcdeabcde") files.writeFile(name, bytes(60));
  expect(findMetadata(flash.cells.peek(), SMALL.blockLength).length).toBeGreaterThan(1);
  const tree = readTree(mount(flash));
  file.write(bytes(5));
  file.close();
  expectOneOf(mount(flash), tree.set("z", Buffer.concat([bytes(1), bytes(5)])));
});

test("an open file follows its entry when pairs are joined to make room", () => {
  const { flash, files } = newVolume(SMALL);
  const countPairs = () => findMetadata(flash.cells.peek(), SMALL.blockLength).length;
  const names = [..."abcdefghijkl"];
  for (const size of [60, 1]) for (const name of names) files.writeFile(name, bytes(size));
  const pairs = countPairs();
  files.writeFile("a", bytes((files.usage().freeBytes / 512) * 504));
  const paths = names.slice(2);
  const open = paths.map((path) => files.openFile({ path, mode: "a" }));
  // With no block free this fails before it has touched the flash, so only the joins make the mount forget.
  files.writeFile("b", bytes(100));
  expect(countPairs()).toBeLessThan(pairs);
  const tree = readTree(mount(flash));
  for (const file of open) {
    file.write(bytes(1, 2));
    file.close();
  }
  for (const path of paths) tree.set(path, Buffer.of(1, 2));
  expectOneOf(mount(flash), tree);
});
