import { describe, expect, it } from "vitest";
import type { Protocol } from "../../../src/bus/index.js";
import type { ChipDescription, MockBusOptions } from "../../../src/sim/index.js";
import { blank, expectStores, KIB, MIB, named, open, pattern, readBytes, record, usedChip } from "../support.js";
import { expectFallBack } from "../workload.js";

const CONSENT = { statefulModes: true };

describe.each<[Protocol, string, MockBusOptions]>([
  ["4S-4S-4S", "w25q128jvm", { lines: 4 }],
  ["4S-4S-4S", "mx25l25645g", { lines: 4 }],
  ["4S-4S-4S", "mt25ql256a", { lines: 4 }],
  ["4S-4S-4S", "mt25qu01g", { lines: 4 }],
  ["4S-4S-4S", "is25lp256", { lines: 4 }],
  ["4S-4S-4S", "s25fs512s", { lines: 4 }],
  ["4S-4S-4S", "s25hl512t", { lines: 4 }],
  ["4S-4S-4S", "sst26vf064b", { lines: 4 }],
  ["2S-2S-2S", "mt25ql256a", { lines: 2 }],
])("%s on %s", (protocol, preset, wiring) => {
  const mode = protocol.replaceAll("S", "");

  it("reads, programs and erases at both ends, and is left on close", () => {
    const rig = open(usedChip(preset), wiring, CONSENT);
    const { chip, nor } = rig;
    const { sizeBytes, eraseSize } = nor.info;
    expect(nor.info).toMatchObject({ readProtocol: protocol, programProtocol: protocol });
    expect(chip.states).toContain(mode);
    for (const address of [0, sizeBytes - eraseSize]) {
      expectStores(rig, address + 240);
      nor.erase(address, eraseSize);
      expect(chip.cells.peek(address, KIB)).toEqual(blank(KIB));
    }
    nor.close();
    expect([chip.states, chip.violations]).toEqual([[], []]);
  });

  it("needs consent", () => {
    const { chip, nor } = open(usedChip(preset), wiring);
    expect(nor.info.readProtocol).toMatch(/^1S/);
    expect(chip.states).not.toContain(mode);
  });

  it("ends with the power, and costs no stored write that one-line commands would not", () => {
    const { chip } = open(usedChip(preset), wiring, CONSENT);
    expect(chip.counts.storedWrites).toBe(open(usedChip(preset), wiring).chip.counts.storedWrites);
    chip.power.cut();
    chip.power.restart();
    expect(chip.states).toEqual([]);
  });

  it.runIf(wiring.lines === 4).each(["stuckHigh", "stuckLow"])("is given up safely if IO3 is %s", (fault) => {
    expectFallBack(preset, { ...wiring, faults: { [fault]: 0x08 } });
  });
});

describe("4-4-4", () => {
  it("gives way to 1-4-4, and says why, on a chip that claims it and ignores the switch", () => {
    const claims = { quadMode: { enter: 0x38, exit: 0xff } };
    const rig = open(
      usedChip({ preset: "w25q128jvm", quadMode: false, sfdp: { words: 23, claims } }),
      { lines: 4 },
      CONSENT,
    );
    expect(rig.nor.info.readProtocol).toBe("1S-4S-4S");
    expect(rig.nor.info.notes.join()).toContain("4S-4S-4S");
    expectStores(rig, 4 * KIB);
  });

  it("reaches above 16 MiB through 4-byte mode, and leaves both", () => {
    const rig = open(usedChip("mx25l25645g"), { lines: 4 }, { ...CONSENT, override: { addressing: "command" } });
    expect(rig.chip.states.sort()).toEqual(["4-4-4", "four-byte"]);
    expectStores(rig, 16 * MIB - 100);
    rig.nor.prepareForSleep();
    expect(rig.chip.states).toEqual([]);
  });
});

describe("a DTR read", () => {
  it.each<[ChipDescription, number]>([
    [{ preset: "w25q128jvm" }, 0xed],
    [{ preset: "mt25ql256a" }, 0xee],
  ])("of %j needs no consent and leaves no mode", (description, opcode) => {
    const rig = open(usedChip(description), { lines: 4, dtr: true });
    const heard = record(rig.chip);
    expect(rig.nor.info.readProtocol).toBe("1S-4D-4D");
    expect(readBytes(rig.nor, 1, 33)).toEqual(pattern(64).subarray(1, 34));
    expect(named(heard, "read")).toMatchObject([{ opcode, address: 1, length: 33 }]);
    expect(rig.chip.states).toEqual([]);
    expectStores(rig, rig.nor.info.sizeBytes - KIB - 1);
  });

  it("takes three address bytes on four lines", () => {
    const { reads } = usedChip("w25q128jvm").traits;
    const allDouble = { protocol: "4S-4D-4D", opcode: 0xed, modeClocks: 1, dummyClocks: 7 } as const;
    const rig = open(
      usedChip({ preset: "w25q128jvm", reads: [...reads, allDouble] }),
      { lines: 4, dtr: true },
      CONSENT,
    );
    expect(rig.nor.info).toMatchObject({ readProtocol: "4S-4D-4D", addressing: "3-byte" });
    expectStores(rig, 16 * MIB - KIB - 1);
  });

  it("is not used on a bus with one clock edge", () => {
    expect(open(usedChip("w25q128jvm"), { lines: 4 }).nor.info.readProtocol).toBe("1S-4S-4S");
  });
});
