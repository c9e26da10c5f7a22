import { expect, test } from "vitest";
import { format, mount } from "../../src/files/index.js";
import { cutDuring } from "./support/cuts.js";
import { expectOneOf } from "./support/model.js";
import { bytes, newVolume, SMALL, treeOf } from "./support/volumes.js";
import { watched } from "./support/watched-flash.js";

test.each([1, 2])("a cut format does not bring back the older log of the root, after %i compactions", (writes) => {
  const start = newVolume({ ...SMALL, writeAlign: 512 });
  for (let turn = 1; turn <= writes; turn++) start.files.writeFile("a", bytes(10, turn));
  for (let nth = 1, cut = true; cut; nth++) {
    const flash = start.flash.clone();
    cut = cutDuring(flash, nth, nth, () => format(flash));
    const found = expectOneOf(mount(flash), treeOf({ a: bytes(10, writes) }), new Map());
    if (nth === 1) expect(found.size).toBe(1);
  }
});

test("formatIfBlank spares a volume whose flash answers only once the blank check has come to its end", () => {
  const { flash, files } = newVolume(SMALL);
  files.writeFile("a", bytes(10));
  let answering = false;
  const late = watched(flash, (_, run, address, bytes) => {
    run();
    if (!answering) bytes.fill(0xff);
    answering ||= address + bytes.length === SMALL.size;
  });
  expectOneOf(mount(late, { formatIfBlank: true }), treeOf({ a: bytes(10) }));
});
