import { describe, expect, it } from "vitest";
import { SimulatedChip } from "../../../src/sim/index.js";
import { blank, expectStores, type Failure, failureOf, KIB, MIB, open, pattern } from "../support.js";

function powerCycle({ power }: SimulatedChip): void {
  power.cut();
  power.restart();
}

describe.each(["sst26vf064b", "sst25vf016b", "at25df321a", "160s33b"])("%s, which powers up locked,", (preset) => {
  it("is writable from end to end after every power-up", () => {
    const chip = new SimulatedChip(preset);
    for (const offset of [0, KIB]) {
      const rig = open(chip, { lines: 4 });
      expectStores(rig, offset);
      expectStores(rig, chip.traits.size - 2 * KIB + offset);
      powerCycle(chip);
    }
    expect(chip.counts.storedWrites).toBe(0);
  });

  it("stays locked on request, and then no write or erase seems to succeed", () => {
    const { chip, nor } = open(preset, {}, { keepLocked: true });
    expect(failureOf(() => nor.write(pattern(16), 0)).code).toMatch(/^EPROTECTED|EIGNORED$/);
    chip.cells.poke(64 * KIB, pattern(16));
    expect(failureOf(() => nor.erase(64 * KIB, 64 * KIB)).code).toMatch(/^EPROTECTED|EIGNORED$/);
    expect(chip.cells.peek(0, 16)).toEqual(blank(16));
  });

  it("is writable after its power was cut while the host slept", () => {
    const rig = open(preset, { lines: 4 });
    rig.nor.prepareForSleep();
    powerCycle(rig.chip);
    expectStores(rig, 0);
  });

  it("loses no write in silence after a brown-out locked it again, and takes the next", () => {
    const rig = open(preset);
    expectStores(rig, 0);
    powerCycle(rig.chip);
    let outcome: unknown;
    try {
      rig.nor.write(pattern(16), KIB);
      outcome = rig.chip.cells.peek(KIB, 16);
    } catch (error) {
      outcome = (error as Failure).code;
    }
    expect([pattern(16), "EPROTECTED", "EIGNORED"]).toContainEqual(outcome);
    expectStores(rig, 2 * KIB);
  });
});

describe("a deliberate lock", () => {
  it.each([
    ["w25q64jv", 0, MIB],
    ["w25q64jv", 0, 8 * MIB],
    ["m25p16", 0, 2 * MIB],
    ["sst25vf016b", MIB, MIB],
    ["sst25vf016b", 0, 2 * MIB],
    ["160s33b", MIB, MIB],
  ])("on %s from %i for %i bytes outlasts a new driver", (preset, address, byteLength) => {
    const { chip, nor } = open(preset, { lines: 4 });
    nor.lock(address, byteLength);
    expect(open(chip, { lines: 4 }).nor.lockedRange()).toEqual({ address, byteLength });
  });

  it("with every level bit set stays on a chip that does not power up so", () => {
    const { chip, nor } = open({ preset: "w25q64jv", registers: { sr1: 0x1c } }, { lines: 4 });
    expect(nor.isLocked(0, 8 * MIB)).toBe(true);
    expect(chip.counts.storedWrites).toBe(0);
  });

  it.each([
    ["at25df321a", [[0x06], [0x36, 0, 0, 0]]],
    ["sst26vf064b", [[0x06], [0x42, 0, 0x01, ...new Uint8Array(16)]]],
  ])("that a boot loader put on the first block of %s stays", (preset, commands) => {
    const { chip } = open(preset);
    for (const command of commands) chip.transfer(Uint8Array.from(command));
    const rig = open(chip);
    expect(failureOf(() => rig.nor.write(pattern(16), 0)).code).toMatch(/^EPROTECTED|EIGNORED$/);
    expectStores(rig, MIB);
  });

  it.each(["sst25vf016b", "160s33b"])("on %s is the same after its power was cut while the host slept", (preset) => {
    const rig = open(preset);
    rig.nor.lock(MIB, MIB);
    rig.nor.prepareForSleep();
    powerCycle(rig.chip);
    expect(rig.nor.lockedRange()).toEqual({ address: MIB, byteLength: MIB });
    expectStores(rig, 0);
  });
});
