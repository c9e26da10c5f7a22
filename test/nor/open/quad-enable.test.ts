import { describe, expect, it } from "vitest";
import { type ChipDescription, SimulatedChip } from "../../../src/sim/index.js";
import { expectStores, opcodesOf, open, pattern, record, usedChip } from "../support.js";

const QUAD = { lines: 4 } as const;
const { reads } = new SimulatedChip("w25q64jv").traits;
const withCode = (quadEnable: number, more: ChipDescription = {}): ChipDescription => ({
  size: "4M",
  sfdp: { words: 16 },
  reads,
  quadEnable,
  ...more,
});

/** Each JESD216 code, its register and its bit. */
const CODES = [
  [1, "sr2", 0x02],
  [2, "sr1", 0x40],
  [3, "sr2", 0x80],
  [4, "sr2", 0x02],
  [5, "sr2", 0x02],
  [6, "sr2", 0x02],
] as const;

describe.each(CODES)("quad-enable code %i", (code, register, bit) => {
  /** With codes 1 and 4 the bit cannot be read, so the only way to spare a write is to try a quad read first. */
  function allowTrialRead({ violations }: SimulatedChip) {
    if ((code === 1 || code === 4) && /read/.test(violations[0]?.message)) violations.shift();
  }

  function openQuad(chip: SimulatedChip) {
    const rig = open(chip, QUAD);
    allowTrialRead(chip);
    return rig;
  }

  it("sets its bit once, and no other", () => {
    const chip = usedChip(withCode(code, { registers: { sr1: 0x04 } }));
    for (let boot = 0; boot < 3; boot++) {
      const rig = openQuad(chip);
      expect(rig.nor.info.readProtocol).toBe("1S-4S-4S");
      expectStores(rig, 0x1000 * (boot + 1));
    }
    const registers = { sr1: 0x04, sr2: 0 };
    registers[register] |= bit;
    expect({ sr1: chip.register("sr1"), sr2: chip.register("sr2") }).toEqual(registers);
    expect(chip.counts.storedWrites).toBe(1);
  });

  it("prefers the volatile bit, which a power cut cannot ruin", () => {
    const rig = openQuad(usedChip(withCode(code, { volatileStatus: true })));
    expect(rig.nor.info.readProtocol).toBe("1S-4S-4S");
    expectStores(rig, 0x1000);
    expect(rig.chip.counts.storedWrites).toBe(0);
  });

  it("is left alone on two lines", () => {
    expect(open(usedChip(withCode(code)), { lines: 2 }).chip.counts).toMatchObject({
      storedWrites: 0,
      volatileWrites: 0,
    });
  });

  it("falls back, with the reason, when the chip ignores the write", () => {
    const description = withCode(code, { registerBits: { [register]: { writable: 0 } } });
    for (const chip of [new SimulatedChip(description), usedChip(description)]) {
      const { nor } = open(chip, QUAD);
      expect(nor.info.readProtocol).toBe("1S-2S-2S");
      expect(nor.info.notes.join()).toMatch(/quad enable/);
    }
  });

  it("ends up on four lines on a chip that was blank", () => {
    const rig = open(withCode(code), QUAD);
    rig.nor.write(pattern(64), 0x4000);
    allowTrialRead(rig.chip);
    const heard = record(rig.chip);
    expectStores(rig, 0x5000);
    expect(new Set(opcodesOf(heard, "read"))).toEqual(new Set([0xeb]));
    expect(rig.chip.counts.storedWrites).toBe(1);
  });
});

describe("quad enable", () => {
  it("needs no write with code 0", () => {
    const { chip, nor } = open(withCode(0), QUAD);
    expect(nor.info.readProtocol).toBe("1S-4S-4S");
    expect(chip.counts).toMatchObject({ storedWrites: 0, volatileWrites: 0 });
  });

  it("takes the bit's read-back as proof on a blank chip", () => {
    expect(open(withCode(5), QUAD).nor.info).toMatchObject({ readProtocol: "1S-4S-4S", notes: [] });
  });

  it("goes on with the rest of a table that gives the reserved code 7", () => {
    const rig = open(withCode(5, { pageSize: 128, sfdp: { words: 16, claims: { quadEnable: 7 } } }), QUAD);
    expect(rig.nor.info).toMatchObject({ pageSize: 128, readProtocol: "1S-2S-2S" });
    expectStores(rig, 0);
  });

  it("does not copy register 1 into register 2, where its bit 6 would lock the chip", () => {
    const rig = open({ preset: "w25q64jv", registers: { sr1: 0x40 } }, QUAD);
    expect([rig.chip.register("sr1"), rig.chip.register("sr2")]).toEqual([0x40, 0x02]);
    expectStores(rig, 0);
  });

  it("keeps the other bits of register 2", () => {
    const { chip } = open({ preset: "w25q64jv", registers: { sr1: 0x1c, sr2: 0x48 } }, QUAD);
    expect([chip.register("sr1"), chip.register("sr2")]).toEqual([0x1c, 0x4a]);
  });

  it("uses 31h on a later part with the same ID, which drops the second byte of 01h", () => {
    const statusAccess = {
      reads: { sr2: 0x35 },
      writes: { sr2: 0x31 },
      sequence: ["sr1"],
      surplus: "dropped",
    } as const;
    const rig = open({ id: "ef7015", sfdp: { words: 16 }, statusAccess }, QUAD);
    expect(rig.nor.info.readProtocol).toBe("1S-4S-4S");
    expectStores(rig, 0);
    expect(rig.chip.counts.storedWrites).toBe(0);
  });

  it("is not guessed at when an unknown chip's short table is silent about it", () => {
    const chip = usedChip(withCode(2, { sfdp: { words: 9 } }));
    const rig = open(chip, QUAD);
    expect(rig.nor.info.readProtocol).toBe("1S-2S-2S");
    expect(rig.nor.info.notes.join()).toMatch(/quad/);
    expect(chip.counts).toMatchObject({ storedWrites: 0, volatileWrites: 0 });
    expectStores(rig, 0x1000);
  });

  it("can be given by the application for such a chip", () => {
    const { nor } = open(withCode(2, { sfdp: { words: 9 } }), QUAD, { override: { quadEnable: 2 } });
    expect(nor.info.readProtocol).toBe("1S-4S-4S");
  });

  it("never reads register 2 with 35h on a chip where that enters 4-4-4", () => {
    for (const preset of ["mx25l25645g", "is25lp256", "mt25ql256a"]) {
      const chip = usedChip(preset);
      const heard = record(chip);
      expectStores(open(chip, QUAD), 0x1000);
      expect(heard.map(({ opcode }) => opcode)).not.toContain(0x35);
    }
  });

  it.each(["w25q64jv", "mx25r6435f", "s25fl256s"])("writes nothing in 100 boots of %s once it is set", (preset) => {
    const chip = usedChip({ preset, registers: preset.startsWith("mx") ? { sr1: 0x40 } : { sr2: 0x02 } });
    for (let boot = 0; boot < 100; boot++) open(chip, QUAD).nor.close();
    expect(chip.counts).toMatchObject({ storedWrites: 0, volatileWrites: 0 });
  });

  it("reports a status register that is locked", () => {
    const chip = usedChip({ preset: "mx25r6435f", registers: { sr1: 0x80 } });
    chip.writeProtect(true);
    const rig = open(chip, QUAD);
    expect(rig.nor.info.readProtocol).toBe("1S-2S-2S");
    expect(rig.nor.info.notes.join()).toMatch(/status register is locked/);
    expect(chip.states).toEqual([]);
  });

  it("gives a power cut nothing to tear while a chip with volatile status bits opens", () => {
    const chip = usedChip({ id: "204018", sfdp: { words: 16 } });
    chip.power.cutAt(1, { tear: "bits" });
    expect(open(chip, QUAD).nor.info.readProtocol).toBe("1S-4S-4S");
    expect(chip.power.operations).toBe(0);
  });

  it("is set again after the chip alone has lost power", () => {
    const rig = open(usedChip("w25q64jv"), QUAD);
    rig.chip.power.cut();
    rig.chip.power.restart();
    rig.nor.write(Uint8Array.of(1, 2, 3), 0x1000);
    expect([...rig.chip.cells.peek(0x1000, 3)]).toEqual([1, 2, 3]);
    expect(rig.nor.info.readProtocol).toBe("1S-4S-4S");
  });
});
