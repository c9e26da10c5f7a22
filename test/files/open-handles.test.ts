// Meetings of open files with moves, deletions and failures that are too rare to leave to the model's dice.
import { expect, test } from "vitest";
import { type Directory, mount } from "../../src/files/index.js";
import { expectOneOf, type Operation, predict, readTree, Session } from "./support/model.js";
import { bytes, failure, newVolume } from "./support/volumes.js";
import { watched } from "./support/watched-flash.js";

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
