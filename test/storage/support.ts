import { expect } from "vitest";
import { format, type FormatOptions, mount } from "../../src/files/index.js";
import { Journal } from "../../src/ota/journal.js";
import { checkLayout } from "../../src/base/flash.js";
import { type Layout, type Memory, partition, type PartitionFlash } from "../../src/storage/index.js";
import { failureOf, open, pattern } from "../nor/support.js";

/** A chip, and ways to use it as firmware would. Each call makes its partitions anew, as a boot does. */
export function bench(preset = "w25q64jv") {
  const rig = open(preset, { lines: 4 });
  return { ...rig, ...firmwareOn(rig.nor) };
}

export function firmwareOn(memory: Memory) {
  const flashOf = (layout: Layout, path: string): PartitionFlash => partition(memory, layout).open({ path });
  const files = (layout: Layout, path = "files") => mount(flashOf(layout, path), { formatIfBlank: true });
  return {
    flashOf,
    files,
    /** Makes a volume with one file. */
    fill(layout: Layout, path = "files", options?: FormatOptions): void {
      format(flashOf(layout, path), options);
      files(layout, path).writeFile("precious", PRECIOUS);
    },
    expectIntact: (layout: Layout, path = "files") =>
      expect(new Uint8Array(files(layout, path).readFile("precious"))).toEqual(PRECIOUS),
    /** Writes the journal once, as an updater's boot does. */
    update: (layout: Layout, path = "update"): number => updateOn(flashOf(layout, path)),
  };
}

export const PRECIOUS = pattern(9000);

/** Counts in the journal how often it has been written. */
export function updateOn(flash: PartitionFlash): number {
  checkLayout(flash, "update");
  const journal = new Journal(flash);
  journal.write({ securityCounter: journal.get("securityCounter") + 1 });
  return journal.get("securityCounter");
}

/** Expects `code`, with nothing programmed or erased, and returns the message. */
export function expectRefused(
  chip: { counts: { programs: number; erases: number } },
  task: () => unknown,
  code = "ELAYOUT",
): string {
  const { programs, erases } = chip.counts;
  const failure = failureOf(task);
  expect(failure).toMatchObject({ code });
  expect(chip.counts).toMatchObject({ programs, erases });
  return failure.message;
}
