import { describe, expect, it } from "vitest";
import { blank, expectStores, failureOf, KIB, MIB, open, pattern, record, usedChip } from "../support.js";

describe("SST's auto-increment programming", () => {
  it("takes every mix of odd and even starts and lengths, and always ends", () => {
    const { chip, nor } = open("sst25vf016b");
    let base = 0;
    for (const offset of [0, 1, 254, 255]) {
      for (const length of [0, 1, 2, 3, 4, 5, 259]) {
        const expected = blank(KIB);
        expected.set(pattern(length, base), offset);
        nor.write(expected, base + offset, offset, length);
        expect(Buffer.compare(chip.cells.peek(base, KIB), expected)).toBe(0);
        expect(chip.states).toEqual([]);
        base += KIB;
      }
    }
    expect(chip.violations).toEqual([]);
  });

  it("sends single bytes at odd ends and pairs between, each kind after a write enable of its own", () => {
    const { chip, nor } = open(usedChip("sst25vf016b"));
    const heard = record(chip);
    nor.write(pattern(6), KIB + 1);
    const writes = heard.map(({ opcode }) => opcode).filter((opcode) => opcode !== 0x05);
    expect(writes.slice(0, 8)).toEqual([0x06, 0x02, 0x06, 0xad, 0xad, 0x04, 0x06, 0x02]);
  });

  it("reaches the last byte, where the chip ends it by itself", () => {
    expectStores(open("sst25vf016b"), 2 * MIB - 7, 7);
  });

  it("stops at a lock, reports it, and has ended", () => {
    const { chip, nor } = open("sst25vf016b");
    nor.lock(MIB, MIB);
    expect(failureOf(() => nor.write(pattern(16), MIB - 8))).toMatchObject({ code: "EPROTECTED", bytesDone: 8 });
    expect(chip.cells.peek(MIB - 8, 16)).toEqual(Uint8Array.of(...pattern(8), ...blank(8)));
    expect(chip.states).not.toContain("auto-increment");
  });

  it("is ended after a bus error", () => {
    const { chip, bus, nor } = open("sst25vf016b");
    chip.listen(({ opcode }) => {
      if (opcode !== 0xad) return;
      chip.listen(undefined);
      bus.failAt(1);
    });
    expect(failureOf(() => nor.write(pattern(16), 0)).code).toBe("EIO");
    expectStores({ chip, nor }, KIB);
    expect(chip.states).toEqual([]);
  });

  it("is not used on the SST25VF064C, which has pages", () => {
    const rig = open({ id: "bf254b", size: "8M" });
    expectStores(rig, 256, 256);
    expect(rig.chip.counts.programs).toBe(1);
  });
});
