import { describe, expect, test } from "vitest";
import type { Flash } from "../../src/base/flash.js";
import { format, keyValue, mount } from "../../src/files/index.js";
import { SimulatedFlash } from "../../src/sim/index.js";
import { cutDuring } from "./support/cuts.js";
import { expectOneOf } from "./support/model.js";
import { bytes, failure, newVolume } from "./support/volumes.js";

/** Part of `flash`, as a plain Flash object that knows nothing of the rest. */
function slice(flash: SimulatedFlash, first: number, blocks: number): Flash {
  const { blockLength } = flash.status();
  return {
    read: ((target: number, at: number) => flash.read(target, at + first * blockLength)) as Flash["read"],
    write: (buffer, at) => flash.write(buffer, at + first * blockLength),
    eraseBlock: (start, end = start + 1) => flash.eraseBlock(first + start, first + end),
    status: () => ({ size: blocks * blockLength, blockLength, blocks }),
    close() {},
  };
}

describe("a flash of another size or place", () => {
  test("one that is smaller than its volume, or starts before it, is ELAYOUT and is left alone", () => {
    const flash = new SimulatedFlash({ size: "256K" });
    mount(slice(flash, 8, 32), { formatIfBlank: true }).writeFile("a", bytes(10));
    const { operations } = flash.power;
    expect(() => mount(slice(flash, 8, 16), { formatIfBlank: true })).toThrow(/128 KiB.* 64 KiB/);
    expect(() => mount(slice(flash, 0, 32), { formatIfBlank: true })).toThrow(/32 KiB in/);
    for (const other of [slice(flash, 8, 16), slice(flash, 0, 32)]) expect(failure(() => mount(other))).toBe("ELAYOUT");
    expect(flash.power.operations).toBe(operations);
  });

  test.each([500, 2])("grow takes up a larger one, through any cut, with blockCycles %i", (blockCycles) => {
    const start = new SimulatedFlash({ size: "32K", blockLength: 512 });
    const small = mount(slice(start, 0, 16), { formatIfBlank: true, blockCycles });
    for (let turn = 0; turn < 40; turn++) small.writeFile("a", bytes(60));
    expect(mount(start).usage().totalBytes).toBe(8192);
    for (let nth = 1, cut = true; cut; nth++) {
      const flash = start.clone();
      cut = cutDuring(flash, nth, nth, () => mount(flash, { grow: true }));
      expectOneOf(mount(flash), new Map([["a", bytes(60)]]));
      mount(flash, { grow: true }).writeFile("b", bytes(20_000));
      const { operations } = flash.power;
      expect([mount(flash, { grow: true }).usage().totalBytes, flash.power.operations]).toEqual([32_768, operations]);
      expect(mount(flash).check()).toMatchObject({ problems: [], files: 2 });
    }
  });

  test("a mount from before the volume grew writes no more", () => {
    const flash = new SimulatedFlash({ size: "32K", blockLength: 512 });
    const old = mount(slice(flash, 0, 8), { formatIfBlank: true });
    old.writeFile("a", bytes(2000));
    const grown = mount(flash, { grow: true });
    grown.writeFile("b", bytes(5000));
    grown.createDirectory("d");
    grown.writeFile("d/c", bytes(5));
    expect(failure(() => old.writeFile("a", bytes(600)))).toBe("ELAYOUT");
    expect(mount(flash).check()).toMatchObject({ problems: [], files: 3 });
  });
});

test("with inlineMax, no way of writing leaves a longer file inline", () => {
  const { flash, files } = newVolume();
  for (const path of ["cut", "edited", "appended"]) files.writeFile(path, bytes(100));
  const limited = mount(flash, { inlineMax: 16 });
  const blocksTaken = (work: () => void) => {
    const before = limited.usage().usedBytes;
    work();
    return (limited.usage().usedBytes - before) / 4096;
  };
  const edit = (path: string, change: (file: ReturnType<typeof files.openFile>) => void) => () => {
    const file = limited.openFile({ path, mode: "r+" });
    change(file);
    file.close();
  };
  const works = [
    () => limited.writeFile("short", bytes(16)),
    () => limited.writeFile("long", bytes(17)),
    edit("cut", (file) => file.setSize(50)),
    edit("edited", (file) => file.write(bytes(1), 0)),
    () => limited.appendFile("appended", bytes(1)),
    edit("long", (file) => file.setSize(16)),
  ];
  expect(works.map(blocksTaken)).toEqual([0, 1, 1, 1, 1, -1]);
  expect(["cut", "edited"].map((path) => Buffer.from(files.readFile(path)))).toEqual([bytes(50), bytes(100)]);
});

describe("salvage", () => {
  test("gives the later commits of a damaged directory, refuses the data that may be wrong, and writes nothing", () => {
    const { flash, files } = newVolume();
    files.createDirectory("d");
    for (const name of ["before", "struck", "after"]) files.writeFile(`d/${name}`, bytes(20));
    flash.cells.poke(Buffer.from(flash.cells.peek()).indexOf("struck") + 12, Buffer.from("decay"));
    const { operations } = flash.power;
    expect(() => mount(flash, { formatIfBlank: true })).toThrow(/has decayed.*salvage/);
    const left = mount(flash, { salvage: true, formatIfBlank: true, grow: true });
    expect([...left.scan("d")].map((name) => [name, failure(() => left.readFile(`d/${name}`))])).toEqual([
      ["after", undefined],
      ["before", undefined],
      ["struck", "ECORRUPT"],
    ]);
    expect(left.check().problems[0]).toMatch(/^\/d: .* has decayed/);
    const changes = [
      () => left.writeFile("a", bytes(1)),
      () => left.writeFile("a", bytes(5000)),
      () => left.delete("d/after"),
      () => left.move("d", "e"),
      () => left.createDirectory("e"),
      () => left.openFile({ path: "d/after", mode: "w" }),
    ];
    expect(changes.map(failure)).toEqual(changes.map(() => "EROFS"));
    expect(flash.power.operations).toBe(operations);
  });

  test("never formats", () => {
    const flash = new SimulatedFlash({ size: "64K" });
    expect(failure(() => mount(flash, { salvage: true, formatIfBlank: true }))).toBe("ENOFS");
  });
});

test("a move that would put a path out of reach is refused, and one that just fits is not", () => {
  const { files } = newVolume();
  let path = "top";
  for (const name of ["top", "top/first", "top/first/inner"]) files.createDirectory(name);
  for (let depth = 0; depth < 4; depth++) files.createDirectory((path += `/${"ü".repeat(100)}${"d".repeat(55)}`));
  const file = `${path}/${"f".repeat(250)}`;
  files.writeFile(file, bytes(10));
  const longest = "t".repeat(1023 - file.length + 3);
  expect(failure(() => files.move("top", `${longest}t`))).toBe("ENAMETOOLONG");
  files.move("top", longest);
  expect(files.readFile(longest + file.slice(3)).byteLength).toBe(10);
  const deepest = files.openDirectory({ path: longest + path.slice(3) });
  expect(failure(() => deepest.writeFile("f".repeat(251), bytes(1)))).toBe("ENAMETOOLONG");
});

test("any wrong value, as any argument or receiver of any call, gives a result or a coded error", async () => {
  const { flash, files } = newVolume();
  files.writeFile("kept", bytes(2000));
  files.writeFile("a", bytes(10));
  const wrong = [undefined, null, -1, NaN, 1n, Symbol(), {}, Object.create(null), () => {}, [Symbol()], flash.cells];
  const options = (...keys: string[]) => keys.flatMap((key) => wrong.map((value) => ({ path: "a", [key]: value })));
  const values = [...wrong, ...options("path", "mode", "format", "version", "blockSize", "writeAlign", "inlineMax")];
  const uncoded: string[] = [];
  const attempt = async (name: string, work: () => unknown) => {
    try {
      await work();
    } catch (error) {
      if (typeof (error as { code?: unknown }).code !== "string") uncoded.push(`${name}: ${error}`);
    }
  };
  const calls: [() => object, Record<string, unknown[]>][] = [
    [() => ({ mount, format, keyValue }), { mount: [flash, {}], format: [flash.clone(), {}], keyValue: [files] }],
    [() => files, { openFile: [{ path: "a" }], openDirectory: [{ path: "" }], delete: ["b"], move: ["b", "c", files] }],
    [() => files, { status: ["a"], createDirectory: ["d"], scan: [""], readFile: ["a"], eraseAhead: [0] }],
    [() => files, { writeFile: ["a", bytes(1)], appendFile: ["a", bytes(1)], usage: [], check: [] }],
    [() => files.openDirectory({ path: "" }), { close: [] }],
    [() => files.scan(), { next: [], return: [] }],
    [() => files.openFile({ path: "a", mode: "r+" }), { read: [1, 0], write: [bytes(1), 0], setSize: [1] }],
    [() => files.openFile({ path: "a" }), { status: [], flush: [], close: [] }],
    [() => keyValue(files), { open: [{ path: "app" }] }],
    [() => keyValue(files).open({ path: "app" }), { write: ["k", bytes(1)], read: ["k", bytes(1)], close: [] }],
  ];
  for (const [make, methods] of calls) {
    for (const [name, words] of Object.entries(methods)) {
      for (const value of values) {
        const receiver = make() as Record<string, (...words: unknown[]) => unknown>;
        await attempt(`${name}'s receiver`, () => receiver[name].apply(value, words));
        for (const index of words.keys()) {
          await attempt(`${name}'s argument ${index}`, () => receiver[name](...words.with(index, value)));
        }
      }
    }
  }
  expect([...new Set(uncoded)]).toEqual([]);
  expect(Buffer.from(mount(flash).readFile("kept"))).toEqual(bytes(2000));
  expect(() => mount(flash.cells as never)).toThrow(/needs a Flash object, such as partition/);
});
