import { describe, expect, it } from "vitest";
import { changeLayout, type LayoutChange, storeLayout } from "../../src/layout/index.js";
import { Journal } from "../../src/ota/journal.js";
import type { SimulatedFlash } from "../../src/sim/index.js";
import { type Layout, partition, type Partitions } from "../../src/storage/index.js";
import { pattern } from "../nor/support.js";
import { expectRefused, firmwareOn, PRECIOUS, updateOn } from "../storage/support.js";
import { chipOn, filesOf, newFlash, sweep } from "./support.js";

const FROM = { keep: "16K", files: "48K", update: "32K" };

const CHANGES: [string, Layout, string[]][] = [
  ["files grow", { keep: "16K", files: "80K", update: "32K" }, ["update"]],
  ["files shrink", { keep: "16K", files: "32K", update: "rest" }, ["files", "update"]],
  ["a swap", { keep: "16K", update: "48K", files: "32K" }, ["files", "update"]],
  ["a block later", { keep: "16K", log: "4K", files: "48K", update: "32K" }, ["files", "update"]],
  ["a neighbour grows", { keep: "32K", files: "32K", update: "32K" }, ["files"]],
];

const SMALLER = { from: FROM, to: CHANGES[1][1], lose: CHANGES[1][2] };

const OLD = pattern(5000);
const NEW = pattern(5000, 2);

const expectBytes = (read: ArrayBuffer, expected: Uint8Array) => expect(Buffer.from(read).equals(expected)).toBe(true);

const journalOf = (storage: Partitions): Journal => new Journal(storage.open({ path: "update" }));

describe.each([
  ["with", storeLayout],
  ["without", partition],
])("a change of layout %s a table", (_, divide) => {
  /** A chip with a volume in "keep" and in "files", and an update that was on trial and has been confirmed. */
  function used(layout: Layout = FROM, writeAlign = 1): SimulatedFlash {
    const flash = newFlash(writeAlign);
    const storage = divide(chipOn(flash), layout);
    for (const path of ["keep", "files"]) filesOf(storage, path).writeFile("old", OLD);
    updateOn(storage.open({ path: "update" }));
    for (const state of ["trial", "confirmed"] as const) journalOf(storage).write({ state });
    storage.open({ path: "update" }).write(pattern(8192), 20480);
    return flash;
  }
  const boot = (flash: SimulatedFlash, change: LayoutChange): Partitions =>
    divide(chipOn(flash), changeLayout(chipOn(flash), change));

  function expectChanged(flash: SimulatedFlash, change: LayoutChange): void {
    if (changeLayout(chipOn(flash), change) === change.from) {
      // What an updater does on hearing from its installer.
      journalOf(divide(chipOn(flash), change.from)).write({ state: "confirmed" });
      expect([...filesOf(divide(chipOn(flash), change.from))]).toEqual(["old"]);
    }
    const storage = boot(flash, change);
    const keeps = (name: string): boolean => !change.lose?.includes(name);
    expectBytes(filesOf(storage, "keep").readFile("old"), OLD);
    expect([...filesOf(storage)]).toEqual(keeps("files") ? ["old"] : []);
    filesOf(storage).writeFile("new", NEW);
    const count = updateOn(storage.open({ path: "update" }));
    expect(count).toBe(keeps("update") ? 2 : 1);
    for (let boots = 0; boots < 2; boots++) {
      flash.power.restart();
      const later = boot(flash, change);
      expectBytes(filesOf(later).readFile("new"), NEW);
      expect(journalOf(later).get("securityCounter")).toBe(count);
    }
  }

  it.each(CHANGES)("is made once, and keeps what stays, through a cut anywhere: %s", (_, to, lose) => {
    const change = { from: FROM, to, lose };
    const flash = used();
    const cuts = sweep(
      flash,
      3,
      (cut) => boot(cut, change),
      (cut) => expectChanged(cut, change),
    );
    expect(cuts).toBeGreaterThan(7);
    expectChanged(flash, change);
    const { operations } = flash.power;
    boot(flash, change);
    expect(flash.power.operations).toBe(operations);
  });

  it("may move a volume a block earlier, on a chip whose units are programmed once", () => {
    const from = { keep: "16K", log: "4K", files: "48K", update: "32K" };
    const change = { from, to: { ...FROM, files: "52K" }, lose: ["log", "files"] };
    const flash = used(from, 16);
    sweep(
      flash,
      3,
      (cut) => boot(cut, change),
      (cut) => expectChanged(cut, change),
    );
    expectChanged(flash, change);
    expect(flash.violations).toEqual([]);
  });

  it("leaves a blank chip, and one that began with the new layout, alone", () => {
    const flash = newFlash();
    expect(changeLayout(chipOn(flash), SMALLER)).toBe(SMALLER.to);
    expect(flash.power.operations).toBe(0);
    const fresh = used(SMALLER.to);
    const { operations } = fresh.power;
    expect([...filesOf(boot(fresh, SMALLER))]).toEqual(["old"]);
    expect(fresh.power.operations).toBe(operations);
  });

  it("waits while an update is on trial", () => {
    const flash = used();
    for (const state of ["installing", "trial", "reverting"] as const) {
      journalOf(divide(chipOn(flash), FROM)).write({ state });
      const { operations } = flash.power;
      expect([changeLayout(chipOn(flash), SMALLER), flash.power.operations]).toEqual([FROM, operations]);
    }
    journalOf(divide(chipOn(flash), FROM)).write({ state: "confirmed" });
    expect(changeLayout(chipOn(flash), SMALLER)).toBe(SMALLER.to);
  });

  it("erases nothing that is not named", () => {
    const flash = used();
    const memory = chipOn(flash);
    expect(expectRefused(flash, () => changeLayout(memory, { ...SMALLER, lose: ["update"] }))).toMatch(
      /"files" was 48 KiB at 4000h.*32 KiB at 4000h.*lose/,
    );
    for (const change of [
      undefined,
      null,
      {},
      { from: FROM },
      { ...SMALLER, lose: "files" },
      { ...SMALLER, lose: ["file"] },
      { ...SMALLER, to: 1 },
    ])
      expectRefused(flash, () => changeLayout(memory, change as never), "EINVAL");
    const { operations } = flash.power;
    changeLayout(memory, { from: FROM, to: FROM, lose: ["keep", "files"] });
    expect(flash.power.operations).toBe(operations);
  });

  it("erases nothing on a chip that has neither layout", () => {
    const flash = used({ keep: "32K", files: "48K", update: "32K" });
    const { operations } = flash.power;
    expectRefused(flash, () => filesOf(boot(flash, SMALLER)));
    expect(flash.power.operations).toBe(operations);
  });
});

describe("a change of layout", () => {
  const swap = { from: { a: "16K", b: "16K" }, to: { b: "16K", a: "16K" }, lose: ["a", "b"] };

  it("needs a table to swap equal partitions, and then erases raw ones too", () => {
    const flash = newFlash();
    const memory = chipOn(flash);
    expectRefused(flash, () => changeLayout(memory, swap), "ENOTSUP");
    storeLayout(memory, swap.from).open({ path: "a" }).write(pattern(8), 0);
    const b = storeLayout(memory, changeLayout(memory, swap)).open({ path: "b" });
    expect(new Int32Array(b.read(4, 0))[0]).toBe(-1);
  });

  it("keeps old firmware out of a half-erased partition, if there is a table", () => {
    const flash = newFlash();
    filesOf(storeLayout(chipOn(flash), FROM)).writeFile("old", PRECIOUS);
    const seen = new Set<string>();
    sweep(
      flash,
      2,
      (cut) => changeLayout(chipOn(cut), SMALLER),
      (cut) => {
        try {
          expectBytes(filesOf(partition(chipOn(cut), FROM)).readFile("old"), PRECIOUS);
          seen.add("whole");
        } catch (error) {
          seen.add((error as { code: string }).code);
        }
      },
    );
    expect([...seen]).toEqual(["whole", "ELAYOUT"]);
  });

  it("does not grow a partition over a volume or a partition that it was not told of", () => {
    const flash = newFlash();
    const memory = chipOn(flash);
    const change = { from: { files: "16K" }, to: { files: "128K" } };
    const other = { other: { address: "64K", size: "32K" } };
    storeLayout(memory, change.from);
    firmwareOn(memory).fill(other, "other");
    expectRefused(flash, () => changeLayout(memory, change));
    storeLayout(memory, other);
    expectRefused(flash, () => changeLayout(memory, change));
  });

  it("leaves a later layout alone, though that has every partition of the old one", () => {
    const memory = chipOn(newFlash());
    const later = { files: "64K", log: "16K" };
    filesOf(storeLayout(memory, later)).writeFile("kept", pattern(10));
    changeLayout(memory, { from: { files: "64K" }, to: { files: "32K" }, lose: ["files"] });
    expect([...filesOf(storeLayout(memory, later))]).toEqual(["kept"]);
  });

  it("without a table, takes the old volume's image in a new partition for data", () => {
    const flash = newFlash();
    const memory = chipOn(flash);
    const { fill, flashOf, expectIntact } = firmwareOn(memory);
    const change = { from: { files: "32K" }, to: { backup: "64K", files: "32K" }, lose: ["files"] };
    fill(change.from);
    const image = flash.cells.peek(0, 32768);
    fill(changeLayout(memory, change));
    flashOf(change.to, "backup").write(image, 0);
    expectIntact(changeLayout(memory, change));
    expect(flash.cells.peek(0, 32768)).toEqual(image);
  });
});
