import { describe, expect, it } from "vitest";
import { SpiBus } from "../../../src/bus/index.js";
import { SpiNor } from "../../../src/nor/index.js";
import { type ChipDescription, MockBus, SimulatedChip } from "../../../src/sim/index.js";
import { blank, expectStores, failureOf, KIB, MIB, open, pattern, readBytes, usedChip } from "../support.js";

const BLOCK = 64 * KIB;
const { reads } = new SimulatedChip("w25q64jv").traits;

describe.each<[string, ChipDescription, string]>([
  ["a Winbond part", { preset: "w25q64jv" }, "EPROTECTED"],
  ["a part whose refusal clears the latch", { preset: "w25q64jv", refusalClearsLatch: true }, "EPROTECTED"],
  ["a Macronix part", { preset: "mx25r6435f" }, "EPROTECTED"],
  ["a part with flag status", { preset: "mt25ql256a" }, "EPROTECTED"],
  ["a part that stays busy after an error", { preset: "s25fl256s" }, "EPROTECTED"],
  ["a Semper part", { preset: "s25hl512t" }, "EPROTECTED"],
  ["an unknown part", { size: "4M", sfdp: { words: 16 }, reads }, "EIGNORED"],
])("%s whose top is write-protected", (_, description, code) => {
  function locked(lines: 1 | 4, isUsed = true) {
    const withLock = { ...description, registers: { sr1: 0x04 } };
    const chip = isUsed ? usedChip(withLock) : new SimulatedChip(withLock);
    return { ...open(chip, { lines }), end: chip.traits.size };
  }

  it.each([
    [1, true],
    [4, true],
    [4, false],
  ] as const)("fails a write there, and goes on (%i lines, used: %s)", (lines, isUsed) => {
    const rig = locked(lines, isUsed);
    const before = rig.nor.info;
    expect(failureOf(() => rig.nor.write(pattern(32), rig.end - 32))).toMatchObject({ code, bytesDone: 0 });
    expect(rig.chip.states).toEqual([]);
    expectStores(rig, 0x1000);
    expect(rig.nor.info).toEqual(before);
  });

  it("fails an erase there, with or without waiting", async () => {
    const { chip, nor, end } = locked(1);
    const { eraseSize } = nor.info;
    chip.cells.poke(end - 1, Uint8Array.of(0));
    expect(failureOf(() => nor.erase(end - eraseSize, eraseSize)).code).toBe(code);
    await expect(nor.eraseAsync(end - eraseSize, eraseSize)).rejects.toMatchObject({ code });
    await expect(nor.writeAsync(pattern(32), end - 64)).rejects.toMatchObject({ code });
  });
});

describe("the count of bytes done", () => {
  it("reaches up to the lock, for a write and for an erase", async () => {
    const { nor } = open(usedChip({ preset: "w25q64jv", registers: { sr1: 0x04 } }));
    const lockAt = 8 * MIB - 2 * BLOCK;
    expect(failureOf(() => nor.write(pattern(1000), lockAt - 600))).toMatchObject({
      code: "EPROTECTED",
      bytesDone: 600,
    });
    expect(failureOf(() => nor.erase(lockAt - BLOCK, 2 * BLOCK))).toMatchObject({
      code: "EPROTECTED",
      bytesDone: BLOCK,
    });
    await expect(nor.writeAsync(pattern(1000), lockAt - 600)).rejects.toMatchObject({ bytesDone: 600 });
  });
});

it("fails a chip erase that a lock makes the chip ignore", () => {
  const { chip, nor } = open(usedChip({ preset: "w25q64jv", chipEraseUs: 1e6, registers: { sr1: 0x04 } }));
  expect(failureOf(() => nor.erase(0, 8 * MIB)).code).toBe("EPROTECTED");
  expect(chip.cells.peek(0, 64)).toEqual(pattern(64));
});

describe.each(["mt25ql256a", "mt35xu512aba", "s25fl256s", "s25fs512s", "s25hl512t"])(
  "the error bits of %s",
  (preset) => {
    it.each(["program", "erase"] as const)("report a failed %s, and are cleared", (work) => {
      const rig = open(usedChip(preset));
      const { chip, nor } = rig;
      if (work === "erase") chip.cells.poke(MIB, new Uint8Array(16));
      chip.cells.wearOut(MIB, work);
      const start = chip.clock.now();
      const error = failureOf(() =>
        work === "erase" ? nor.erase(MIB, nor.info.eraseSize) : nor.write(new Uint8Array(16), MIB),
      );
      expect(error.code).toBe(work === "erase" ? "EERASE" : "EPROGRAM");
      expect(error.message).toContain("100000h");
      expect(chip.clock.now() - start).toBeLessThan(1e6);
      expect(chip.states).toEqual([]);
      expectStores(rig, 2 * MIB);
    });
  },
);

describe("verify", () => {
  const verifying = () => open(usedChip("w25q64jv"), { lines: 4 }, { verify: true });

  it("passes good writes and erases", () => {
    const rig = verifying();
    rig.nor.erase(0, 8 * KIB);
    expectStores(rig, 100, 1000);
  });

  it("finds a worn block that the chip does not report", async () => {
    const { chip, nor } = verifying();
    chip.cells.poke(MIB, new Uint8Array(16));
    chip.cells.wearOut(MIB, "both");
    expect(failureOf(() => nor.write(new Uint8Array(16), MIB + 256)).code).toBe("EVERIFY");
    expect(failureOf(() => nor.erase(MIB, 4 * KIB)).code).toBe("EVERIFY");
    await expect(nor.writeAsync(new Uint8Array(16), MIB + 512)).rejects.toMatchObject({ code: "EVERIFY" });
    await expect(nor.eraseAsync(MIB, 4 * KIB)).rejects.toMatchObject({ code: "EVERIFY" });
  });

  it("names the first address that was not erased beforehand", () => {
    const { chip, nor } = verifying();
    chip.cells.poke(0x1234, Uint8Array.of(0));
    const error = failureOf(() => nor.write(new Uint8Array(0x300).fill(0x55), 0x1000));
    expect(error).toMatchObject({ code: "EVERIFY", message: expect.stringContaining("001234h") });
    expect(error.bytesDone).toBeLessThanOrEqual(0x234);
  });
});

describe("deadlines", () => {
  it("allow the longest times that the tables declare", () => {
    const rig = open(usedChip({ preset: "w25q64jv", slowness: 8 }));
    expectStores(rig, 0x1000, 600);
    const slowest = open(usedChip({ preset: "w25q64jv", slowness: 14 }));
    slowest.nor.erase(0, 100 * KIB);
    expect(readBytes(slowest.nor, 0, 64)).toEqual(blank(64));
  });

  it("allow a chip erase of minutes", () => {
    const { chip, nor } = open(usedChip({ id: "ef4018", sfdp: { words: 16 }, chipEraseUs: 20e6, slowness: 14 }));
    nor.erase(0, 16 * MIB);
    expect([chip.clock.now() > 200e6, chip.counts.erases]).toEqual([true, 1]);
    expect(readBytes(nor, 0, 64)).toEqual(blank(64));
  });

  it("allow a slow part whose tables give no times", () => {
    const { chip, nor } = open(
      usedChip({ preset: "m25p16", erases: [{ size: BLOCK, opcode: 0xd8, us: 3e6 }], chipEraseUs: 40e6 }),
    );
    nor.erase(0, BLOCK);
    nor.erase(0, 2 * MIB);
    expect(chip.counts.erases).toBe(2);
  });

  it.each<[string, (nor: SpiNor) => unknown, number]>([
    ["a write", (nor) => nor.write(pattern(16), MIB), 50_000],
    ["an erase", (nor) => nor.erase(MIB, 4 * KIB), 2e6],
    ["an asynchronous write", (nor) => nor.writeAsync(pattern(16), MIB), 50_000],
    ["an asynchronous erase", (nor) => nor.eraseAsync(MIB, 4 * KIB), 2e6],
  ])("end %s on a stuck chip, by the chip's own figures", async (_, work, mostUs) => {
    const rig = open(usedChip("w25q64jv"));
    const { chip, bus, nor } = rig;
    chip.stickBusy();
    const start = chip.clock.now();
    await expect(async () => work(nor)).rejects.toMatchObject({ code: "ETIMEDOUT" });
    expect(chip.clock.now() - start).toBeLessThan(mostUs);
    expect(bus.statistics()).toMatchObject({ timeouts: 1, errors: 0 });
    // A busy chip would answer a read with FFh.
    expect(failureOf(() => readBytes(nor, 0, 64)).code).toBe("ETIMEDOUT");
    chip.stickBusy(false);
    expectStores(rig, 0x1000);
  });
});

describe.each<[string, string, 1 | 4]>([
  ["dedicated opcodes", "w25q256jv", 4],
  ["4-byte mode", "w25q256fv", 1],
  ["flag status", "mt25ql256a", 4],
])("a bus error, with %s", (_, preset, lines) => {
  const quick = { preset, slowness: 0.05 };
  const AT = 17 * MIB;

  it("fails the opening at whichever operation it strikes, and the next one succeeds", () => {
    const { operations } = open(usedChip(quick), { lines }).bus;
    for (let nth = 1; nth <= operations; nth++) {
      const chip = usedChip(quick);
      const bus = new MockBus(chip, { lines });
      bus.failAt(nth);
      expect(failureOf(() => new SpiNor({ bus })).code, `operation ${nth}`).toBe("EIO");
      expectStores({ chip, nor: new SpiNor({ bus }) }, AT, 16);
    }
  });

  it.each<[string, (nor: SpiNor) => unknown, Uint8Array]>([
    ["write", (nor) => nor.write(pattern(600), AT + 4 * KIB), pattern(600)],
    ["asynchronous write", (nor) => nor.writeAsync(pattern(600), AT + 4 * KIB), pattern(600)],
    ["erase", (nor) => nor.erase(AT - 4 * KIB, 8 * KIB), blank(600)],
    ["asynchronous erase", (nor) => nor.eraseAsync(AT - 4 * KIB, 8 * KIB), blank(600)],
  ])("fails the %s at whichever operation it strikes, and loses nothing", async (name, work, expected) => {
    const at = name.endsWith("write") ? AT + 4 * KIB : AT;
    for (let nth = 1; ; nth++) {
      const { chip, bus, nor } = open(usedChip(quick), { lines });
      chip.cells.poke(AT, pattern(600, 5));
      bus.failAt(nth);
      const error = await (async () => work(nor))().catch((failure) => failure);
      if (bus.statistics().errors === 0) return expect(nth).toBeGreaterThan(8);
      expect(error, `operation ${nth}`).toMatchObject({ code: "EIO" });
      expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
      if (at !== AT) expect(chip.cells.peek(at, error.bytesDone)).toEqual(expected.subarray(0, error.bytesDone));
      await work(nor);
      expect(chip.cells.peek(at, 600)).toEqual(expected);
      expect(chip.violations).toEqual([]);
    }
  });
});

it.each([
  ["ERR_OUT_OF_RANGE", "RangeError"],
  ["EINVAL", "Error"],
  ["EINVAL", "RangeError"],
] as const)("waits for the chip after a transport has thrown its own %s, as %s", (code, kind) => {
  const chip = usedChip("w25q64jv");
  let failsWhenBusy = false;
  const transfer = (send: Uint8Array, receive: Uint8Array) => {
    if (failsWhenBusy && chip.busy) throw Object.assign(new globalThis[kind]("queue full"), { code });
    chip.transfer(send, receive);
  };
  const nor = new SpiNor({ bus: new SpiBus({ transfer, clock: chip.clock }) });
  failsWhenBusy = true;
  expect(() => nor.write(pattern(16), MIB)).toThrow("queue full");
  failsWhenBusy = false;
  expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
});
