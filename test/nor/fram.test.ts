import { describe, expect, it } from "vitest";
import { format, mount } from "../../src/files/index.js";
import { selfTest } from "../../src/selftest/index.js";
import { type ChipDescription, SimulatedChip } from "../../src/sim/index.js";
import { partition } from "../../src/storage/index.js";
import { expectCheck } from "../selftest/support.js";
import { blank, expectStores, failureOf, KIB, MIB, open, pattern, readBytes, usedChip } from "./support.js";

describe("F-RAM", () => {
  it.each([
    ["cy15x104q", "042cc27f7f7f", 512 * KIB],
    ["fm25v01", "7f7f7f7f7f7fc22108", 16 * KIB],
    ["fm25v02", "7f7f7f7f7f7fc22208", 32 * KIB],
    ["fm25v05", "7f7f7f7f7f7fc22300", 64 * KIB],
    ["fm25v10", "7f7f7f7f7f7fc22400", 128 * KIB],
    ["cy15x104qn", "7f7f7f7f7f7fc22c03", 512 * KIB],
    ["cy15x104qn", "002cc27f7f7f7f7f7f", 512 * KIB],
    ["cy15x108qn", "012ec27f7f7f7f7f7f", MIB],
    ["mb85rs16", "047f0101", 2 * KIB],
    ["mb85rs64v", "047f0302", 8 * KIB],
    ["mb85rs256ty", "047f2503", 32 * KIB],
    ["mb85rs512t", "047f2603", 64 * KIB],
    ["mb85rs1mt", "047f2703", 128 * KIB],
    ["mb85rs2mta", "047f4803", 256 * KIB],
    ["mb85rs4mt", "047f4903", 512 * KIB],
    ["mr45v064b", "ae8305", 8 * KIB],
  ])("%s (%s) is overwritten with no erase", (name, id, sizeBytes) => {
    const rig = open({ id, size: sizeBytes }, { hz: 40e6 });
    const addressing = sizeBytes > 64 * KIB ? "3-byte" : "2-byte";
    expect(rig.nor.info).toMatchObject({ name, sizeBytes, eraseSize: 1, addressing });
    for (const address of [0, sizeBytes - 700, sizeBytes - 701]) expectStores(rig, address, 700);
    expect(rig.chip.counts.erases).toBe(0);
    const report = selfTest(rig.nor, { scratch: KIB });
    expect(report.passed, `${report}`).toBe(true);
    rig.nor.lock(0.75 * sizeBytes, 0.25 * sizeBytes);
    expect(failureOf(() => rig.nor.write(pattern(8), 0.75 * sizeBytes)).code).toBe("EPROTECTED");
    expectStores(rig, 0.75 * sizeBytes - 8, 8);
  });

  it("takes an erase of any range as a write of FFh", async () => {
    const { nor } = open("cy15x104q");
    const expected = new Uint8Array(2 * KIB);
    nor.write(expected, 0);
    nor.erase(3, 600);
    await nor.eraseAsync(1001, 301);
    expect(readBytes(nor, 0, 2 * KIB)).toEqual(expected.fill(0xff, 3, 603).fill(0xff, 1001, 1302));
  });

  it("reports an ignored write even if that would only have set bits", () => {
    const { nor } = open("cy15x104q");
    nor.write(new Uint8Array(16), 400 * KIB);
    nor.lock(384 * KIB, 128 * KIB);
    expect(failureOf(() => nor.write(blank(16), 400 * KIB)).code).toBe("EPROTECTED");
  });

  it.each(["high", "low"] as const)("reports no write to a chip that has gone, with MISO floating %s", (floating) => {
    const { bus, nor } = open("cy15x104q");
    nor.write(pattern(16), 0);
    Object.assign(bus.faults, { absent: true, floating });
    expect(failureOf(() => nor.write(new Uint8Array(16), 0)).code).toMatch(/^ENOCHIP|ETIMEDOUT$/);
  });
});

describe("the address width of a memory that the application describes", () => {
  const memory = (size: number, addressBytes: 2 | 3): ChipDescription => ({
    id: "040102",
    size,
    addressBytes,
  });
  const described = (sizeBytes: number, more = {}) => ({
    parts: [{ id: "040102", name: "ram", sizeBytes, eraseTypes: [], ...more }],
  });

  it("is two bytes up to 64 KiB, which is enough for a filesystem", () => {
    const rig = open(memory(32 * KIB, 2), {}, described(32 * KIB));
    for (const address of [0, 4 * KIB, 31 * KIB]) expectStores(rig, address);
    const flash = partition(rig.nor, { files: "32K" }).open({ path: "files" });
    format(flash);
    mount(flash).writeFile("a", pattern(5000));
    const again = partition(open(rig.chip, {}, described(32 * KIB)).nor, { files: "32K" }).open({ path: "files" });
    expect(new Uint8Array(mount(again).readFile("a"))).toEqual(pattern(5000));
    expect(failureOf(() => rig.nor.bootRead()).code).toBe("ENOTSUP");
  });

  it("stays three bytes where only the start of a larger one is in use", () => {
    const unlisted = open(usedChip(memory(128 * KIB, 3)), {}, described(64 * KIB));
    expect(readBytes(unlisted.nor, 0, 64)).toEqual(pattern(64));
    expectStores(open("cy15x104q", {}, { override: { sizeBytes: 32 * KIB } }), KIB);
  });

  it.each([undefined, 8])("is found from data anywhere in the range, with transfers of %s bytes", (maxTransfer) => {
    const large = new SimulatedChip(memory(128 * KIB, 3));
    large.cells.poke(40 * KIB, pattern(300));
    expect(readBytes(open(large, { maxTransfer }, described(64 * KIB)).nor, 40 * KIB, 300)).toEqual(pattern(300));
    expectStores(open(usedChip(memory(8 * KIB, 2)), { maxTransfer }, described(8 * KIB)), KIB);
  });

  it.each([0x00, 0xff])("shows as wrong at the first small write among %is, and nothing more is written", (value) => {
    const chip = new SimulatedChip(memory(32 * KIB, 2));
    chip.cells.poke(0, new Uint8Array(32 * KIB).fill(value));
    const { nor } = open(chip, {}, described(128 * KIB));
    expect(failureOf(() => nor.write(Uint8Array.of(7), 0x200)).code).toBe("EIGNORED");
    const { programs } = chip.counts;
    expect(failureOf(() => nor.write(Uint8Array.of(8), 0x300)).code).toBe("EIGNORED");
    expect(chip.counts.programs).toBe(programs);
  });

  it("is tested by the self-test on a chip that is full of zeros, which a small one keeps", () => {
    for (const [claimed, verdict, left] of [
      [32 * KIB, "pass", 0xff],
      [64 * KIB, "fail", 0],
    ] as const) {
      const chip = new SimulatedChip(memory(32 * KIB, 2));
      chip.cells.poke(0, new Uint8Array(32 * KIB));
      const report = selfTest(open(chip, {}, described(claimed)).nor, { scratch: claimed - KIB });
      expectCheck(report, "size", verdict, /32 KiB/);
      expect(chip.cells.peek(31 * KIB, 256)).toEqual(new Uint8Array(256).fill(left));
    }
  });

  it("leaves the locks alone on a listed part that is described as smaller", () => {
    const parts = [{ id: "047f27", name: "half", sizeBytes: 64 * KIB, eraseTypes: [] }];
    const { nor } = open({ id: "047f2703", size: "128K", registers: { sr1: 0x04 } }, {}, { parts });
    expect(failureOf(() => nor.lock(48 * KIB, 16 * KIB)).code).toBe("ENOTSUP");
    expect(failureOf(() => nor.unlock(0, 64 * KIB)).code).toBe("ENOTSUP");
  });

  it("is refused where it would be one byte, or could not reach the end", () => {
    expect(failureOf(() => open(memory(512, 2), {}, described(512))).code).toBe("ENOTSUP");
    expect(failureOf(() => open("cy15x104q", {}, { override: { addressing: "2-byte" } })).code).toBe("EINVAL");
  });

  describe.each([
    [2, "3-byte"],
    [3, "2-byte"],
  ] as const)("when the chip takes %i bytes and is described as %s,", (addressBytes, addressing) => {
    const options = described(32 * KIB, { addressing });

    it("stops the opening of a chip that holds data", () => {
      const chip = new SimulatedChip(memory(32 * KIB, addressBytes));
      chip.cells.poke(0, pattern(KIB));
      expect(failureOf(() => open(chip, {}, options)).message).toMatch(/number of address bytes/);
      expect(chip.counts.programs).toBe(0);
    });

    it("fails the first write to a blank one, and the self-test", () => {
      const blankOne = () => open(new SimulatedChip(memory(32 * KIB, addressBytes)), {}, options).nor;
      expect(failureOf(() => blankOne().write(pattern(32), 0)).code).toMatch(/^(EIGNORED|EVERIFY)$/);
      expect(selfTest(blankOne(), { scratch: 4 * KIB }).passed).toBe(false);
    });
  });

  describe("on a chip that is described as flash", () => {
    const options = described(64 * KIB, { eraseTypes: [{ sizeBytes: 4 * KIB, opcode: 0x20 }] });

    it("is seen by the self-test in existing data, before anything is written", () => {
      const { chip, nor } = open(usedChip(memory(64 * KIB, 2)), {}, options);
      expectCheck(selfTest(nor), "read-mode", "fail", /number of address bytes/);
      expectCheck(selfTest(nor, { scratch: 4 * KIB }), "size", "fail", /number of address bytes/);
      expect(chip.counts.programs).toBe(0);
    });

    it("is seen in the scratch sector of a blank one", () => {
      const { nor } = open(memory(64 * KIB, 2), {}, options);
      expectCheck(selfTest(nor, { scratch: 4 * KIB }), "size", "fail", /number of address bytes/);
    });
  });
});
