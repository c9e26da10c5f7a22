import { describe, expect, it } from "vitest";
import { type Layout, partition, stack, stripe } from "../../src/storage/index.js";
import { type DriverOptions, MIB, open } from "../nor/support.js";

const gd25s = (options?: DriverOptions) => open("gd25s512md", {}, options).nor;

function placeOf(layout: Layout, path: string, options?: DriverOptions) {
  const { address, size } = partition(gd25s(options), layout).open({ path }).status();
  return [address / MIB, size / MIB];
}

describe("a chip of which version 0.1.0 saw only the first die", () => {
  it("keeps every partition where that version put it", () => {
    expect(placeOf({ files: "rest", update: "2M" }, "update")).toEqual([30, 2]);
    expect(placeOf({ files: "1M", update: "rest" }, "update")).toEqual([1, 31]);
    for (const join of [stack, stripe]) expect(join([gd25s(), gd25s()]).info.sizeBytes).toBe(64 * MIB);
  });

  it("gives its second die to a layout that asks for it", () => {
    expect(placeOf({ files: "40M", update: "rest" }, "update")).toEqual([40, 24]);
    expect(placeOf({ files: "rest" }, "files", { override: { sizeBytes: 64 * MIB } })).toEqual([0, 64]);
  });
});
