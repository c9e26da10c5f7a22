import { describe, expect, it } from "vitest";
import { type CheckedOperation, type Protocol } from "../../../src/bus/index.js";
import { type ChipDescription, type MockBusOptions, SimulatedChip } from "../../../src/sim/index.js";
import { blank, expectStores, failureOf, opcodesOf, open, pattern, readBytes, record, usedChip } from "../support.js";

const read = (protocol: Protocol, opcode: number, modeClocks: number, dummyClocks: number) => ({
  protocol,
  opcode,
  modeClocks,
  dummyClocks,
});
const SINGLE = [read("1S-1S-1S", 0x03, 0, 0), read("1S-1S-1S", 0x0b, 0, 8)];
const withReads = (...reads: ReturnType<typeof read>[]): ChipDescription => ({
  size: "4M",
  sfdp: { words: 20 },
  quadEnable: 0,
  reads: [...SINGLE, ...reads],
});
const QUAD_OUTPUT = read("1S-1S-4S", 0x6b, 0, 8);
const OCTAL = withReads(read("1S-1S-8S", 0x8b, 0, 8), read("1S-8S-8S", 0xcb, 1, 15));
const refusing = (isRefused: (operation: CheckedOperation) => boolean): MockBusOptions => ({
  lines: 4,
  supports: (operation) => !isRefused(operation),
});

describe("the best read and program that chip and bus share", () => {
  it.each<[string, string | ChipDescription, MockBusOptions, Protocol, Protocol]>([
    ["one line", "w25q64jv", {}, "1S-1S-1S", "1S-1S-1S"],
    ["two lines", "w25q64jv", { lines: 2 }, "1S-2S-2S", "1S-1S-1S"],
    ["four lines", "w25q64jv", { lines: 4 }, "1S-4S-4S", "1S-1S-4S"],
    ["more lines than the chip has", "w25q64jv", { lines: 8 }, "1S-4S-4S", "1S-1S-4S"],
    ["two lines that only receive", "w25q64jv", { lines: 2, sendLines: 1 }, "1S-1S-2S", "1S-1S-1S"],
    ["four lines that only receive", "w25q64jv", { lines: 4, sendLines: 1 }, "1S-1S-4S", "1S-1S-1S"],
    ["dummy clocks sent as filler", "w25q64jv", { lines: 4, maxIdleClocks: 0 }, "1S-4S-4S", "1S-1S-4S"],
    ["a controller without mode bits", "w25q64jv", refusing((op) => op.modeClocks > 0), "1S-1S-4S", "1S-1S-4S"],
    ["a controller without the slow read", "w25q64jv", refusing((op) => op.command === 3), "1S-4S-4S", "1S-1S-4S"],
    ["a chip without wide reads", "m25p16", { lines: 4 }, "1S-1S-1S", "1S-1S-1S"],
    ["a chip whose quad program is 38h", "mx25r6435f", { lines: 4 }, "1S-4S-4S", "1S-4S-4S"],
    ["a chip that reads in quad but lists no program", withReads(QUAD_OUTPUT), { lines: 4 }, "1S-1S-4S", "1S-1S-1S"],
    ["eight lines", OCTAL, { lines: 8 }, "1S-8S-8S", "1S-1S-1S"],
    ["eight lines that only receive", OCTAL, { lines: 8, sendLines: 1 }, "1S-1S-8S", "1S-1S-1S"],
    ["an octal chip on four lines", OCTAL, { lines: 4 }, "1S-1S-1S", "1S-1S-1S"],
  ])("with %s", (_, description, busOptions, readProtocol, programProtocol) => {
    for (const chip of [new SimulatedChip(description), usedChip(description)]) {
      const rig = open(chip, busOptions);
      expectStores(rig, 0x2080);
      expect(rig.nor.info).toMatchObject({ readProtocol, programProtocol, notes: [] });
    }
  });

  it("refuses a mode whose dummy clocks make no whole bytes of filler", () => {
    const description = withReads(QUAD_OUTPUT, read("1S-4S-4S", 0xeb, 2, 5));
    expect(open(description, { lines: 4 }).nor.info.readProtocol).toBe("1S-4S-4S");
    const rig = open(description, { lines: 4, maxIdleClocks: 0 });
    expect(rig.nor.info.readProtocol).toBe("1S-1S-4S");
    expectStores(rig, 0);
  });

  it("asks the bus about each candidate as it would really be sent", () => {
    const asked: CheckedOperation[] = [];
    const { nor } = open(
      "w25q64jv",
      refusing((op) => asked.push(op) > 0 && op.protocol[6] === "4" && !!op.direction),
    );
    expect(nor.info.readProtocol).toBe("1S-2S-2S");
    const quadRead = { command: 0xeb, protocol: "1S-4S-4S", addressBytes: 3, modeClocks: 2, dummyClocks: 4 };
    expect(asked).toContainEqual(expect.objectContaining({ ...quadRead, direction: "in" }));
  });

  it("fails clearly when the bus has no read in common with the chip", () => {
    const busOptions = refusing(
      ({ addressBytes, direction, command }) => addressBytes > 0 && direction === "in" && command !== 0x5a,
    );
    expect(failureOf(() => open("w25q64jv", busOptions)).code).toBe("ENOTSUP");
  });

  it.each([true, false])("avoids the slow read on a fast clock (the bus can slow down: %s)", (capsClock) => {
    const rig = open(usedChip("w25q64jv"), { hz: 80e6, capsClock });
    const heard = record(rig.chip);
    expectStores(rig, 0x1000);
    expect(opcodesOf(heard, "read")).toEqual([0x0b]);
  });

  it("reads SFDP at no more than 50 MHz, where the bus can slow down", () => {
    const caps: number[] = [];
    open("w25q64jv", { hz: 80e6, supports: ({ command, maxHz }) => command !== 0x5a || caps.push(maxHz) > 0 });
    expect(new Set(caps)).toEqual(new Set([50e6]));
  });

  it.each(["bits-5-4", "nibble-a", "nibbles-differ"] as const)(
    "never starts a continuous read (%s)",
    (continuousRead) => {
      const { chip, nor } = open(usedChip({ preset: "w25q64jv", continuousRead }), { lines: 4 });
      for (const address of [0x0a, 0xaa, 0x20, 0xa5]) {
        expect(readBytes(nor, address, 8)).toEqual(chip.cells.peek(address, 8));
        expect(chip.states).toEqual([]);
      }
      expect(chip.violations).toEqual([]);
    },
  );

  it("erases on one line while it programs on four", () => {
    const rig = open(usedChip("mx25r6435f"), { lines: 4 });
    rig.nor.erase(0, 4096);
    expect(rig.chip.cells.peek(0, 64)).toEqual(blank(64));
    expectStores(rig, 0);
  });
});

describe("a fast mode that does not work", () => {
  const WRONG_DUMMIES: ChipDescription = {
    ...withReads(QUAD_OUTPUT, read("1S-4S-4S", 0xeb, 2, 6)),
    sfdp: { words: 16, claims: { reads: [...SINGLE, QUAD_OUTPUT, read("1S-4S-4S", 0xeb, 2, 4)] } },
  };

  it("is dropped at once, with the reason, if the chip holds data", () => {
    const { nor } = open(usedChip(WRONG_DUMMIES), { lines: 4 });
    expect(nor.info.readProtocol).toBe("1S-1S-4S");
    expect(nor.info.notes.join()).toMatch(/1S-4S-4S.*dummy/);
  });

  it("is dropped at the first read of data, if the chip looked blank", () => {
    const chip = new SimulatedChip(WRONG_DUMMIES);
    chip.cells.poke(0x23400, pattern(100));
    const { nor } = open(chip, { lines: 4 });
    expect(readBytes(nor, 0x23300, 356).subarray(256)).toEqual(pattern(100));
    expect(nor.info.readProtocol).toBe("1S-1S-4S");
  });

  it("is dropped at the first write, if the chip was blank", () => {
    const { chip, nor } = open(WRONG_DUMMIES, { lines: 4 });
    nor.write(pattern(300), 0x5000);
    expect(chip.cells.peek(0x5000, 300)).toEqual(pattern(300));
    expect(readBytes(nor, 0x5000, 300)).toEqual(pattern(300));
  });

  it("gives way to the plain program on a clone that lacks the quad one", () => {
    const programs = [{ protocol: "1S-1S-1S", opcode: 0x02 }] as const;
    for (const chip of [
      new SimulatedChip({ preset: "w25q64jv", programs }),
      usedChip({ preset: "w25q64jv", programs }),
    ]) {
      const rig = open(chip, { lines: 4 });
      expectStores(rig, 0x5000);
      expect(rig.nor.info).toMatchObject({ readProtocol: "1S-4S-4S", programProtocol: "1S-1S-1S" });
      expect(rig.nor.info.notes.join()).toMatch(/1S-1S-4S/);
    }
  });
});

describe.each(["w25q64jv", "mx25r6435f"])("%s with a stuck IO2 or IO3", (preset) => {
  const FAULTS = [{ stuckLow: 4 }, { stuckLow: 8 }, { stuckHigh: 4 }, { stuckHigh: 8 }];

  it.each(FAULTS)("falls back to two lines (%j)", (faults) => {
    const { chip, nor } = open(usedChip(preset), { lines: 4, faults });
    expect(nor.info.readProtocol).toBe("1S-2S-2S");
    expect(nor.info.notes.join()).toMatch(/IO[23] is stuck/);
    nor.write(pattern(300), 0x5000);
    expect(chip.cells.peek(0x5000, 300)).toEqual(pattern(300));
  });

  it.each(FAULTS)("programs a blank chip at the right address, and nowhere else (%j)", (faults) => {
    const { chip, nor } = open(preset, { lines: 4, faults });
    const heard = record(chip);
    nor.write(pattern(200), 0x5000);
    expect(chip.cells.peek(0x5000, 200)).toEqual(pattern(200));
    expect(heard.filter(({ name, address }) => name === "program" && address !== 0x5000)).toEqual([]);
  });

  it("does not trust a line that the data so far has never pulled low", () => {
    const { chip, nor } = open(preset, { lines: 4, faults: { stuckHigh: 8 } });
    nor.write(Uint8Array.of(0xff, 0xff, 0xff, 0xfe, 0xff, 0xff, 0xff, 0xfc), 0x4000);
    nor.write(pattern(200), 0x5000);
    expect(chip.cells.peek(0x5000, 200)).toEqual(pattern(200));
  });

  it("does not trust a line that the data at address 0 never pulls low", () => {
    const chip = new SimulatedChip(preset);
    chip.cells.poke(0, Uint8Array.of(0xfe));
    open(chip, { lines: 4, faults: { stuckHigh: 8 } }).nor.write(pattern(200), 0x5000);
    expect(chip.cells.peek(0x5000, 200)).toEqual(pattern(200));
  });

  it("is not left on a bad line by a bus error that strikes while the modes are tried", () => {
    for (let nth = 1; ; nth++) {
      const chip = new SimulatedChip(preset);
      chip.cells.poke(0x5000, pattern(100));
      const { bus, nor } = open(chip, { lines: 4, faults: { stuckHigh: 4 } });
      bus.failAt(nth);
      try {
        readBytes(nor, 0x5000, 100);
        return expect(nth).toBeGreaterThan(3);
      } catch (error) {
        expect(error).toMatchObject({ code: "EIO" });
      }
      expect(readBytes(nor, 0x5000, 100), `operation ${nth}`).toEqual(pattern(100));
    }
  });

  it("does not report blank memory where the chip holds data", () => {
    const chip = new SimulatedChip(preset);
    chip.cells.poke(0x5080, pattern(100));
    const { nor } = open(chip, { lines: 4, faults: { stuckHigh: 4 } });
    expect(readBytes(nor, 0x5000, 228).subarray(128)).toEqual(pattern(100));
  });
});
