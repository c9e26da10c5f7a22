// Meetings of open files with moves, deletions and failures that are too rare to leave to the model's dice.
import { expect, test } from "vitest";
import { coded } from "../../../src/base/errors.js";
import { type Directory, mount } from "../../../src/files/index.js";
import { expectOneOf, type Operation, predict, readTree, Session } from "../support/model.js";
import { bytes, failure, newVolume, SMALL } from "../support/volumes.js";
import { watched } from "../support/watched-flash.js";

const SIZES = [20, 5000];

const TAKING_AWAY: Operation[] = [
  { kind: "move", path: "other", to: "d/open" },
  { kind: "move", path: "d/other", to: "d/open" },
  { kind: "replace", path: "d/open", data: bytes(30, 9) },
  { kind: "replace", path: "d/open", data: bytes(6000, 9) },
  { kind: "delete", path: "d/open" },
];
const meetings = SIZES.flatMap((size) => TAKING_AWAY.map((operation, index) => ({ size, operation, index })));

function populate(files: Directory, size: number): void {
  files.createDirectory("d");
  ["other", "d/other", "d/open", "d/apart"].forEach((path, index) => files.writeFile(path, bytes(size, index + 1)));
}

test.each(meetings)("a file of $size bytes keeps to itself after $operation.kind $index", ({ size, operation }) => {
  const { flash, files } = newVolume();
  populate(files, size);
  const file = files.openFile({ path: "d/open", mode: "a+" });
  file.write(bytes(10));
  new Session(files).apply(operation);
  if (operation.kind === "delete") files.writeFile("d/apart", bytes(3));
  const tree = readTree(mount(flash));
  expectOneOf(files, tree);
  file.write(bytes(10));
  expect(Buffer.from(file.read(Infinity, 0))).toEqual(Buffer.concat([bytes(size, 3), bytes(10), bytes(10)]));
  file.close();
  expectOneOf(mount(flash), tree);
});

test.each(meetings)(
  "a file of $size bytes does not undo $operation.kind $index, if that took effect and threw",
  ({ size, operation }) => {
    const start = newVolume();
    populate(start.files, size);
    const apart = { kind: "append", path: "d/apart", data: bytes(10) } as const;
    const before = readTree(start.files);
    const after = predict(before, operation);
    let tookEffect = 0;
    for (let nth = 1; ; nth++) {
      const flash = start.flash.clone();
      let left = Infinity;
      const files = mount(
        watched(flash, (access, run) => {
          run();
          if (access !== "read" && --left === 0) throw Object.assign(new Error("no answer"), { code: "ETIMEDOUT" });
        }),
      );
      const [file, bystander] = ["d/open", apart.path].map((path) => files.openFile({ path, mode: "a" }));
      for (const handle of [file, bystander]) handle.write(apart.data);
      left = nth;
      if (!failure(() => new Session(files).apply(operation))) break;
      let tree = expectOneOf(mount(flash.clone()), before, after);
      if (tree === after) tookEffect++;
      const told = failure(() => file.close());
      if (tree === before && !told) tree = predict(tree, { ...apart, path: "d/open" });
      bystander.close();
      expect(() => expectOneOf(mount(flash), predict(tree, apart)), `failure ${nth}`).not.toThrow();
    }
    expect(tookEffect).toBeGreaterThan(0);
  },
);

test.each(["flush", "close"] as const)("%s tells each handle whose writes another's failure has lost", (how) => {
  const { flash, files } = newVolume({ size: "64K" });
  files.writeFile("log", bytes(1000));
  const [reader, idle, quiet, greedy] = (["r", "a", "a", "a"] as const).map((mode) =>
    files.openFile({ path: "log", mode }),
  );
  quiet.write(bytes(10));
  const fill = () => {
    for (;;) greedy.write(bytes(1000));
  };
  expect(failure(fill)).toBe("ENOSPC");
  expect(failure(() => quiet[how]())).toBe("ENOSPC");
  expect(Buffer.from(reader.read(Infinity, 0))).toEqual(bytes(1000));
  idle.write(bytes(5));
  idle.close();
  expectOneOf(mount(flash), new Map([["log", Buffer.concat([bytes(1000), bytes(5)])]]));
});

test("a write has all free blocks, however far eraseAhead has come with them", async () => {
  const start = newVolume({ size: "64K", largeEraseLength: 16384 });
  start.files.writeFile("log", bytes(1000));
  const data = bytes(start.files.usage().freeBytes - 2 * 4096);
  for (let turns = 0; turns < 40; turns++) {
    const flash = start.flash.clone();
    const files = mount(flash);
    const erasing = files.eraseAhead(65536);
    for (let turn = 0; turn < turns; turn++) await undefined;
    // Every other time it is a new mount that writes, as after a sleep.
    const writer = turns % 2 ? mount(flash) : files;
    expect([turns, failure(() => writer.appendFile("log", data))]).toEqual([turns, undefined]);
    await erasing;
    expectOneOf(mount(flash), new Map([["log", Buffer.concat([bytes(1000), data])]]));
  }
});

test("a deleted file takes appends of any length", () => {
  const { flash, files } = newVolume(SMALL);
  files.writeFile("a", bytes(100));
  const file = files.openFile({ path: "a", mode: "a+" });
  files.delete("a");
  file.write(bytes(1000, 2));
  expect(Buffer.from(file.read(Infinity, 0))).toEqual(Buffer.concat([bytes(100), bytes(1000, 2)]));
  file.close();
  expectOneOf(mount(flash), new Map());
});

test("a deleted file goes back to its last flush after a failure, although it had given up those blocks", () => {
  const { files } = newVolume(SMALL);
  files.writeFile("a", bytes(2000));
  const reader = files.openFile({ path: "a" });
  const file = files.openFile({ path: "a", mode: "w" });
  files.delete("a");
  expect(failure(() => file.write(bytes(16_000, 2), 0))).toBe("ENOSPC");
  expect(Buffer.from(reader.read(Infinity, 0))).toEqual(bytes(2000));
});

test("a move that fails in any read leaves the open files where their entries are", () => {
  const start = newVolume(SMALL);
  for (const path of ["a", "b", "b/c"]) start.files.createDirectory(path);
  start.files.writeFile("a/open", bytes(10));
  let refusals = 0;
  for (let nth = 1; ; nth++) {
    const flash = start.flash.clone();
    let left = Infinity;
    const files = mount(
      watched(flash, (access, run) => {
        if (access === "read" && --left === 0) throw coded("ETIMEDOUT", "the chip did not answer");
        run();
      }),
    );
    const file = files.openFile({ path: "a/open", mode: "a" });
    left = nth;
    if (!failure(() => files.move("a/open", "b/c/moved"))) break;
    const moved = files.status("b/c/moved").isFile();
    if (!moved) refusals++;
    files.writeFile("other", bytes(1));
    file.write(bytes(5));
    file.close();
    expect(mount(flash).status(moved ? "b/c/moved" : "a/open").size).toBe(15);
  }
  expect(refusals).toBeGreaterThan(0);
});
