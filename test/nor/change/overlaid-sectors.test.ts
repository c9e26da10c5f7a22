import { describe, expect, it } from "vitest";
import type { ChipDescription } from "../../../src/sim/index.js";
import { failureOf, KIB, MIB, open, record } from "../support.js";

const BLOCK = 256 * KIB;
const TOP = 64 * MIB - BLOCK;

/** Marks each 4 KiB of a large sector, and one more on each side, to see which an erase clears. */
function filled(description: ChipDescription, start: number) {
  const { chip, nor } = open(description);
  const pieces = Array.from({ length: 66 }, (_, index) => start + (index - 1) * 4 * KIB).filter(
    (at) => at >= 0 && at < 64 * MIB,
  );
  for (const at of pieces) chip.cells.poke(at, Uint8Array.of(0));
  const erased = () => pieces.filter((at) => chip.cells.peek(at, 1)[0] === 0xff);
  const within = (from: number, length: number) => pieces.filter((at) => at >= from && at < from + length);
  return { chip, nor, erased, within };
}

describe.each<[string, ChipDescription, number, number]>([
  ["s25fs512s at the bottom", { preset: "s25fs512s" }, 0, 32 * KIB],
  ["s25fs512s at the top", { preset: "s25fs512s", registers: { sr2: 0x04 } }, TOP, 32 * KIB],
  ["s25fs512s with no table to locate them", { preset: "s25fs512s", sfdp: false }, 0, 32 * KIB],
  ["s25hl512t at the bottom", { preset: "s25hl512t" }, 0, 128 * KIB],
  ["s28hs512t at the top", { preset: "s28hs512t", registers: { sr2: 0x04 } }, TOP, 128 * KIB],
])("small sectors that overlay a large one on %s", (_, description, start, smallSize) => {
  const small = start === 0 ? 0 : start + BLOCK - smallSize;
  const rest = start === 0 ? smallSize : start;

  it("get erases of their own when the large sector is erased", () => {
    const { chip, nor, erased, within } = filled(description, start);
    nor.erase(start, BLOCK);
    expect(erased()).toEqual(within(start, BLOCK));
    expect([chip.counts.erases, chip.violations]).toEqual([smallSize / (4 * KIB) + 1, []]);
  });

  it("erase singly, and stay when the rest of the large sector is erased", () => {
    const { nor, erased, within } = filled(description, start);
    nor.erase(rest, BLOCK - smallSize);
    expect(erased()).toEqual(within(rest, BLOCK - smallSize));
    nor.erase(small + 4 * KIB, 4 * KIB);
    expect(erased()).toHaveLength((BLOCK - smallSize) / (4 * KIB) + 1);
    expect(erased()).toContain(small + 4 * KIB);
  });

  it("do not make a small erase possible elsewhere", () => {
    const { nor, erased } = filled(description, start);
    expect(nor.info.eraseSize).toBe(BLOCK);
    for (const [address, length] of [
      [rest, 4 * KIB],
      [MIB, 4 * KIB],
      [start, BLOCK - 4 * KIB - (start && smallSize)],
    ])
      expect(failureOf(() => nor.erase(address, length)).code).toBe("EALIGN");
    expect(erased()).toEqual([]);
  });
});

describe("overlaid sectors", () => {
  it.each(["s25fs512s", "s25hl512t"])("of %s are not configured away by the driver", (preset) => {
    const { chip, nor } = open(preset, { lines: 4 });
    nor.erase(0, BLOCK);
    nor.close();
    expect([chip.counts.storedWrites, chip.register("cr3") & 0x08]).toEqual([0, 0]);
  });

  it("are absent from a chip that is configured as uniform", () => {
    const { chip, nor } = open({ preset: "s25hl512t", registers: { cr3: 0x08 } });
    const heard = record(chip);
    nor.erase(0, BLOCK);
    expect(heard.filter(({ name }) => name === "erase")).toHaveLength(1);
    expect(failureOf(() => nor.erase(0, 4 * KIB)).code).toBe("EALIGN");
  });
});
