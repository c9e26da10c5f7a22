import { expect, test } from "vitest";
import { type Directory, keyValue, mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import { bytes, churn, failure, newVolume, SMALL } from "../support/volumes.js";
import { watched } from "../support/watched-flash.js";

const DATA = Buffer.concat([Buffer.from("start"), bytes(8995, 7)]);
const MISMATCH = "the file's data does not match its checksum";

/** Flips a bit near the start of `DATA`. */
function decay({ cells }: SimulatedFlash): void {
  cells.poke(Buffer.from(cells.peek()).indexOf("start"), Buffer.from("S"));
}

function stream(files: Directory): void {
  files.writeFile("a", bytes(3000, 3));
  const file = files.openFile({ path: "a", mode: "w" });
  for (let at = 0; at < DATA.length; at += 100) file.write(DATA.subarray(at, at + 100), at);
  file.close();
}

test.each<[string, (files: Directory) => void]>([
  ["writeFile", (files) => files.writeFile("a", DATA)],
  ["a handle, in pieces", stream],
  [
    "writeFile, then moved, compacted, split and joined",
    (files) => {
      files.createDirectory("d");
      files.writeFile("d/b", DATA);
      files.move("d/b", "a");
      for (let turn = 0; turn < 150; turn++) files.writeFile(`${turn}`, bytes(100));
      for (let turn = 0; turn < 150; turn++) files.delete(`${turn}`);
    },
  ],
])("decay in a file that was written by %s is reported, and costs only that file", (_, write) => {
  const { flash, files } = newVolume();
  write(files);
  expect(Buffer.from(mount(flash).readFile("a")).equals(DATA)).toBe(true);
  decay(flash);
  const damaged = mount(flash);
  const file = damaged.openFile({ path: "a" });
  expect([failure(() => damaged.readFile("a")), failure(() => file.read(9000, 0))]).toEqual(["ECORRUPT", "ECORRUPT"]);
  expect(damaged.check().problems).toEqual([`/a: ${MISMATCH}`]);
  expect(Buffer.from(file.read(8000, 1000)).equals(DATA.subarray(1000))).toBe(true);
  damaged.writeFile("a", bytes(2000));
  expect(damaged.check().problems).toEqual([]);
});

test("a key's value is checked, whatever inlineMax is", () => {
  const { flash, files } = newVolume({}, { inlineMax: 0 });
  keyValue(files).open({ path: "app" }).write("key", DATA.subarray(0, 600));
  decay(flash);
  expect(failure(() => keyValue(mount(flash)).open({ path: "app" }).read("key"))).toBe("ECORRUPT");
});

test("a file that has been changed since it got its checksum raises no alarm, before or after a compaction", () => {
  const { flash, files } = newVolume();
  for (const path of ["appended", "cut", "edited"]) files.writeFile(path, DATA);
  files.appendFile("appended", bytes(5));
  const [cut, edited] = ["cut", "edited"].map((path) => files.openFile({ path, mode: "r+" }));
  cut.setSize(5000);
  edited.write(bytes(5), 8000);
  for (const file of [cut, edited]) file.close();
  for (let turn = 0; turn < 40; turn++) {
    expect(mount(flash).check().problems).toEqual([]);
    files.writeFile("other", bytes(400));
  }
});

test.each([2, 4])("a decayed pointer, %i blocks into a file, costs only that file", (index) => {
  for (const bit of [0, 1, 2, 3, 9, 31]) {
    const { flash, files } = newVolume({ size: "32K", blockLength: 512 });
    const data = Buffer.from(Array.from({ length: 1500 }, (_, word) => `${word}`.padStart(4, "x")).join(""));
    files.writeFile("hit", data);
    files.writeFile("kept", bytes(3000));
    const at = Buffer.from(flash.cells.peek()).indexOf(data.subarray(510 * index + 20).subarray(0, 40)) & -512;
    flash.cells.poke(at + (bit >> 3), Buffer.of(flash.cells.peek(at + (bit >> 3), 1)[0] ^ (1 << (bit & 7))));
    const damaged = mount(flash);
    expect(damaged.check().problems.join()).toContain("/hit: ");
    for (let turn = 0; turn < 30; turn++) damaged.writeFile("new", bytes(3000, 5));
    damaged.delete("hit");
    expect([damaged.check().problems, Buffer.from(damaged.readFile("kept"))]).toEqual([[], bytes(3000)]);
  }
});

test("the blocks of a file that can still be reached round a decayed pointer are not written over", () => {
  const { flash, files } = newVolume(SMALL);
  const data = Buffer.concat([bytes(2100), Buffer.from("in block 4"), bytes(3000)]);
  files.writeFile("hit", data);
  flash.cells.poke((Buffer.from(flash.cells.peek()).indexOf("in block 4") & -512) + 3, Buffer.of(0x80));
  churn(mount(flash));
  expect(Buffer.from(mount(flash).openFile({ path: "hit" }).read(500, 0))).toEqual(data.subarray(0, 500));
});

test("a wrong read of any pointer raises no alarm", () => {
  const { flash, files } = newVolume({ size: "32K", blockLength: 512 });
  files.writeFile("a", DATA);
  for (let nth = 0, reads = Infinity; nth < reads; nth++) {
    reads = 0;
    const garbling = watched(flash, (_, run, __, read) => {
      run();
      if (read.length <= 8 && reads++ === nth) read[0] ^= 1;
    });
    expect(Buffer.from(mount(garbling).readFile("a")).equals(DATA)).toBe(true);
  }
});
