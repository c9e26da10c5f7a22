import { describe, expect, it } from "vitest";
import { SimulatedChip } from "../../../src/sim/index.js";
import { expectStores, failureOf, KIB, MIB, open, pattern, usedChip } from "../support.js";

describe("units that may be programmed only once", () => {
  it("are reported by the parts that have them, and by no other", () => {
    const alignments = ["s25hl512t", "s28hs512t", "w25q64jv"].map((preset) => open(preset).nor.info.writeAlign);
    expect(alignments).toEqual([16, 16, 1]);
  });

  describe.each([
    ["s25hl512t", 4],
    ["s28hs512t", 8],
  ] as const)("on %s", (preset, lines) => {
    it.each([undefined, 31, 45, 100, 200])(
      "are each programmed once under a transfer limit of %s",
      async (maxTransfer) => {
        for (const chip of [new SimulatedChip(preset), usedChip(preset)]) {
          const rig = open(chip, { lines, dtr: true, maxTransfer }, { statefulModes: true });
          expectStores(rig, MIB + 16, 1008);
          expectStores(rig, 2 * MIB + 3, 600);
          await rig.nor.writeAsync(pattern(600), 3 * MIB + 5);
          expect([chip.cells.peek(3 * MIB + 5, 600), chip.violations]).toEqual([pattern(600), []]);
        }
      },
    );
  });

  it("are not split for a bus that cannot send one whole", () => {
    expect(failureOf(() => open("s25hl512t", { maxTransfer: 16 })).code).toBe("ENOTSUP");
  });

  it("are not programmed again when a write has failed", () => {
    const { chip, nor } = open(
      { preset: "w25q64jv", writeAlign: 16 },
      { lines: 4 },
      { override: { writeAlign: 16 }, verify: true },
    );
    chip.cells.wearOut(4 * KIB, "program");
    expect(failureOf(() => nor.write(new Uint8Array(16), 4 * KIB)).code).toBe("EVERIFY");
    expect(chip.violations).toEqual([]);
  });
});
