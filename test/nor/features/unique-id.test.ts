import { describe, expect, it } from "vitest";
import type { ChipDescription } from "../../../src/sim/index.js";
import { expectStores, failureOf, KIB, open, usedChip } from "../support.js";

describe("the unique ID", () => {
  it.each<ChipDescription>([
    ...["w25q64jv", "w25q128jvm", "w25q256fv", "w25q256jv", "w25q01jv", "gd25q32", "is25lp256", "mt25ql256a"]
      .concat(["mt35xu512aba", "s25hl512t", "s28hs512t"])
      .map((preset) => ({ preset })),
    { preset: "w25q256jv", registers: { sr3: 0x02 } },
    { id: "856016", sfdp: { words: 9 } },
    { id: "684018", sfdp: { words: 9 } },
    { id: "204018", sfdp: { words: 16 } },
  ])("of %j is the chip's own, in any mode", (description) => {
    for (const lines of [1, 8] as const) {
      const rig = open(usedChip({ ...description, serial: lines }), { lines, dtr: true }, { statefulModes: true });
      expect(rig.nor.uniqueId()).toEqual(rig.chip.uniqueId);
      expectStores(rig, 4 * KIB);
    }
  });

  it("is not made up for a clone that does not answer", () => {
    const { nor } = open({ preset: "w25q64jv", uniqueId: false });
    expect(failureOf(() => nor.uniqueId()).code).toBe("ENOTSUP");
  });
});
