import { describe, expect, it } from "vitest";
import { type ChipDescription, presetNames } from "../../../src/sim/index.js";
import { blank, expectStores, KIB, MIB, open, pattern, readBytes, usedChip } from "../support.js";

/** A chip that has been erasing its sector at 1 MiB for two milliseconds. */
async function midErase(description: string | ChipDescription, length?: number) {
  const rig = open(usedChip(description), { lines: 8, dtr: true }, { statefulModes: true });
  const { chip, nor } = rig;
  chip.cells.poke(MIB, pattern(64, 2));
  const erased = nor.eraseAsync(MIB, length ?? nor.info.eraseSize);
  await chip.clock.advance(2000);
  expect(chip.states).toContain("erasing");
  const timedRead = (address: number) => {
    const start = chip.clock.now();
    return { bytes: readBytes(nor, address, 64), us: chip.clock.now() - start };
  };
  return { ...rig, erased, timedRead };
}

const suspenders = presetNames.filter((preset) => open(preset).nor.info.features.includes("suspend"));

describe.each(suspenders)("an erase on %s", (preset) => {
  it("gives way at once to a read, and goes on", async () => {
    const { chip, erased, timedRead } = await midErase(preset);
    const { bytes, us } = timedRead(0);
    expect(bytes).toEqual(pattern(64));
    expect(us).toBeLessThan(200);
    expect(chip.states).toContain("erasing");
    await erased;
    expect([chip.cells.peek(MIB, 64), chip.violations]).toEqual([blank(64), []]);
  });

  it("ends under constant reads, none of which waits long", async () => {
    const { chip, erased, timedRead } = await midErase({ preset, slowness: 0.2 });
    let slowest = 0;
    for (let reads = 0; chip.busy; reads++) {
      expect(reads).toBeLessThan(5000);
      const { bytes, us } = timedRead(0);
      expect(Buffer.compare(bytes, pattern(64))).toBe(0);
      slowest = Math.max(slowest, us);
    }
    await erased;
    expect(slowest).toBeLessThan(1200);
    expect(chip.ignored.filter(({ kind }) => kind === "early-suspend")).toEqual([]);
    expect([chip.cells.peek(MIB, 64), chip.violations]).toEqual([blank(64), []]);
  });

  it("is finished before its own range is read", async () => {
    const { chip, erased, timedRead } = await midErase(preset);
    expect(timedRead(MIB - 32).bytes).toEqual(blank(64));
    await erased;
    expect(chip.violations).toEqual([]);
  });
});

describe("during an erase", () => {
  it("a read of the very next sector is answered at once", async () => {
    const { erased, timedRead } = await midErase("w25q64jv");
    expect(timedRead(MIB + 4 * KIB).us).toBeLessThan(200);
    await erased;
  });

  it("reads stop waiting once it has ended, even before the event loop has run", async () => {
    const { chip, erased, timedRead } = await midErase("w25q64jv");
    while (chip.busy) timedRead(0);
    const waits = Array.from({ length: 10 }, () => timedRead(0).us);
    expect(Math.max(...waits.slice(2))).toBeLessThan(50);
    await erased;
  });

  it("a read of a later part of the range finds it erased", async () => {
    const { chip, erased, timedRead } = await midErase("w25q64jv", 256 * KIB);
    chip.cells.poke(MIB + 200 * KIB, pattern(64));
    expect(timedRead(MIB + 200 * KIB).bytes).toEqual(blank(64));
    await erased;
  });

  it.each(["m25p16", "w25q01jv", "mt25qu01g"])("a read of %s is right, suspended or not", async (preset) => {
    const { chip, erased, timedRead } = await midErase(preset);
    expect(timedRead(0).bytes).toEqual(pattern(64));
    await erased;
    expect([chip.cells.peek(MIB, 64), chip.violations]).toEqual([blank(64), []]);
  });

  it("a read waits on a chip that claims suspend and ignores it", async () => {
    const claims = { suspend: { opcode: 0x75, resume: 0x7a, latencyUs: 20, minimumRunUs: 128 } };
    const { chip, erased, timedRead } = await midErase({
      preset: "w25q64jv",
      suspend: false,
      sfdp: { words: 16, claims },
    });
    expect(timedRead(0).bytes).toEqual(pattern(64));
    await erased;
    expect([chip.cells.peek(MIB, 64), chip.violations]).toEqual([blank(64), []]);
  });

  it("a write, a lock and an OTP read each wait their turn", async () => {
    const rig = await midErase("w25q64jv", 256 * KIB);
    expectStores(rig, 4 * KIB);
    await rig.chip.clock.advance(2000);
    rig.nor.readOtp(new Uint8Array(4), 0);
    rig.nor.lock(0, 2 * MIB);
    await rig.erased;
    expect([rig.chip.cells.peek(MIB, 64), rig.chip.violations]).toEqual([blank(64), []]);
  });

  it("the time spent in long reads does not count against its deadline", async () => {
    const { chip, nor } = open(usedChip("w25q64jv"), { hz: 10_000 });
    const erased = nor.eraseAsync(MIB, 64 * KIB);
    await chip.clock.advance(20_000);
    readBytes(nor, 0, 16 * KIB);
    expect(chip.counts.suspends).toBe(1);
    await erased;
  });

  it("a failure that a read comes across belongs to the erase", async () => {
    const { chip, nor } = open(usedChip("mt25ql256a"));
    chip.cells.poke(MIB, new Uint8Array(64));
    chip.cells.wearOut(MIB, "erase");
    const erased = nor.eraseAsync(MIB, 4 * KIB);
    await chip.clock.advance(2000);
    for (let reads = 0; reads < 1000; reads++) expect(Buffer.compare(readBytes(nor, 0, 64), pattern(64))).toBe(0);
    await expect(erased).rejects.toMatchObject({ code: "EERASE" });
  });

  it("a read that is refused leaves it running", async () => {
    const { chip, nor, erased } = await midErase("w25q64jv");
    expect(() => nor.read(new Uint8Array(2), 8 * MIB - 1)).toThrow(RangeError);
    expect(chip.states).toEqual(["erasing"]);
    await erased;
  });
});
