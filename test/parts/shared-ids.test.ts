// Chips that answer with another part's ID.
import { describe, expect, it } from "vitest";
import { SpiNor } from "../../src/nor/index.js";
import { type ChipDescription, MockBus, type SimulatedChip } from "../../src/sim/index.js";
import { type DriverOptions, expectStores, failureOf, KIB, MIB, open, pattern, usedChip } from "../nor/support.js";
import { bytesOfDump, needsDumps, realDumps } from "../sfdp/dumps.js";

const PULLS = ["high", "low", "noise"] as const;

/** On four lines, of which an undriven one reads as `floating` says. */
function openPulled(chip: SimulatedChip, floating: (typeof PULLS)[number], options: DriverOptions = {}) {
  const bus = new MockBus(chip, { lines: 4 });
  bus.faults.floating = floating;
  return { chip, nor: new SpiNor({ bus, ...options }) };
}

describe("a dual-only part", () => {
  const ids = ["c84010", "c84011", "c84012", "c84013", "c84014", "c86010", "c86014", "0b4014", "014015", "856015"];

  it.for(ids)("with the ID %s gets no quad, no lock ranges and no status write, however the line is pulled", (id) => {
    for (const floating of PULLS) {
      const rig = openPulled(usedChip({ preset: "gd25d80c", id }), floating);
      expect(rig.nor.info.readProtocol, floating).toBe("1S-1S-2S");
      expect(rig.nor.info.notes).toEqual([expect.stringMatching(/dual-only/)]);
      expect(failureOf(() => rig.nor.lock(rig.nor.info.sizeBytes - 4 * KIB, 4 * KIB)).code).toBe("ENOTSUP");
      expectStores(rig, 4 * KIB);
      expect(rig.chip.counts.storedWrites).toBe(0);
    }
  });

  it("is found under any listed ID, and under the quad part's name, if the line is pulled up", () => {
    for (const [id, options] of [["684016"], ["ef4014"], ["c84014", { part: "gd25q80" }]] as const) {
      const { chip, nor } = openPulled(usedChip({ preset: "gd25d80c", id }), "high", options);
      expect([nor.info.readProtocol, chip.counts.storedWrites], id).toEqual(["1S-1S-2S", 0]);
    }
  });

  it("has levels that spare only its top, and can be unlocked whole", () => {
    const rig = open({ preset: "gd25d80c", registers: { sr1: 0x04 } });
    expectStores(rig, MIB - 8 * KIB);
    expect(failureOf(() => rig.nor.write(pattern(16), MIB - 9 * KIB)).code).toBe("EIGNORED");
    rig.nor.unlock(0, MIB);
    expect(rig.chip.register("sr1")).toBe(0);
  });
});

describe("a quad part without SFDP", () => {
  function expectQuadAndLocks({ chip, nor }: ReturnType<typeof openPulled>) {
    const top = { address: nor.info.sizeBytes - 64 * KIB, byteLength: 64 * KIB };
    expect(nor.info).toMatchObject({ readProtocol: "1S-1S-4S", notes: [] });
    nor.lock(top.address, top.byteLength);
    expect([nor.lockedRange(), chip.violations]).toEqual([top, []]);
  }

  /** The GD25Q80B has no volatile status write. */
  const OLD = { id: "c84014", volatileStatus: false };

  it.for(PULLS)("keeps its quad read and its locks on a line that floats %s", (floating) => {
    for (const id of ["c84012", "c84014", "c86014", "ef4014"])
      expectQuadAndLocks(openPulled(usedChip({ id }), floating));
    expectQuadAndLocks(openPulled(usedChip({ ...OLD, registers: { sr2: 0x02 } }), floating));
    expectQuadAndLocks(openPulled(usedChip({ ...OLD, id: "c84016" }), floating));
  });

  it("is left as it was by the test for register 2", () => {
    const chip = usedChip({ id: "c84014", registers: { sr1: 0x04 } });
    const bus = new MockBus(chip);
    bus.faults.floating = "low";
    expect(new SpiNor({ bus }).lockedRange().byteLength).toBe(64 * KIB);
    expect([chip.register("sr1"), chip.register("sr2"), chip.counts.storedWrites]).toEqual([0x04, 0, 0]);
  });

  it("needs its name where only a stored write could tell it from its twin", () => {
    expectQuadAndLocks(openPulled(usedChip(OLD), "high"));
    const { chip, nor } = openPulled(usedChip(OLD), "low");
    expect([nor.info.readProtocol, chip.counts.storedWrites]).toEqual(["1S-1S-2S", 0]);
    expectQuadAndLocks(openPulled(chip, "low", { part: "gd25q80" }));
    expectQuadAndLocks(openPulled(usedChip(OLD), "low", { override: { quadEnable: 1 } }));
  });

  it("is offered no range that needs a complement bit which it lacks", () => {
    const { chip, nor } = open({ id: "c84011" });
    expect(failureOf(() => nor.lock(0, 124 * KIB)).code).toBe("EINEXACT");
    expect(chip.register("sr1")).toBe(0);
  });
});

describe("the size", () => {
  it.for<[string, number, 9 | 16 | 23]>([
    ["ef4018", 2, 9],
    ["ef4018", 8, 9],
    ["ef4018", 8, 23],
    ["ef7018", 8, 23],
    ["ef7119", 8, 16],
    ["ef4021", 16, 16],
    ["c84019", 8, 16],
    ["9d6019", 8, 16],
    ["c22019", 8, 9],
    ["a14018", 4, 9],
    ["c22538", 4, 9],
    ["204120", 8, 16],
  ])("under the ID %s is the %i MiB of an honest table of %i words, with a note", ([id, mib, words]) => {
    // It behaves as a chip of its true size does.
    const { traits } = usedChip({ id: `${id.slice(0, 2)}${id.startsWith("c2") ? "20" : "40"}17`, size: mib * MIB });
    const rig = open({ ...traits, id, sfdp: { words } });
    expect(rig.nor.info.sizeBytes).toBe(mib * MIB);
    expect(rig.nor.info.notes.join()).toContain(`SFDP says ${mib} MiB, but`);
    expectStores(rig, mib * MIB - 4 * KIB);
  });

  it.for<ChipDescription>([
    { id: "a14018" },
    { id: "204120" },
    { id: "c8471a" },
    { id: "c22538", size: "16M" },
    { id: "bf2614", size: "512K" },
    { id: "1f4408", size: "512K" },
    { id: "7f9d42", size: "256K" },
  ])("of %j needs no note", (description) => {
    expect(open({ ...description, sfdp: { words: 16 } }).nor.info.notes).toEqual([]);
  });

  it.runIf(needsDumps())("is corrected, with a note, for the two parts whose tables understate it", () => {
    for (const dump of realDumps.filter(({ file }) => /^(w25q12rv|zd25q128c)/.test(file))) {
      const { info } = open({ id: "ef4018", sfdp: Uint8Array.from(bytesOfDump(dump)) }).nor;
      expect(info).toMatchObject({ sizeBytes: 16 * MIB, notes: [expect.stringMatching(/16 MiB, and a fix-up/)] });
    }
    expect.assertions(2);
  });
});

describe("a second die", () => {
  it.for<ChipDescription>([
    { preset: "gd25s512md" },
    { id: "ef7119", sfdp: { words: 16, claims: { size: 32 * MIB, dies: false } } },
    { id: "ef6119", sfdp: { words: 16, claims: { size: 32 * MIB, dies: false } } },
  ])("of %j is found, whichever die was selected", (description) => {
    for (const floating of PULLS) {
      const chip = usedChip(description);
      chip.enter("other-die");
      const rig = openPulled(chip, floating);
      expect(rig.nor.info.sizeBytes).toBe(64 * MIB);
      expectStores(rig, 32 * MIB - 100);
      rig.nor.close();
      expect(chip.states).toEqual([]);
    }
  });

  it("may finish its erase before the chip is reset", () => {
    const chip = usedChip("gd25s512md");
    chip.cells.poke(32 * MIB, pattern(16));
    for (const command of [[0xc2, 1], [0x06], [0x20, 0, 0, 0], [0xc2, 0]])
      chip.transfer(Uint8Array.from(command), new Uint8Array(0));
    open(chip);
    expect([chip.cells.peek(32 * MIB, 16), chip.violations]).toEqual([new Uint8Array(16).fill(0xff), []]);
  });

  it.for(["c84019", "ef7119"])("is not made up for one die with the ID %s", (id) => {
    for (const floating of PULLS) {
      const rig = openPulled(usedChip({ id, size: "32M", dies: false, sfdp: { words: 16 } }), floating);
      expect(rig.nor.info.sizeBytes).toBe(32 * MIB);
      expectStores(rig, 32 * MIB - 4 * KIB);
    }
  });
});
