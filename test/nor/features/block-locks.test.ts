import { describe, expect, it } from "vitest";
import type { SpiNor } from "../../../src/nor/index.js";
import { selfTest } from "../../../src/selftest/index.js";
import { type ChipDescription, presetNames, SimulatedChip } from "../../../src/sim/index.js";
import { expectCheck } from "../../selftest/support.js";
import { blank, expectStores, failureOf, KIB, MIB, open, pattern, usedChip } from "../support.js";

const BLOCK = 64 * KIB;
const WPS = { sr3: 0x04 };
const WPSEL = { security: 0x80 };
const WIDEST = [{ lines: 8, dtr: true }, { statefulModes: true }] as const;

/** Whether the cells take a write, whatever the driver thinks of the locks. */
function takesWrite({ chip, nor }: { chip: SimulatedChip; nor: SpiNor }, address: number): boolean {
  chip.cells.poke(address, blank(16));
  try {
    nor.write(pattern(16), address);
  } catch (error) {
    expect(error).toMatchObject({ code: "EPROTECTED" });
  }
  return chip.cells.peek(address, 1)[0] === pattern(1)[0];
}

function powerCycle({ power }: SimulatedChip): void {
  power.cut();
  power.restart();
}

describe.each<[string, ChipDescription]>([
  ["w25q64jv", { preset: "w25q64jv", registers: WPS }],
  ["w25q64jv with every level bit set", { preset: "w25q64jv", registers: { ...WPS, sr1: 0x1c } }],
  ["w25q128jvm in 4-4-4", { preset: "w25q128jvm", registers: WPS }],
  ["w25q256fv", { preset: "w25q256fv", blockLocks: { kind: "winbond", select: ["sr3", 0x04] }, registers: WPS }],
  ["w25q256jv", { preset: "w25q256jv", registers: WPS }],
  ["w25q01jv", { preset: "w25q01jv", registers: WPS }],
  ["py25q128ha", { id: "852018", sfdp: { words: 16 }, registers: WPS }],
  ["mx25l25645g", { preset: "mx25l25645g", registers: WPSEL }],
  ["mx25uw51345g", { preset: "mx25uw51345g", registers: WPSEL }],
  ["mx25l6445e", { id: "c22017", blockLocks: { kind: "macronix-e", select: ["security", 0x80] }, registers: WPSEL }],
])("%s, set to lock block by block,", (_, description) => {
  const opened = (floating: "high" | "low" = "high") =>
    open(usedChip(description), { ...WIDEST[0], faults: { floating } }, WIDEST[1]);

  it.each(["high", "low"] as const)("is seen to be locked, and stays so until asked (lines float %s)", (floating) => {
    const rig = opened(floating);
    const { chip, nor } = rig;
    const { sizeBytes } = nor.info;
    const { storedWrites } = chip.counts;
    expect(nor.lockedRange()).toEqual({ address: 0, byteLength: sizeBytes });
    expectCheck(selfTest(nor), "protection", "pass", /MiB at 000000h is locked; it has a lock on each block/);
    expect([takesWrite(rig, KIB), takesWrite(rig, sizeBytes - 16)]).toEqual([false, false]);
    expect(failureOf(() => nor.erase(BLOCK, BLOCK)).code).toBe("EPROTECTED");
    nor.unlock(0, sizeBytes);
    expect(nor.lockedRange().byteLength).toBe(0);
    expectStores(rig, 2 * KIB);
    expectStores(rig, sizeBytes - KIB);
    expect(chip.counts.storedWrites).toBe(storedWrites);
  });

  it("keeps exactly what was asked through resets, sleep and a brown-out", () => {
    const rig = opened();
    const { chip, nor } = rig;
    const size = nor.info.sizeBytes;
    nor.unlock(8 * KIB, 3 * BLOCK - 8 * KIB);
    nor.unlock(size - 2 * BLOCK, 2 * BLOCK - 4 * KIB);
    nor.lock(BLOCK, BLOCK);
    const free = [8 * KIB, BLOCK - 16, 2 * BLOCK, size - 2 * BLOCK, size - 4 * KIB - 16];
    const locked = [8 * KIB - 16, BLOCK, 2 * BLOCK - 16, 3 * BLOCK, size - 2 * BLOCK - 16, size - 4 * KIB];
    const sleep = () => (nor.prepareForSleep(), powerCycle(chip));
    for (const disturb of [() => {}, () => nor.reset(), sleep, () => powerCycle(chip)]) {
      disturb();
      expect([...free, ...locked].filter((at) => takesWrite(rig, at))).toEqual(free);
      expect([...free, ...locked].filter((at) => nor.isLocked(at, 16))).toEqual(locked);
    }
    expect([nor.isLocked(BLOCK, BLOCK), nor.isLocked(0, 2 * BLOCK)]).toEqual([true, false]);
    expectCheck(selfTest(nor), "protection", "pass", /^8 KiB at 000000h is locked, and 3 more/);
  });

  it("refuses to change part of a block", () => {
    const { nor } = opened();
    const failure = failureOf(() => nor.unlock(BLOCK, BLOCK + 4 * KIB));
    expect(failure).toMatchObject({ code: "EINEXACT", message: expect.stringMatching(/020000h and 030000h/) });
    expect(nor.isLocked(0, nor.info.sizeBytes)).toBe(true);
    nor.lock(BLOCK + 1, 1);
  });
});

it("sends no chip erase while one block is locked, since some chips would erase the rest", () => {
  const { chip, nor } = open({ preset: "mx25l25645g", registers: WPSEL, chipEraseUs: 1e6 });
  nor.unlock(0, 32 * MIB);
  nor.lock(MIB, BLOCK);
  const failure = failureOf(() => nor.erase(0, 32 * MIB));
  expect(failure).toMatchObject({ code: "EPROTECTED", bytesDone: 0, message: expect.stringContaining("100000h") });
  expect(chip.ignored.filter(({ kind }) => kind === "protected")).toEqual([]);
});

it("reports a Macronix block that its non-volatile lock holds", () => {
  const chip = new SimulatedChip({ preset: "mx25l25645g", registers: WPSEL });
  for (const command of [[0x06], [0xe3, 0x01, 0, 0, 0]]) chip.transfer(Uint8Array.from(command));
  const rig = open(chip);
  expect(failureOf(() => rig.nor.unlock(0, 32 * MIB)).code).toBe("EPROTECTED");
  expect(rig.nor.lockedRange()).toEqual({ address: 16 * MIB, byteLength: BLOCK });
  expectStores(rig, 0);
});

it.each(["high", "low"] as const)("goes by the level bits where that bit means something else (%s)", (floating) => {
  const { nor } = open(
    { preset: "gd25q32", blockLocks: false, registers: { ...WPS, sr1: 4 } },
    { faults: { floating } },
  );
  expect(nor.lockedRange()).toEqual({ address: 4 * MIB - BLOCK, byteLength: BLOCK });
});

describe("unlocking the whole chip", () => {
  const levels = { registers: { sr1: 0x3c } };
  const hidden = { kind: "winbond", select: ["sr2", 0x04] } as const;

  it.each(presetNames)("leaves %s writable, and stores nothing if nothing was locked", (preset) => {
    const rig = open(usedChip(preset), WIDEST[0], { ...WIDEST[1], keepLocked: true });
    const { storedWrites } = rig.chip.counts;
    rig.nor.unlock(0, rig.nor.info.sizeBytes);
    rig.nor.prepareForSleep();
    powerCycle(rig.chip);
    expectStores(rig, 4 * KIB);
    expect(rig.chip.counts.storedWrites).toBe(storedWrites);
  });

  it.each<[string, ChipDescription, number?]>([
    ["mx25l3206e", { id: "c22016", ...levels }],
    ["is25lp016d, and keeps quad enable", { id: "9d6015", registers: { sr1: 0x7c } }, 0x40],
    ["en25qh128, with its boot lock", { id: "1c7018", registers: { sr1: 0x7c } }],
    ["both dies of a w25m512jv", { preset: "w25m512jv", ...levels }],
    ["both dies of an s25hl02gt", { id: "342a1c0f0090", size: "256M", sfdp: { words: 20 }, registers: { sr1: 0x1c } }],
    ["fm25q128, by its complement bit", { id: "a14018", sfdp: { words: 9 }, registers: { sr2: 0x40 } }],
    ["a chip of no known maker", { size: "4M", sfdp: { words: 9 }, ...levels }],
    [
      "one that its complement bit locks",
      {
        size: "4M",
        sfdp: { words: 16 },
        protection: { levels: [4, 8, 16], complement: ["sr2", 0x40] },
        registerBits: { sr2: { writable: 0x42 } },
        registers: { sr2: 0x40 },
      },
    ],
    ["one with block locks", { size: "4M", sfdp: { words: 16 }, blockLocks: hidden, registers: { sr2: 0x04 } }],
    ["a known one whose block locks are hidden", { preset: "gd25q32", blockLocks: hidden, registers: { sr2: 0x04 } }],
  ])("frees %s", (_, description, kept = 0) => {
    const rig = open(description);
    const { sizeBytes } = rig.nor.info;
    expect(failureOf(() => rig.nor.write(pattern(16), sizeBytes - KIB)).code).toMatch(
      /^(EIGNORED|EPROTECTED|EPROGRAM)$/,
    );
    rig.nor.unlock(0, sizeBytes);
    rig.nor.reset();
    expectStores(rig, 0);
    expectStores(rig, sizeBytes - KIB);
    // Bit 5 may be the driver's own canary.
    expect(rig.chip.register("sr1") & 0x5c).toBe(kept);
  });

  it("is refused where the application has been given only the start of it", () => {
    const rig = open({ preset: "w25q64jv", registers: { sr1: 0x04 } }, {}, { override: { sizeBytes: MIB } });
    expect(failureOf(() => rig.nor.unlock(0, MIB)).code).toBe("ENOTSUP");
    expect(rig.chip.register("sr1")).toBe(0x04);
  });

  it.each([
    ["at25df321a", [[0x06], [0x01, 0xbc]]],
    ["sst26vf064b", [[0x06], [0x42, 0, 0x01, ...new Uint8Array(16)]]],
    ["at45db161d", [[0x3d, 0x2a, 0x7f, 0xa9]]],
  ])("lifts what other code has locked on %s", (preset, commands) => {
    const { chip } = open(preset);
    for (const command of commands) chip.transfer(Uint8Array.from(command));
    const rig = open(chip);
    expect(failureOf(() => rig.nor.write(pattern(16), 0)).message).toMatch(/unlock\(\) of the whole chip/);
    rig.nor.unlock(0, rig.nor.info.sizeBytes);
    expectStores(rig, 0);
  });

  it("says so when WP# holds the bits of a chip whose layout is unknown, and unlocks no part of one", () => {
    const { chip, nor } = open({ id: "c22016", registers: { sr1: 0xbc } });
    expect(failureOf(() => nor.unlock(0, MIB)).code).toBe("ENOTSUP");
    chip.writeProtect(true);
    expect(failureOf(() => nor.unlock(0, 4 * MIB)).code).toBe("EPROTECTED");
  });

  it("reports no success on a chip that has gone", () => {
    const { bus, nor } = open({ id: "c22016", ...levels });
    Object.assign(bus.faults, { absent: true, floating: "low" });
    expect(failureOf(() => nor.unlock(0, 4 * MIB)).code).toBe("ENOCHIP");
  });
});
