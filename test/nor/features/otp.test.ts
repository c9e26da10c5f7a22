import { describe, expect, it } from "vitest";
import { SpiNor } from "../../../src/nor/index.js";
import { type ChipDescription, MockBus, SimulatedChip } from "../../../src/sim/index.js";
import { blank, expectStores, failureOf, KIB, MIB, open, pattern, readBytes, record, usedChip } from "../support.js";
import { tapped } from "../workload.js";

function readOtp(nor: SpiNor, offset: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  nor.readOtp(bytes, offset);
  return bytes;
}

const locksOf = (nor: SpiNor) => nor.otpRegions().map(({ locked }) => locked);

describe.each<[string, ChipDescription, number, number]>([
  ["w25q64jv", { preset: "w25q64jv" }, 3, 256],
  ["w25q128jvm", { preset: "w25q128jvm" }, 3, 256],
  ["w25q256fv", { preset: "w25q256fv" }, 3, 256],
  ["w25q256jv in 4-byte mode from power-up", { preset: "w25q256jv", registers: { sr3: 0x02 } }, 3, 256],
  ["w25q01jv", { preset: "w25q01jv" }, 3, 256],
  ["gd25q32", { preset: "gd25q32" }, 3, 1024],
  ["mx25r6435f", { preset: "mx25r6435f" }, 1, 512],
  ["mx25l25645g", { preset: "mx25l25645g" }, 1, 512],
  ["mx66lm1g45g", { preset: "mx66lm1g45g" }, 1, 512],
  ["mt25ql256a", { preset: "mt25ql256a" }, 1, 64],
  ["mt35xu512aba", { preset: "mt35xu512aba" }, 1, 64],
])("the OTP memory of %s", (_, description, regions, regionSize) => {
  const total = regions * regionSize;
  const fastest = (chip = usedChip(description)) => open(chip, { lines: 8, dtr: true }, { statefulModes: true });

  it("lists its regions, packed from 0", () => {
    const region = (_: unknown, index: number) => ({
      offset: index * regionSize,
      byteLength: regionSize,
      locked: false,
    });
    expect(fastest().nor.otpRegions()).toEqual(Array.from({ length: regions }, region));
  });

  it("holds data across regions and pages, apart from the array", () => {
    const rig = fastest();
    const data = pattern(total - 4, 7);
    rig.nor.writeOtp(data, 3);
    expect(readBytes(rig.nor, 0, 64)).toEqual(pattern(64));
    expect(rig.chip.cells.peek(64, 16 * KIB)).toEqual(blank(16 * KIB));
    expectStores(rig, 32 * KIB);
    const { nor } = open(rig.chip, { lines: 8, dtr: true, maxTransfer: 32 });
    expect(readOtp(nor, 0, total)).toEqual(Uint8Array.of(0xff, 0xff, 0xff, ...data, 0xff));
    expect(locksOf(nor)).not.toContain(true);
  });

  it("locks one region for good, and no other", () => {
    const rig = fastest();
    const last = regions - 1;
    rig.nor.writeOtp(pattern(8), last * regionSize);
    rig.nor.lockOtp(last, "permanently");
    expectStores(rig, 32 * KIB);
    rig.chip.power.cut();
    rig.chip.power.restart();
    const { nor } = fastest(rig.chip);
    expect(locksOf(nor)).toEqual(Array.from({ length: regions }, (_, index) => index === last));
    expect(failureOf(() => nor.writeOtp(Uint8Array.of(0), total - 1)).code).toBe("EPROTECTED");
    expect(readOtp(nor, last * regionSize, 8)).toEqual(pattern(8));
    expect(nor.lockedRange().byteLength).toBe(0);
  });

  it("refuses what lies beyond its end, and writes nothing", () => {
    const { chip, nor } = fastest();
    expect(failureOf(() => nor.writeOtp(pattern(2), total - 1)).code).toBe("ERANGE");
    expect(failureOf(() => nor.readOtp(new Uint8Array(1), total)).code).toBe("ERANGE");
    for (const region of [-1, regions, 0.5])
      expect(failureOf(() => nor.lockOtp(region, "permanently")).code).toBe("ERANGE");
    expect(chip.counts.programs).toBe(0);
    expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
  });
});

describe("OTP memory", () => {
  it("is addressed by its stride, which is not its length", () => {
    const { chip, nor } = open("w25q64jv");
    const heard = record(chip);
    nor.writeOtp(pattern(8), 254);
    const programs = heard.filter(({ name }) => name === "program OTP");
    expect(programs).toMatchObject([
      { address: 0x10fe, length: 2 },
      { address: 0x2000, length: 6 },
    ]);
  });

  it.each([undefined, true, "yes"])("is not locked with %s for a confirmation", (confirmation) => {
    const { nor } = open("w25q64jv");
    expect(failureOf(() => nor.lockOtp(0, confirmation as never)).code).toBe("EINVAL");
    expect(locksOf(nor)).toEqual([false, false, false]);
  });

  it("takes none of a write that a lock or earlier data would spoil", () => {
    const { nor } = open("w25q64jv");
    nor.writeOtp(Uint8Array.of(0), 4);
    nor.lockOtp(1, "permanently");
    expect(failureOf(() => nor.writeOtp(new Uint8Array(8).fill(1), 0)).code).toBe("EEXIST");
    expect(failureOf(() => nor.writeOtp(pattern(8), 252)).code).toBe("EPROTECTED");
    expect(readOtp(nor, 0, 768).filter((byte) => byte !== 0xff)).toEqual(Uint8Array.of(0));
  });

  it("reports a write that a chip without it ignores", () => {
    const { nor } = open({ preset: "w25q64jv", otp: false });
    expect(failureOf(() => nor.writeOtp(pattern(8), 0)).code).toMatch(/^EVERIFY|EIGNORED|ENOTSUP$/);
  });

  it("never lands in the array of an MX25L4006E, which has SFDP and no secured area", () => {
    const { chip, nor } = open({ id: "c22013", sfdp: { words: 9 } });
    expect(failureOf(() => nor.writeOtp(pattern(8), 0)).code).toBe("ENOTSUP");
    expect(chip.cells.peek(0, 8)).toEqual(blank(8));
  });

  it("of a GD25Q128C, which has half of what its successors have, is not written beyond its end", () => {
    const { chip, nor } = open({ id: "c84018", sfdp: { words: 9 }, otp: { kind: "winbond", size: 512 } });
    expect(nor.otpRegions().map(({ byteLength }) => byteLength)).toEqual([512, 512, 512]);
    nor.writeOtp(pattern(1536), 0);
    expect(chip.violations).toEqual([]);
  });

  it("reports a lock that the chip ignores", () => {
    const { chip, nor } = open({ preset: "w25q64jv", registers: { sr1: 0x80 } });
    chip.writeProtect(true);
    expect(failureOf(() => nor.lockOtp(0, "permanently")).code).toMatch(/^EIGNORED|EPROTECTED$/);
  });

  it.each(["w25q64jv", "mx25r6435f"])("reports no lock of a %s that has gone", (preset) => {
    const { bus, nor } = open(preset);
    Object.assign(bus.faults, { absent: true, floating: "high" });
    expect(failureOf(() => nor.lockOtp(0, "permanently")).code).toBe("ENOCHIP");
  });

  it("is not left in the array's place when the bus refuses its read command", () => {
    const rig = open(usedChip("mx25r6435f"), { hz: 1e6, supports: ({ command }) => command !== 0x0b });
    expect(failureOf(() => readOtp(rig.nor, 0, 8)).code).toBe("ENOTSUP");
    expectStores(rig, 256);
  });

  it("is not locked by a status write that follows a misread register", () => {
    const chip = new SimulatedChip("w25q64jv");
    const mock = new MockBus(chip);
    let isNoisy = false;
    const bus = tapped(mock, (command, data) => {
      if (isNoisy && command === 0x35) data![0] |= 0x10;
      if (command === 0x01) isNoisy = false;
    });
    const nor = new SpiNor({ bus });
    isNoisy = true;
    nor.lock(0, MIB);
    expect(locksOf(nor)).toEqual([false, false, false]);
  });
});
