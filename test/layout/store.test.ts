import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { crc32 } from "../../src/base/kernels/index.js";
import { format } from "../../src/files/index.js";
import { changeLayout, storeLayout } from "../../src/layout/index.js";
import { Random } from "../../src/sim/random.js";
import { type Layout, partition, type Partitions, stripe } from "../../src/storage/index.js";
import { readTable } from "../../src/storage/table.js";
import { blank, KIB, open, pattern } from "../nor/support.js";
import { expectRefused, firmwareOn, updateOn } from "../storage/support.js";
import { chipOn, filesOf, newFlash, SIZE, sweep, TABLE_AT } from "./support.js";

const LAYOUT = { factory: "8K", files: "64K", update: "rest" };
const SAMPLE = Buffer.from(
  readFileSync(new URL("stored/table-1.hex", import.meta.url), "utf8").replace(/\s/g, ""),
  "hex",
);

const placesOf = (storage: Partitions) =>
  [...storage].map((path) => storage.open({ path }).status()).map(({ address, size }) => [address / KIB, size / KIB]);

function tabled(layout: Layout = LAYOUT) {
  const flash = newFlash();
  const memory = chipOn(flash);
  return { flash, memory, storage: storeLayout(memory, layout), ...firmwareOn(memory) };
}

function withCrc(bytes: Uint8Array): Uint8Array {
  new DataView(bytes.buffer).setInt32(4, ~crc32(-1, bytes, 8, bytes.length - 8), true);
  return bytes;
}

describe("the partition table", () => {
  it("has the bytes of the stored sample, twice, and the sample still opens", () => {
    const { flash } = tabled();
    const old = newFlash();
    for (const at of [TABLE_AT, TABLE_AT + 4096]) {
      expect(Buffer.from(flash.cells.peek(at, SAMPLE.length))).toEqual(SAMPLE);
      old.cells.poke(at, SAMPLE);
    }
    expect(storeLayout(chipOn(old), LAYOUT).isStored).toBe(true);
    expect(old.counts).toMatchObject({ programs: 0, erases: 0 });
  });

  it('moves no partition, and only shortens a last "rest"', () => {
    expect(placesOf(tabled().storage).flat()).toEqual([0, 8, 8, 64, 72, 176]);
    const { flash, memory } = tabled({});
    expectRefused(flash, () => storeLayout(memory, { files: "rest", tail: "8K" }), "ENOSPC");
  });

  it.each(["w25q64jv", "s25hl512t"])("is kept on a %s, and on two in parallel", (preset) => {
    const [one, first, second] = [0, 1, 2].map(() => open(preset, { lines: 4 }));
    for (const memory of [one.nor, stripe([first.nor, second.nor])]) {
      expect(storeLayout(memory, { files: "2M", log: "rest" }).isStored).toBe(true);
      expect(() => partition(memory, { log: "2M" }).open({ path: "log" }).eraseBlock(0)).toThrow("partition table");
    }
    expect([one, first, second].flatMap(({ chip }) => chip.violations)).toEqual([]);
  });

  it.each<[string, Layout, string]>([
    ["a raw partition that is larger", { factory: "12K" }, "factory"],
    ["a raw partition that is smaller", { factory: "4K" }, "factory"],
    ["another name", { log: "8K" }, "log"],
    ["other blocks", { factory: { size: "8K", blockLength: "8K" } }, "factory"],
    ["a move", { update: "rest" }, "update"],
  ])("refuses %s, whether or not the firmware asks for it", (_, layout, path) => {
    const { flash, memory } = tabled();
    const asked = storeLayout(memory, layout);
    expect(asked.isStored).toBe(false);
    for (const storage of [asked, partition(memory, layout)]) {
      const message = expectRefused(flash, () => storage.open({ path }).eraseBlock(0));
      expect(message).toMatch(/table that gives "factory" 8 KiB at 00h.*the layout gives/);
      expectRefused(flash, () => filesOf(storage, path));
      expect(storage.open({ path }).read(4, 0).byteLength).toBe(4);
    }
  });

  it("lets firmware that knows of no table use the same layout, and is never written over its volume", () => {
    const layout = { factory: "8K", files: "rest" };
    const { flash, memory, storage, fill, expectIntact, flashOf } = tabled(layout);
    filesOf(storage).writeFile("a", pattern(10));
    expect([...filesOf(partition(memory, layout))]).toEqual(["a"]);
    format(flashOf(layout, "files"));
    fill(layout);
    flash.cells.poke(TABLE_AT, pattern(4096));
    const again = storeLayout(memory, layout);
    expect([again.isStored, placesOf(again)[1]]).toEqual([false, [8, 248]]);
    expect(flash.cells.peek(TABLE_AT, 4096)).toEqual(pattern(4096));
    expectIntact(layout);
  });

  it("takes in partitions in free space, and keeps others off its own blocks", () => {
    const { flash, memory, flashOf } = tabled({ files: "64K" });
    expect(storeLayout(memory, { log: { address: "128K", size: "8K" } }).isStored).toBe(true);
    expect(readTable(memory)[0]?.entries?.map(({ name }) => name)).toEqual(["files", "log"]);
    expect(storeLayout(memory, { files: "64K" }).isStored).toBe(true);
    expectRefused(flash, () => flashOf({ top: { address: "200K", size: "rest" } }, "top").eraseBlock(0));
  });

  it("is adopted by a chip in use that has room", () => {
    const memory = chipOn(newFlash());
    const { fill, update, expectIntact } = firmwareOn(memory);
    const layout = { files: "64K", update: "64K", log: "rest" };
    fill(layout);
    update(layout);
    const storage = storeLayout(memory, layout);
    expect([storage.isStored, updateOn(storage.open({ path: "update" }))]).toEqual([true, 2]);
    expectIntact(layout);
  });

  it.each<[string, Layout, (firmware: ReturnType<typeof firmwareOn>) => void]>([
    ["a volume reaches the end", { files: "rest" }, ({ fill }) => fill({ files: "rest" })],
    ["another layout's volume does", { a: "8K" }, ({ fill }) => fill({ files: { address: "64K", size: "rest" } })],
    ["the updater's slots do", LAYOUT, ({ update }) => update(LAYOUT)],
    ["a raw rest is in use", { log: "rest" }, ({ flashOf }) => flashOf({ log: "rest" }, "log").write(pattern(4), 9)],
    [
      "a byte is there",
      { a: "8K" },
      ({ flashOf }) => flashOf({ all: "rest" }, "all").write(Uint8Array.of(1), SIZE - 1),
    ],
    ["the layout is wrong", { files: "32K" }, ({ fill }) => fill({ files: "64K" })],
  ])("is not written where %s", (_, layout, use) => {
    const flash = newFlash();
    const memory = chipOn(flash);
    use(firmwareOn(memory));
    const { operations } = flash.power;
    const storage = storeLayout(memory, layout);
    expect([storage.isStored, flash.power.operations]).toEqual([false, operations]);
    expect(placesOf(storage)).toEqual(placesOf(partition(memory, layout)));
  });

  it.each([1, 16])("survives two cuts while it is first written, in units of %i", (writeAlign) => {
    const layout = { factory: "8K", files: "rest" };
    const boot = (flash: ReturnType<typeof newFlash>) => storeLayout(chipOn(flash), layout);
    const check = (flash: ReturnType<typeof newFlash>): void => {
      for (let boots = 0; boots < 3; boots++, flash.power.restart()) expect(boot(flash).isStored).toBe(true);
      expect([...filesOf(boot(flash))]).toEqual([]);
    };
    // A unit that may be programmed only once cannot be firmed up, so there the second cut may cost the table.
    const then =
      writeAlign > 1 ? check : (flash: ReturnType<typeof newFlash>) => (sweep(flash, 4, boot, check), check(flash));
    expect(sweep(newFlash(writeAlign), 24, boot, then)).toBe(2);
  });

  it("outlasts two cuts in a row that each leave a copy marginal", () => {
    const { flash } = tabled({ files: "64K" });
    const add = (cut: ReturnType<typeof newFlash>) => storeLayout(chipOn(cut), { files: "64K", log: "8K" });
    for (let seed = 0; seed < 40; seed++) {
      for (let first = 1; first <= 5; first++) {
        const cut = flash.clone();
        cut.power.cutAt(first, { tear: "weak", marginal: true, seed });
        expect(() => add(cut)).toThrow("power");
        cut.power.restart();
        sweep(
          cut,
          1,
          (again) => storeLayout(chipOn(again), { files: "64K", log: "8K", more: "8K" }),
          (again) => {
            for (let boots = 0; boots < 4; boots++, again.power.restart())
              expect(readTable(chipOn(again))[0]).toBeDefined();
          },
        );
      }
    }
  });

  it("mends a copy with any one bit flipped, and does with one if the other's block is worn", () => {
    const { flash } = tabled();
    for (let at = 0; at < 2 * SAMPLE.length; at++) {
      const copy = flash.clone();
      const address = TABLE_AT + (at % 2) * 4096 + (at >> 1);
      copy.cells.poke(address, Uint8Array.of(SAMPLE[at >> 1] ^ (1 << (at % 7))));
      expectRefused(copy, () => partition(chipOn(copy), { log: "8K" }).open({ path: "log" }).eraseBlock(0));
      expect(storeLayout(chipOn(copy), LAYOUT).isStored).toBe(true);
      expect(copy.cells.peek(address, 1)[0]).toBe(SAMPLE[at >> 1]);
    }
    flash.cells.poke(TABLE_AT, new Uint8Array(8));
    expect(storeLayout({ ...chipOn(flash), erase() {} }, LAYOUT).isStored).toBe(true);
  });

  it.each([0, 4096])("of a later format is ENOTSUP, and stays", (offset) => {
    const { flash, memory, flashOf } = tabled();
    const later = Uint8Array.from(SAMPLE);
    later[12] = 2;
    flash.cells.poke(TABLE_AT + offset, withCrc(later));
    expectRefused(flash, () => storeLayout(memory, LAYOUT), "ENOTSUP");
    expectRefused(flash, () => changeLayout(memory, { from: LAYOUT, to: {}, lose: Object.keys(LAYOUT) }), "ENOTSUP");
    expectRefused(flash, () => flashOf(LAYOUT, "update").eraseBlock(0), "ENOTSUP");
  });

  it("refuses what it cannot hold, and wrong arguments", () => {
    const flash = newFlash();
    const memory = chipOn(flash);
    const many = Object.fromEntries(Array.from({ length: 33 }, (_, index) => [`p${index}`, "4K"]));
    expectRefused(flash, () => storeLayout(memory, many), "ERANGE");
    for (const layout of [{ ["n".repeat(20)]: "4K" }, { é: "4K" }, undefined, null, "1M"])
      expectRefused(flash, () => storeLayout(memory, layout as never), "EINVAL");
    expectRefused(flash, () => storeLayout(flash as never, LAYOUT), "EINVAL");
    expect(storeLayout(memory, { ["n".repeat(19)]: "4K" }).isStored).toBe(true);
    expect(readTable(memory)[0]?.entries?.[0].name).toHaveLength(19);
  });

  it("gives only coded errors, and touches nothing else, whatever its blocks hold", () => {
    const random = new Random(7);
    const outcomes = new Set<string>();
    for (let turn = 0; turn < 600; turn++) {
      const flash = newFlash();
      const bytes = Uint8Array.from(SAMPLE);
      for (let flips = 1 + random.below(4); flips > 0; flips--) bytes[random.below(bytes.length)] = random.below(256);
      flash.cells.poke(TABLE_AT + 4096 * random.below(2), turn % 4 ? withCrc(bytes) : bytes);
      try {
        const storage = storeLayout(chipOn(flash), LAYOUT);
        storage.open({ path: "factory" }).eraseBlock(0);
        outcomes.add(`${storage.isStored}`);
      } catch (error) {
        outcomes.add((error as { code: string }).code);
      }
      expect(Buffer.from(flash.cells.peek(0, TABLE_AT)).equals(blank(TABLE_AT))).toBe(true);
    }
    expect([...outcomes].sort()).toEqual(["EINVAL", "ELAYOUT", "ENOTSUP", "false", "true"]);
  });
});
