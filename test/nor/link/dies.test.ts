import { describe, expect, it } from "vitest";
import type { ChipDescription } from "../../../src/sim/index.js";
import { blank, expectStores, failureOf, KIB, MIB, open, pattern, readBytes, record, usedChip } from "../support.js";

/** Its tables say that erasing by the die is quicker than by sectors. */
const QUICK_DIES = {
  preset: "mt25qu01g",
  sfdp: { words: 16, claims: { chipEraseUs: 60e6 } },
  slowness: 0.001,
} as const;

const parts: [string, ChipDescription, number, number][] = [
  ["w25q01jv", { preset: "w25q01jv" }, 2, 64 * MIB],
  ["w25q02jv", { id: "ef7022", sfdp: { words: 16 } }, 4, 64 * MIB],
  ["w25m512jv", { preset: "w25m512jv" }, 2, 32 * MIB],
  ["n25q00", { id: "20ba21", sfdp: { words: 9 } }, 4, 32 * MIB],
  ["mt25qu01g", QUICK_DIES, 2, 64 * MIB],
  ["mt35xu02g", { id: "2c5b1c", sfdp: { words: 20, claims: QUICK_DIES.sfdp.claims } }, 4, 64 * MIB],
  ["s25hl02gt", { id: "342a1c0f0090", sfdp: { words: 20 } }, 2, 128 * MIB],
  ["s28hs02gt", { id: "345b1c", sfdp: { words: 20, claims: QUICK_DIES.sfdp.claims } }, 2, 128 * MIB],
];

describe.each(parts)("%s", (_, description, dies, dieSize) => {
  describe.each([1, 8] as const)("on a bus of %i lines", (lines) => {
    const openPart = (slowness = 1) =>
      open(usedChip({ ...description, slowness }), { lines, dtr: true }, { statefulModes: true });

    it("writes, reads and erases across every boundary between dies", async () => {
      const rig = openPart();
      const { chip, nor } = rig;
      const { sizeBytes, eraseSize } = nor.info;
      expect(sizeBytes).toBe(dies * dieSize);
      for (let edge = dieSize; edge < sizeBytes; edge += dieSize) {
        expectStores(rig, edge - 304, 608);
        await nor.eraseAsync(edge - eraseSize, 2 * eraseSize);
        expect([chip.busy, chip.cells.peek(edge - 304, 608)]).toEqual([false, blank(608)]);
      }
      expect([readBytes(nor, 0, 64), chip.violations]).toEqual([pattern(64), []]);
    });

    it("erases one die and no other, and then all", () => {
      const { chip, nor } = openPart(0.001);
      const edges = [dieSize - 16, dieSize, 2 * dieSize - 16, dies * dieSize - 16];
      const erased = () => edges.map((at) => chip.cells.peek(at, 1)[0] === 0xff);
      for (const at of edges) chip.cells.poke(at, new Uint8Array(16));
      nor.erase(dieSize, dieSize);
      expect([chip.busy, ...erased()]).toEqual([false, false, true, true, dies === 2]);
      expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
      nor.erase(0, dies * dieSize);
      expect([chip.busy, ...erased()]).toEqual([false, true, true, true, true]);
      expect(chip.violations).toEqual([]);
    });
  });

  it("is opened only once its last die has finished erasing", () => {
    const chip = usedChip(description).enter("erasing");
    expect(readBytes(open(chip).nor, 0, 64)).toEqual(pattern(64));
    expect(chip.violations).toEqual([]);
  });
});

describe("several dies", () => {
  it("are erased by the die where the chip has that command", () => {
    const { chip, nor } = open(QUICK_DIES);
    const heard = record(chip);
    nor.erase(0, 128 * MIB);
    expect(heard.filter(({ name }) => name.includes("erase"))).toMatchObject([
      { opcode: 0xc4, address: 0 },
      { opcode: 0xc4, address: 64 * MIB },
    ]);
    expect(chip.states).toEqual([]);
  });

  it("leave no mode, and can be erased and use their OTP memory, after a die erase was refused", () => {
    const { chip, nor } = open(usedChip(QUICK_DIES));
    chip.cells.poke(64 * MIB, pattern(16));
    nor.lock(127 * MIB, MIB);
    expect(failureOf(() => nor.erase(64 * MIB, 64 * MIB)).code).toBe("EPROTECTED");
    nor.prepareForSleep();
    expect(chip.states).toEqual([]);
    nor.reset();
    nor.writeOtp(pattern(8), 8);
    nor.unlock(127 * MIB, MIB);
    nor.erase(64 * MIB, 64 * MIB);
    const otp = new Uint8Array(16);
    open(chip).nor.readOtp(otp, 0);
    expect(otp).toEqual(Uint8Array.of(...blank(8), ...pattern(8)));
    expect([chip.cells.peek(0, 64), chip.cells.peek(64 * MIB, 16), chip.violations]).toEqual([
      pattern(64),
      blank(16),
      [],
    ]);
  });

  it("have all finished a status write before the next command", () => {
    const rig = open(usedChip("w25q01jv"), { lines: 4 });
    rig.nor.lock(0, MIB);
    expect(rig.chip.busy).toBe(false);
    expectStores(rig, 64 * MIB + KIB);
  });

  it("report a failure of the second die", () => {
    const { chip, nor } = open(usedChip({ id: "342a1c0f0090", sfdp: { words: 20 } }));
    chip.cells.wearOut(200 * MIB, "program");
    expect(failureOf(() => nor.write(new Uint8Array(16), 200 * MIB)).code).toBe("EPROGRAM");
    expectStores({ chip, nor }, 201 * MIB);
  });
});
