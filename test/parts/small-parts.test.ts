// The sizes are written out, so that a slip in a series of the part table shows.
import { describe, expect, it } from "vitest";
import { blank, expectStores, failureOf, KIB, open, pattern } from "../nor/support.js";

describe("a small part without SFDP", () => {
  it.for<[string, string, number]>([
    ["sst25vf020b", "bf258c", 256],
    ["sst25pf040c", "620613", 512],
    ["sst25wf080b", "621614", 1024],
    ["at25df256", "1f400000", 32],
    ["at25df512c", "1f650100", 64],
    ["at25df011", "1f420000", 128],
    ["at25df021a", "1f430100", 256],
    ["at25df041b", "1f440200", 512],
    ["at25dq161", "1f860001", 2048],
    ["gd25wd05", "c86410", 64],
    ["gd25wd80", "c86414", 1024],
    ["md25d40", "514013", 512],
    ["mx25l512", "c22010", 64],
    ["mx25l1005", "c22011", 128],
    ["mx25l1021e", "c22211", 128],
    ["mx25v8035", "c22554", 1024],
    ["by25d10", "684011", 128],
    ["zb25d80", "5e3214", 1024],
    ["xt25f04b", "0b4013", 512],
    ["en25f10", "1c3111", 128],
    ["m25pe40", "208013", 512],
    ["a25l032", "373016", 4096],
    ["fm25f01", "a13111", 128],
    ["pm25ld010", "7f9d21", 128],
  ])("%s is known by its ID, is writable after power-up, and erases just what it is asked to", ([name, id, kib]) => {
    const size = kib * KIB;
    const rig = open({ id, size }, { lines: 4 });
    const { chip, nor } = rig;
    expect(nor.info).toMatchObject({ name, sizeBytes: size, eraseSize: 4 * KIB, notes: [] });
    expectStores(rig, size - 401);
    for (const length of [4 * KIB, 32 * KIB, 64 * KIB].filter((length) => length < size)) {
      chip.cells.poke(length - 16, pattern(32));
      nor.erase(0, length);
      expect(chip.cells.peek(length - 16, 32)).toEqual(Uint8Array.of(...blank(16), ...pattern(32).subarray(16)));
    }
    expect([chip.violations, chip.counts.storedWrites]).toEqual([[], 0]);
  });

  it("keeps the AT25DF011's one lock bit, which is stored, until it is asked to clear it", () => {
    const first = open({ id: "1f4200", size: "128K" });
    first.nor.lock(0, 128 * KIB);
    first.chip.power.cut();
    first.chip.power.restart();
    const rig = open(first.chip);
    expect(failureOf(() => rig.nor.write(pattern(16), 0)).code).toBe("EPROTECTED");
    rig.nor.unlock(0, 128 * KIB);
    rig.nor.write(pattern(16), 0);
    expect(rig.chip.cells.peek(0, 16)).toEqual(pattern(16));
  });

  it("has no secured area if it is an MX25V16066, which would program its array instead", () => {
    const erases = [4, 32, 64].map((kib, at) => ({ size: kib * KIB, opcode: [0x20, 0x52, 0xd8][at], us: 50_000 }));
    const { nor } = open({ id: "c22015", sfdp: { words: 9 }, erases, otp: false });
    expect(failureOf(() => nor.writeOtp(pattern(4), 0)).code).toBe("ENOTSUP");
  });
});
