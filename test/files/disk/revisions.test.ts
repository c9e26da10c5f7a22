// Which block of a pair counts, and how much of it, after decay, a cut or a wrong read.
import { expect, test } from "vitest";
import { mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import { findMetadata } from "../support/metadata.js";
import { expectOneOf, readTree } from "../support/model.js";
import { bytes, failure, newVolume, SMALL, treeOf } from "../support/volumes.js";
import { watched } from "../support/watched-flash.js";

/** Units of 16 bytes are too large for seals in such small blocks, so the logs are like another writer's. */
const UNSEALED = 16;

/** A root that has been compacted, and has `commits` commits in its log. */
function compacted(writeAlign: number, commits: number) {
  const { flash, files } = newVolume({ ...SMALL, writeAlign });
  for (let turn = 1; ; turn++) {
    files.writeFile("a", bytes(10, turn));
    const [root] = findMetadata(flash.cells.peek(), SMALL.blockLength);
    if (turn > 40 && root.commits.length === commits) return { flash, root, tree: treeOf({ a: bytes(10, turn) }) };
  }
}

function flipped(start: SimulatedFlash, address: number, bits: number): SimulatedFlash {
  const flash = start.clone();
  flash.cells.poke(address, Buffer.of(flash.cells.peek(address, 1)[0] ^ bits));
  return flash;
}

test("without seals, a flipped bit in a commit that another follows loses nothing", () => {
  const { flash, root, tree } = compacted(UNSEALED, 3);
  for (let at = root.live; at < root.commits[1].checked; at += at < root.live + 4 ? 1 : 7) {
    for (let bit = 0; bit < 8; bit++) {
      expect(readTree(mount(flipped(flash, at, 1 << bit))), `bit ${bit} at ${at}`).toEqual(tree);
    }
  }
});

test.each([1, UNSEALED])("one garbled read of a revision loses nothing, with units of %i", (writeAlign) => {
  const { flash: start, root, tree } = compacted(writeAlign, 2);
  for (const block of [root.live, root.spare]) {
    for (const garbage of [0, 0x55, 0xaa, 0xff]) {
      for (let nth = 1, struck = true; struck; nth++) {
        const flash = start.clone();
        let left = nth;
        const garbling = watched(flash, (access, run, address, bytes) => {
          run();
          if (access === "read" && address === block && bytes.length === 4 && --left === 0) bytes.fill(garbage);
        });
        mount(garbling).writeFile("b", bytes(1));
        expectOneOf(mount(flash), new Map([...tree, ["b", bytes(1)]]));
        struck = left <= 0;
      }
    }
  }
});

test("a commit that reads back wrongly once is not taken for a failed one", () => {
  const { flash } = newVolume({ ...SMALL, writeAlign: 512 });
  let written = false;
  const garbling = watched(flash, (access, run, _, bytes) => {
    run();
    if (written && access === "read") bytes[0] ^= 1;
    written = access === "write";
  });
  mount(garbling).writeFile("a", bytes(1));
  expectOneOf(mount(flash), treeOf({ a: bytes(1) }));
});

test("a compacted log that is beyond mending is reported, and the older one does not take its place", () => {
  const { flash, root } = compacted(1, 2);
  for (let at = root.live + 4; at < root.commits[0].checked; at += 5) {
    expect([at, failure(() => mount(flipped(flash, at, 0x81)))]).toEqual([at, "ECORRUPT"]);
  }
});

test("a commit whose tags have decayed is not taken for a torn one, although a later write was cut", () => {
  const { flash, root } = compacted(1, 3);
  const { start, end } = root.commits[2];
  flash.cells.poke(end - 1, Buffer.of(0));
  expect(failure(() => mount(flipped(flash, start + 3, 0x11)))).toBe("ECORRUPT");
});

test("an older log that is half erased is not taken for a newer one that has decayed", () => {
  const { flash, root, tree } = compacted(1, 2);
  const older = Buffer.from(flash.cells.peek(root.spare, SMALL.blockLength));
  // The erase has reached the older log's mark and one byte of its first commit, and has left its seals.
  older[older.lastIndexOf(0)] = older[10] = 0xff;
  flash.cells.poke(root.commits[1].end - 1, Buffer.of(0));
  for (const revisionBits of [0, 0x300]) {
    older.writeInt32LE(older.readInt32LE(0) | revisionBits, 0);
    flash.cells.poke(root.spare, older);
    for (const salvage of [false, true]) expectOneOf(mount(flash, { salvage }), tree);
  }
});

test("a block that a cut erase has left as zeros, with a few ones, is not taken for a log that has decayed", () => {
  const { flash, root, tree } = compacted(1, 2);
  flash.cells.poke(root.commits[1].end - 1, Buffer.of(0));
  // Read backwards as tags, two equal words cancel, as they do between two commits.
  const zeroed = Buffer.alloc(SMALL.blockLength);
  for (const at of [493, 503]) zeroed[at] = 1;
  flash.cells.poke(root.spare, zeroed);
  expectOneOf(mount(flash), tree);
});

test("a cut in a commit whose data is zeros is not taken for decay", () => {
  const start = newVolume(SMALL);
  const data = Buffer.alloc(60);
  for (let seed = 0; seed < 30; seed++) {
    const flash = start.flash.clone();
    // The mark, and then the commit.
    flash.power.cutAt(2, { tear: "prefix", seed });
    expect(failure(() => mount(flash).writeFile("a", data))).toBe("EPOWER");
    flash.power.restart();
    expectOneOf(mount(flash), new Map(), treeOf({ a: data }));
  }
});

test("the first write after a bit has flipped leaves no flipped bit in use", () => {
  const { flash: start, root, tree } = compacted(1, 3);
  const flash = flipped(start, root.commits[1].start + 6, 1);
  mount(flash).writeFile("b", bytes(1));
  expectOneOf(mount(flash), new Map([...tree, ["b", bytes(1)]]));
});

test("an old log whose erase was cut, leaving the next revision, is not taken for a log that has decayed", () => {
  const { flash, root, tree } = compacted(1, 2);
  flash.cells.poke(root.commits[1].end - 1, Buffer.of(0));
  const old = Buffer.from(flash.cells.peek(root.spare, 24));
  old.writeInt32LE(Buffer.from(flash.cells.peek(root.live, 4)).readInt32LE() + 1);
  flash.cells.poke(root.spare, old.fill(0xff, 20));
  expectOneOf(mount(flash), tree);
});
