import { expect, test } from "vitest";
import { format, mount } from "../../src/files/index.js";
import { SimulatedFlash } from "../../src/sim/index.js";
import { cutDuring, cutEverywhere, SHAPES, type Tally, throws, total } from "./support/cuts.js";
import { expectOneOf, KINDS } from "./support/model.js";

test("a cut anywhere, and again in recovery, leaves each operation whole or undone and the volume writable", () => {
  const tally: Tally = {};
  for (let seed = 0; total(tally) < 20_000 || seed < SHAPES.length; seed++) {
    cutEverywhere(SHAPES[seed % SHAPES.length], seed, 60, tally);
  }
  for (const kind of [...KINDS, "recovery"]) expect(tally[kind], kind).toBeGreaterThan(200);
});

test("a cut while formatting leaves the old volume whole, or the new one", () => {
  const old = new SimulatedFlash({ size: "32K" });
  const data = Buffer.alloc(5000, 7);
  mount(old, { formatIfBlank: true }).writeFile("a", data);
  const seen = new Set<number>();
  for (let seed = 0; seed < 200; seed++) {
    const flash = old.clone();
    cutDuring(flash, 1 + (seed % 9), seed, () => format(flash));
    seen.add(expectOneOf(mount(flash), new Map([["a", data]]), new Map()).size);
  }
  expect(seen).toEqual(new Set([0, 1]));
});

test("formatIfBlank finishes a first format that was cut after its first erase", () => {
  for (let seed = 0; seed < 200; seed++) {
    const flash = new SimulatedFlash({ size: "32K" });
    expect(cutDuring(flash, 2 + (seed % 6), seed, () => mount(flash, { formatIfBlank: true }))).toBe(true);
    mount(flash, { formatIfBlank: true }).writeFile("a", Buffer.from("a"));
    cutDuring(flash, 1, 0, () => {});
    expectOneOf(mount(flash), new Map([["a", Buffer.from("a")]]));
  }
});

test("an append never goes into a tail that a cut append may have touched, even if that reads as erased", () => {
  const flash = new SimulatedFlash({ size: "64K" });
  mount(flash, { formatIfBlank: true }).writeFile("log", Buffer.alloc(1000, 1));
  const tail = Buffer.from(flash.cells.peek()).indexOf(Buffer.alloc(1000, 1)) + 1000;
  // The first program is the mark, and the second the data.
  flash.power.cutAt(2, { tear: "before" });
  expect(throws(() => mount(flash).appendFile("log", Buffer.of(2)), "EPOWER")).toBe(true);
  flash.power.restart();
  mount(flash).writeFile("other", Buffer.of(0));
  mount(flash).appendFile("log", Buffer.of(3));
  expect(flash.cells.peek(tail, 1)[0]).toBe(0xff);
  expect(Buffer.from(mount(flash).readFile("log")).subarray(999)).toEqual(Buffer.of(1, 3));
});

test.each(["2.0", "2.1"] as const)("a %s commit that is torn after any byte is never taken for decay", (version) => {
  // Block numbers in the commit can look like the tags before a seal, so the new directories are in many places.
  const flash = new SimulatedFlash({ size: "128K", blockLength: 512 });
  const files = mount(flash, { formatIfBlank: true, version });
  let torn = 0;
  for (let turn = 0; turn < 130; turn++) {
    const before = flash.cells.peek(0, 1024);
    files.createDirectory("d");
    const after = flash.cells.peek(0, 1024);
    const start = after.findIndex((byte, at) => byte !== before[at]);
    // That is the mark. Where the commit follows it, the last bytes to change are its CRC and seal.
    const crc = after.findLastIndex((byte, at) => byte !== before[at]) - 4;
    for (let end = start + 1; crc - start < 60 && end <= crc; end++) {
      const copy = flash.clone();
      copy.cells.poke(end, before.subarray(end));
      expect(mount(copy).status("d").isDirectory()).toBe(false);
      torn++;
    }
    files.delete("d");
    if (turn === 60) files.writeFile("shift", Buffer.alloc(100));
  }
  expect(torn).toBeGreaterThan(2000);
});
