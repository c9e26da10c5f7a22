import { describe, expect, it } from "vitest";
import { SpiBus } from "../../src/bus/index.js";
import { SpiNor } from "../../src/nor/index.js";
import { selfTest } from "../../src/selftest/index.js";
import { presetNames, SimulatedChip } from "../../src/sim/index.js";
import { expectStores, failureOf, MIB, open, record, usedChip } from "../nor/support.js";
import { expectCheck, verdictsOf } from "./support.js";

const healthy = () => open(usedChip("w25q64jv"), { lines: 4 });

/** A driver on a socket whose chip can be changed, and in which an opcode can be made to get lost. */
function socketed(chip: SimulatedChip) {
  const socket = { chip, lostOpcode: -1 };
  const transfer = (send: Uint8Array, receive: Uint8Array) =>
    send[0] === socket.lostOpcode ? void receive.fill(0xff) : socket.chip.transfer(send, receive);
  return { socket, nor: new SpiNor({ bus: new SpiBus({ transfer, clock: chip.clock }) }) };
}

describe("the read-only self-test", () => {
  it("passes every check on a healthy chip with data, and leaves the driver working", () => {
    const rig = healthy();
    const report = selfTest(rig.nor);
    expect(report).toMatchObject({ passed: true, part: "w25q64" });
    expect(verdictsOf(report)).toEqual({
      id: "pass",
      sfdp: "pass",
      "read-mode": "pass",
      "write-latch": "pass",
      protection: "pass",
    });
    expect(rig.nor.info.readProtocol).toBe("1S-4S-4S");
    expectStores(rig, 0x1000);
  });

  it.each(presetNames)("writes nothing to %s, at any boot", (preset) => {
    const { chip, nor } = open(usedChip(preset), { lines: 8, dtr: true }, { statefulModes: true });
    const before = chip.power.operations;
    const heard = record(chip);
    const report = selfTest(nor);
    expect(report.passed, `${report}`).toBe(true);
    expect(heard.filter(({ name }) => /program|erase$/.test(name))).toEqual([]);
    expect(chip.power.operations).toBe(before);
    expect(chip.violations).toEqual([]);
    expect(chip.states).not.toContain("write-enabled");
  });

  it("is inconclusive about what a blank, nameless chip without tables cannot show", () => {
    const parts = [{ id: "ffffff", name: "nameless", sizeBytes: MIB, eraseTypes: [{ sizeBytes: 4096, opcode: 0x20 }] }];
    const report = selfTest(open({ id: "ffffff", size: MIB }, {}, { parts }).nor);
    const inconclusive = {
      id: "inconclusive",
      sfdp: "inconclusive",
      "read-mode": "inconclusive",
      protection: "inconclusive",
    };
    expect(verdictsOf(report)).toEqual({ ...inconclusive, "write-latch": "pass" });
    expect(report.passed).toBe(true);
  });

  it("lets a running asynchronous erase finish first", async () => {
    const { chip, nor } = healthy();
    const erasing = nor.eraseAsync(MIB, 8192);
    await new Promise<void>((resolve) => chip.clock.schedule(10_000, resolve));
    expect(selfTest(nor).passed).toBe(true);
    await erasing;
    expect(chip.violations).toEqual([]);
  });

  it("refuses anything but an open driver", () => {
    expect(failureOf(() => selfTest({} as SpiNor)).code).toBe("EINVAL");
    const { nor } = healthy();
    nor.close();
    expect(failureOf(() => selfTest(nor)).code).toBe("ECLOSED");
  });
});

describe("the ID check", () => {
  it.each([{ stuckLow: 2 }, { stuckHigh: 2 }, { absent: true }])(
    "blames MISO or power for %j, in a report",
    (faults) => {
      const { bus, nor } = healthy();
      Object.assign(bus.faults, faults);
      expectCheck(selfTest(nor), "id", "fail", /MISO/);
    },
  );

  it("blames the clock or a wire for an ID that varies", () => {
    const { bus, nor } = healthy();
    Object.assign(bus.faults, { absent: true, floating: "noise" });
    expectCheck(selfTest(nor), "id", "fail", /clock/);
  });

  it("names the clock as a cause when every bit arrives late", () => {
    const { bus, nor } = healthy();
    bus.faults.maxHz = 1e6;
    expectCheck(selfTest(nor), "id", "fail", /clock/);
  });

  it("notices a swapped part, and then leaves the scratch sector alone", () => {
    const { socket, nor } = socketed(usedChip("w25q64jv"));
    socket.chip = new SimulatedChip("gd25q32", { clock: socket.chip.clock });
    const report = selfTest(nor, { scratch: 0 });
    expectCheck(report, "id", "fail", /c84016.*swapped/);
    expectCheck(report, "erase", "inconclusive", /earlier/);
    expect(socket.chip.counts).toMatchObject({ programs: 0, erases: 0 });
  });
});

describe("the SFDP check", () => {
  it("fails tables that are malformed", () => {
    const chip = new SimulatedChip("w25q64jv");
    const basicTableLength = 11;
    chip.sfdp[basicTableLength] = 8;
    expectCheck(selfTest(open(chip).nor), "sfdp", "fail", /clone/);
  });

  it.each<[string, Record<number, number>]>([
    ["a header under the maker's ID", { 4: 1, 8: 0xef, 11: 4 }],
    ["a table of four words", { 11: 4 }],
    ["a draft's revision", { 5: 0 }],
    ["a pointer to nothing", { 13: 0x04 }],
    ["a pointer into the headers", { 12: 0x04 }],
    ["nothing after the signature", Object.fromEntries(Array.from({ length: 60 }, (_, at) => [4 + at, 0xff]))],
  ])("does not call a chip a clone for %s", (_, changes) => {
    const chip = new SimulatedChip("w25q64jv");
    Object.assign(chip.sfdp, changes);
    const report = selfTest(open(chip).nor);
    expectCheck(report, "sfdp", "inconclusive", /old or misplaced/);
    expect([report.passed, `${report}`.includes("clone")]).toEqual([true, false]);
  });

  it("tells a pointer that counts words from one that points at rubbish", () => {
    const built = new SimulatedChip("w25q64jv").sfdp;
    const chip = new SimulatedChip({ preset: "w25q64jv", sfdp: Uint8Array.of(...built, ...new Uint8Array(0x800)) });
    chip.sfdp.set([0, 0xff, 0, 6, 1, 16, 0, 1, 0], 6);
    chip.sfdp.fill(0xfe, 0x100, 0x108);
    expectCheck(selfTest(open(chip).nor), "sfdp", "fail", /clone/);
    chip.sfdp.set(built.subarray(built[12], built[12] + 64), 0x400);
    expectCheck(selfTest(open(chip).nor), "sfdp", "inconclusive", /misplaced/);
  });

  it("fails tables that contradict the part table", () => {
    expectCheck(selfTest(open({ id: "ef4017", size: "2M", sfdp: { words: 16 } }).nor), "sfdp", "fail", /2 MiB.*8 MiB/);
  });

  it("fails tables that have changed since the driver opened", () => {
    const { chip, nor } = healthy();
    chip.sfdp[40] ^= 1;
    expectCheck(selfTest(nor), "sfdp", "fail", /swapped/);
  });
});

describe("the fingerprint", () => {
  const { fingerprint } = selfTest(open("w25q256jv").nor);

  it("is the same for another chip of the type, on another bus", () => {
    const { nor } = open(usedChip({ preset: "w25q256jv", serial: 2 }), { lines: 4, maxTransfer: 16 });
    expectCheck(selfTest(nor, { fingerprint: fingerprint.toUpperCase() }), "fingerprint", "pass", /ef4019/);
  });

  it.each(["w25q256fv", "w25q64jv", "m25p16"])("tells %s from it, even under the same ID", (preset) => {
    expectCheck(selfTest(open(preset).nor, { fingerprint }), "fingerprint", "fail", /another part/);
  });
});

describe("the read-mode check", () => {
  it.each([
    [{ stuckLow: 4 }, /IO2 is stuck low/],
    [{ stuckHigh: 8 }, /IO3 is stuck high/],
  ])("names a line that was stuck at boot (%j), though the driver fell back", (faults, cause) => {
    expectCheck(selfTest(open(usedChip("w25q64jv"), { lines: 4, faults }).nor), "read-mode", "fail", cause);
  });

  it("names a line that sticks later", () => {
    const { bus, nor } = healthy();
    bus.faults.stuckLow = 8;
    expectCheck(selfTest(nor), "read-mode", "fail", /IO3 is stuck low/);
  });

  it("names a line that is stuck high on a chip that looks blank, given a scratch sector", () => {
    const { nor } = open("w25q64jv", { lines: 4, faults: { stuckHigh: 4 } });
    const report = selfTest(nor, { scratch: MIB });
    expect(report.passed).toBe(false);
    expect(`${report}`).toMatch(/IO2 is stuck high/);
  });

  it("does not blame the board for a table's wrong dummy count, when another quad read works", () => {
    const { reads } = new SimulatedChip("w25q64jv").traits;
    const claims = { reads: reads.map((read) => (read.opcode === 0xeb ? { ...read, dummyClocks: 2 } : read)) };
    const { nor } = open(usedChip({ id: "ef4017", sfdp: { words: 16, claims } }), { lines: 4 });
    expectCheck(selfTest(nor), "read-mode", "pass", /1S-1S-4S/);
  });
});

it("fails the write-latch check when write enable does not arrive", () => {
  const { socket, nor } = socketed(usedChip("w25q64jv"));
  socket.lostOpcode = 0x06;
  expectCheck(selfTest(nor), "write-latch", "fail", /MOSI/);
});

describe("the protection check", () => {
  it("reports a lock, and does not fail for it", () => {
    const report = selfTest(open({ preset: "w25q64jv", registers: { sr1: 0x04 } }).nor);
    expectCheck(report, "protection", "pass", /128 KiB at 7e0000h/);
  });

  it("reports the locked register that a torn status write leaves", () => {
    const { nor } = open({ id: "204018", sfdp: { words: 16 }, registers: { sr1: 0xfc, sr2: 0x7b } });
    expectCheck(selfTest(nor), "protection", "pass", /status register is locked/);
  });
});

describe("the report", () => {
  it("is plain data", () => {
    const report = selfTest(healthy().nor);
    expect(JSON.parse(JSON.stringify(report))).toEqual({ ...report });
    expect(Object.keys(report)).toEqual(["passed", "part", "fingerprint", "checks"]);
  });

  it("reads as a headline and a line for each check", () => {
    const report = selfTest(healthy().nor, { fingerprint: "c22017" });
    const [headline, ...lines] = `${report}`.split("\n");
    expect(headline).toMatch(/w25q64.*FAILED/);
    expect(lines.map((line) => line.trim().split(/\s+/, 2))).toEqual(
      report.checks.map(({ verdict, name }) => [verdict, name]),
    );
  });
});
