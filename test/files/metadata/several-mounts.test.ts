// Meetings of mounts of one flash that are too rare to leave to the model's dice.
import { expect, test } from "vitest";
import { type Directory, format, mount } from "../../../src/files/index.js";
import { SimulatedFlash } from "../../../src/sim/index.js";
import { overwriteFreeBlocks } from "../support/lived-in.js";
import { expectOneOf } from "../support/model.js";
import { bytes, churn, failure, newVolume, SMALL, treeOf } from "../support/volumes.js";
import { failingAfter, startOf, watched } from "../support/watched-flash.js";

/** More volumes than the list of mounts holds. Their size differs, so that no commit of theirs is on a `SMALL` one. */
function writeOtherVolumes(): void {
  for (let index = 0; index < 10; index++)
    newVolume({ size: "32K" }).files.writeFile("other", bytes(index + 1, index + 1));
}

test.each<[string, (files: Directory) => void]>([
  ["deleted", (files) => files.delete("a")],
  ["moved", (files) => files.move("a", "b")],
])("a file that was %s by a call that threw does not write into another mount's file of its name", (_, takeAway) => {
  const { flash, files: other } = newVolume(SMALL);
  other.writeFile("a", bytes(10));
  const failing = failingAfter(flash);
  const files = mount(failing.flash);
  const file = files.openFile({ path: "a", mode: "a" });
  // The mark, and then the commit.
  failing.changesLeft = 2;
  expect(failure(() => takeAway(files))).toBe("ETIMEDOUT");
  expect(other.status("a").isFile()).toBe(false);
  other.writeFile("a", bytes(20, 2));
  expect(failure(() => (file.write(bytes(5)), file.close()))).toBe("ESTALE");
  expect(Buffer.from(mount(flash).readFile("a"))).toEqual(bytes(20, 2));
});

test("a new mount sees the writes of the one that wrote last before it", () => {
  const { flash, files } = newVolume(SMALL);
  // Mounts that other tests have left busy would make the new one look round in any case.
  writeOtherVolumes();
  files.writeFile("a", bytes(1));
  const other = mount(flash);
  files.writeFile("b", bytes(2));
  other.writeFile("c", bytes(3));
  expectOneOf(mount(flash), treeOf({ a: bytes(1), b: bytes(2), c: bytes(3) }));
});

test("a reader never gets bytes from blocks that another mount has used again", () => {
  const { flash, files } = newVolume(SMALL);
  files.writeFile("a", bytes(2000));
  const file = files.openFile({ path: "a" });
  const piece = new Uint8Array(100);
  file.read(piece, 0);
  const other = mount(flash);
  other.writeFile("a", bytes(2000, 2));
  overwriteFreeBlocks(other, SMALL.blockLength);
  file.read(piece, 100);
  expect(Buffer.from(piece)).toEqual(bytes(200, 2).subarray(100));
});

test("a file that is deleted while open keeps its blocks while another mount has others to take", () => {
  const { flash, files } = newVolume(SMALL);
  files.writeFile("a", bytes(2000));
  const file = files.openFile({ path: "a" });
  files.delete("a");
  churn(mount(flash));
  expect(Buffer.from(file.read(Infinity, 0))).toEqual(bytes(2000));
});

test("an unflushed edit keeps its copy of a block while another mount has others to take", () => {
  const { flash, files } = newVolume(SMALL);
  files.writeFile("a", bytes(400));
  const file = files.openFile({ path: "a", mode: "r+" });
  file.write(bytes(200, 2), 200);
  churn(mount(flash));
  file.close();
  expectOneOf(mount(flash), treeOf({ a: Buffer.concat([bytes(200), bytes(200, 2)]) }));
});

test("blocks that another mount has taken, and not committed, are not flushed as if they still held the file", () => {
  const { flash, files } = newVolume(SMALL);
  for (const path of ["a", "b"]) files.writeFile(path, bytes(5));
  const file = files.openFile({ path: "a", mode: "w" });
  file.write(bytes(10_000), 0);
  const greedy = mount(flash).openFile({ path: "b", mode: "w" });
  greedy.write(bytes(10_000, 2), 0);
  expect(failure(() => file.close())).toBe("ESTALE");
  greedy.close();
  expectOneOf(mount(flash), treeOf({ a: bytes(5), b: bytes(10_000, 2) }));
});

test("a mount sees what another has written, however many other volumes were written since", () => {
  const { flash, files } = newVolume(SMALL);
  files.writeFile("a", bytes(1000));
  mount(flash).writeFile("b", bytes(1000, 2));
  writeOtherVolumes();
  files.writeFile("c", bytes(1000, 3));
  expectOneOf(mount(flash), treeOf({ a: bytes(1000), b: bytes(1000, 2), c: bytes(1000, 3) }));
});

test("a mount whose last commit a forgotten mount has erased is not taken to be on another flash", () => {
  const { flash, files } = newVolume(SMALL);
  const log = mount(flash).openFile({ path: "log", mode: "a" });
  log.write(bytes(1000));
  log.flush();
  churn(mount(flash));
  writeOtherVolumes();
  files.writeFile("a", bytes(1000, 2));
  log.write(bytes(1000));
  log.close();
  files.writeFile("b", bytes(1000, 3));
  const both = Buffer.concat([bytes(1000), bytes(1000)]);
  expectOneOf(mount(flash), treeOf({ log: both, a: bytes(1000, 2), b: bytes(1000, 3) }));
});

test("a mount from before the volume grew writes no more, even if the last commit lies beyond its reach", () => {
  const flash = new SimulatedFlash(SMALL);
  const start = startOf(flash, 4);
  format(start);
  const old = mount(start);
  old.writeFile("a", bytes(600));
  const grown = mount(flash, { grow: true });
  grown.createDirectory("d");
  grown.writeFile("d/b", bytes(10));
  expect(failure(() => old.writeFile("c", bytes(10)))).toBe("ELAYOUT");
  expectOneOf(mount(flash), treeOf({ a: bytes(600), d: null, "d/b": bytes(10) }));
});

test("blocks that were erased ahead are erased again after another mount has used them", async () => {
  const { flash, files } = newVolume({ ...SMALL, writeAlign: 4 });
  await files.eraseAhead(SMALL.size);
  churn(mount(flash));
  files.writeFile("a", bytes(2000));
  expect(flash.violations).toEqual([]);
  expectOneOf(mount(flash), treeOf({ a: bytes(2000) }));
});

test("blocks that another mount has taken are known to be lost, however many mounts have written since", () => {
  const { flash, files } = newVolume({ size: "64K" });
  const file = files.openFile({ path: "download", mode: "w" });
  file.write(bytes(40_000), 0);
  mount(flash).writeFile("photo", bytes(40_000, 3));
  for (let turn = 0; turn < 30; turn++) newVolume({ size: "16K" }).files.writeFile("a", bytes(turn));
  expect(failure(() => file.close())).toBe("ESTALE");
  expect(mount(flash).check().problems).toEqual([]);
});

test.each(["clone", "twin"])("a %s of a flash can fill up while the flash has unflushed data", (kind) => {
  const { flash, files } = newVolume({ size: "64K" });
  const first = files.openFile({ path: "a", mode: "w" });
  first.write(bytes(40_000), 0);
  const other = kind === "clone" ? mount(flash.clone()) : newVolume({ size: "64K" }).files;
  const second = other.openFile({ path: "a", mode: "w" });
  second.write(bytes(40_000, 3), 0);
  for (const file of [first, second]) file.close();
  expect([files, other].map((volume) => Buffer.from(volume.readFile("a")))).toEqual([bytes(40_000), bytes(40_000, 3)]);
});

test.each([1, 16])(
  "a write on a full volume takes no block whose erase has yet to begin, with units of %i",
  async (writeAlign) => {
    const { flash, files } = newVolume({ size: "16K", writeAlign });
    let begin!: () => void;
    const begun = new Promise<void>((resolve) => (begin = resolve));
    Object.assign(flash, {
      eraseBlockAsync: (start: number, end: number) => begun.then(() => flash.eraseBlock(start, end)),
    });
    const erasing = files.eraseAhead(4096);
    expect(failure(() => mount(flash).writeFile("a", bytes(8000)))).toBe("ENOSPC");
    begin();
    await erasing;
    mount(flash).writeFile("a", bytes(8000));
    expect([mount(flash).check().problems, flash.violations]).toEqual([[], []]);
  },
);

test("a mount whose flash has not answered for a moment does not take the other for a stranger", () => {
  const { flash, files: first } = newVolume(SMALL);
  let silent = false;
  const second = mount(watched(flash, (_, run, __, read) => (silent ? read.fill(0xff) : run())));
  first.writeFile("a", bytes(2000));
  silent = true;
  failure(() => second.status("a"));
  silent = false;
  second.writeFile("b", bytes(2000, 2));
  first.writeFile("c", bytes(2000, 3));
  expectOneOf(mount(flash), treeOf({ a: bytes(2000), b: bytes(2000, 2), c: bytes(2000, 3) }));
});

test("a mount that has erased what it wrote last is still known to share the flash", async () => {
  const { flash, files: first } = newVolume(SMALL);
  const second = mount(flash);
  const file = first.openFile({ path: "a", mode: "w" });
  file.write(bytes(2000), 0);
  file.setSize(0);
  await first.eraseAhead(2 ** 20);
  expect([...second]).toEqual(["a"]);
});
