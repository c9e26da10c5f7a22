// Writes that meet a background erase, on a flash that lets the test say when that takes place.
import { expect, test } from "vitest";
import { coded } from "../../../src/base/errors.js";
import type { Flash } from "../../../src/base/flash.js";
import { mount } from "../../../src/files/index.js";
import { overwriteFreeBlocks } from "../support/lived-in.js";
import { expectOneOf } from "../support/model.js";
import { bytes, churn, failure, newVolume, SMALL, treeOf } from "../support/volumes.js";
import { watched } from "../support/watched-flash.js";

const erasingBy = (flash: Flash, eraseBlockAsync: NonNullable<Flash["eraseBlockAsync"]>): Flash => ({
  ...watched(flash, (_, run) => run()),
  eraseBlockAsync,
});

/** The most that fits in `blocks` blocks, less a little. */
const filling = (blocks: number) => bytes(blocks * (SMALL.blockLength - 8));

test.each([
  ["has taken place, but has not said so", true],
  ["has yet to take place", false],
])("a write that needs every block loses nothing to an erase that %s", async (_, early) => {
  const { flash } = newVolume(SMALL);
  const files = mount(
    erasingBy(flash, async (start, end) => {
      if (early) flash.eraseBlock(start, end);
      await undefined;
      if (!early) flash.eraseBlock(start, end);
    }),
  );
  const data = filling(files.usage().freeBytes / SMALL.blockLength);
  const erasing = files.eraseAhead(1);
  expect(failure(() => files.writeFile("a", data))).toBe(early ? undefined : "ENOSPC");
  await erasing;
  overwriteFreeBlocks(files, SMALL.blockLength);
  expectOneOf(mount(flash), treeOf(early ? { a: data } : {}));
});

test("a new map of free blocks leaves out those that are being erased", async () => {
  const { flash } = newVolume(SMALL);
  const files = mount(
    erasingBy(flash, async (start, end) => {
      await undefined;
      flash.eraseBlock(start, end);
    }),
  );
  const erasing = files.eraseAhead(1);
  files.usage();
  files.writeFile("a", bytes(2000));
  await erasing;
  expectOneOf(mount(flash), treeOf({ a: bytes(2000) }));
});

test("a block whose background erase has failed is not written as it is", async () => {
  const { flash, files: before } = newVolume({ ...SMALL, writeAlign: 4 });
  churn(before);
  const files = mount(erasingBy(flash, () => Promise.reject(coded("EERASE", "the erase failed"))));
  await files.eraseAhead(2000);
  files.writeFile("a", bytes(2000));
  expect(flash.violations).toEqual([]);
  expectOneOf(mount(flash), treeOf({ a: bytes(2000) }));
});
