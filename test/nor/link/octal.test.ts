import { describe, expect, it } from "vitest";
import { type CheckedOperation, traceBus } from "../../../src/bus/index.js";
import { SpiNor } from "../../../src/nor/index.js";
import { type ChipDescription, MockBus, type MockBusOptions, SimulatedChip } from "../../../src/sim/index.js";
import { blank, expectStores, KIB, MIB, named, open, pattern, readBytes, record, usedChip } from "../support.js";
import { expectFallBack } from "../workload.js";

const OCTAL = "8D-8D-8D";
const WIRING = { lines: 8, dtr: true } as const;
const CONSENT = { statefulModes: true };
const PRESETS = ["mx25uw51345g", "mx66lm1g45g", "mt35xu512aba", "is25wx01g", "s28hs512t"];

const openOctal = (description: string | ChipDescription, wiring: MockBusOptions = {}) =>
  open(usedChip(description), { ...WIRING, ...wiring }, CONSENT);

/** The trace lines of what the driver sends in 8D-8D-8D after it has opened. */
function traced(description: string | ChipDescription, wiring: MockBusOptions = {}) {
  const chip = usedChip(description);
  const lines: string[] = [];
  const bus = traceBus(
    new MockBus(chip, { ...WIRING, ...wiring }),
    (line) => line.startsWith(OCTAL) && lines.push(line),
  );
  const nor = new SpiNor({ bus, ...CONSENT });
  lines.length = 0;
  return { chip, nor, lines };
}

/** Changes a word of the basic table (ID 00h) or the xSPI profile (05h), counting words from 1. */
function patchTable({ sfdp }: SimulatedChip, id: number, word: number, change: (value: number) => number): void {
  const view = new DataView(sfdp.buffer, sfdp.byteOffset);
  let header = 8;
  while (sfdp[header] !== id) header += 8;
  const at = (view.getUint32(header + 4, true) & 0xffffff) + 4 * (word - 1);
  view.setUint32(at, change(view.getUint32(at, true)), true);
}

describe.each(PRESETS)("8D-8D-8D on %s", (preset) => {
  it("reads, programs and erases at both ends, and is left on close", () => {
    const rig = openOctal(preset);
    const { chip, nor } = rig;
    const { sizeBytes, eraseSize } = nor.info;
    expect(nor.info).toMatchObject({ readProtocol: OCTAL, programProtocol: OCTAL });
    expect(chip.states).toEqual([OCTAL]);
    for (const address of [0, sizeBytes - eraseSize]) {
      expectStores(rig, address + 240);
      nor.erase(address, eraseSize);
      expect(chip.cells.peek(address, KIB)).toEqual(blank(KIB));
    }
    nor.close();
    expect([chip.states, chip.violations, chip.counts.storedWrites]).toEqual([[], [], 0]);
  });

  it("is not entered without consent, and then neither latency nor mode is touched", () => {
    const rig = open(usedChip(preset), WIRING);
    expect(rig.nor.info.readProtocol).toMatch(/^1S/);
    expectStores(rig, 32 * MIB);
    rig.nor.reset();
    expect([rig.chip.states, rig.chip.counts.volatileWrites]).toEqual([[], 0]);
  });

  it.each<[string, MockBusOptions]>([
    ["has eight lines but one clock edge", { dtr: false }],
    ["cannot send two command bytes", { twoByteCommands: false }],
    [
      "can read in it but not program",
      { supports: ({ protocol, direction }) => protocol !== OCTAL || direction !== "out" },
    ],
  ])("is not entered if the bus %s", (_, wiring) => {
    const rig = openOctal(preset, wiring);
    expect(rig.nor.info.readProtocol).toMatch(/^1S/);
    expect([rig.chip.states, rig.chip.counts.volatileWrites]).toEqual([[], 0]);
    expectStores(rig, 32 * MIB);
  });

  it("gives the bytes that one line gives", () => {
    const { chip, nor } = open(preset);
    nor.write(pattern(64), 0);
    const octal = open(chip, WIRING, CONSENT).nor;
    expect(octal.info.readProtocol).toBe(OCTAL);
    expect(readBytes(octal, 0, 64)).toEqual(pattern(64));
    octal.write(pattern(64, 2), KIB);
    octal.close();
    expect(readBytes(open(chip).nor, KIB, 64)).toEqual(pattern(64, 2));
  });

  it.each([undefined, 63])("takes odd addresses and lengths, with a transfer limit of %s", (maxTransfer) => {
    const { chip, nor } = openOctal(preset, { maxTransfer });
    let base = 4 * KIB;
    for (const offset of [0, 1, 2, 3, 255]) {
      for (const length of [1, 2, 3, 4, 5, 255, 256, 257, 513]) {
        const expected = blank(KIB);
        expected.set(pattern(length, base), offset);
        nor.write(expected, base + offset, offset, length);
        expect(Buffer.compare(chip.cells.peek(base, KIB), expected)).toBe(0);
        const buffer = blank(KIB);
        nor.read(buffer, base + offset, offset, length);
        expect(Buffer.compare(buffer, expected)).toBe(0);
        base += KIB;
      }
    }
    expect([nor.info.readProtocol, chip.violations]).toEqual([OCTAL, []]);
  });

  it.each([undefined, 50e6, 100e6, 133e6, 166e6, 200e6])(
    "has an even number of dummy clocks, enough for %s Hz",
    (hz) => {
      const { chip, nor, lines } = traced(preset, { hz });
      expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
      const dummyClocks = Number(/dummy (\d+)/.exec(lines[0])![1]);
      expect(dummyClocks % 2).toBe(0);
      if (hz! <= 100e6) expect(dummyClocks).toBe(10);
      if (hz === undefined) expect(dummyClocks).toBeGreaterThanOrEqual(20);
      expect(chip.violations).toEqual([]);
    },
  );

  it("moves only whole pairs of bytes, in status reads and when it leaves too", () => {
    const { nor, lines } = traced(preset);
    nor.write(pattern(3), 4 * KIB + 1);
    nor.erase(MIB, nor.info.eraseSize);
    nor.close();
    expect(lines.length).toBeGreaterThan(10);
    expect(lines.filter((line) => /(in|out) \d*[13579]:/.test(line))).toEqual([]);
  });

  it.each(["stuckHigh", "stuckLow"])("is given up safely if IO7 is %s", (fault) => {
    expectFallBack(preset, { ...WIRING, faults: { [fault]: 0x80 } });
  });
});

describe("8D-8D-8D", () => {
  it("leaves the other byte of a pair as it is", () => {
    const { chip, nor } = openOctal("mx66lm1g45g");
    for (const at of [3, 0, 2, 1]) nor.write(Uint8Array.of(0x10 + at), KIB + at);
    expect([...chip.cells.peek(KIB, 4)]).toEqual([0x10, 0x11, 0x12, 0x13]);
  });

  it("keeps a short odd read to one operation, and a long one to three", () => {
    const { chip, nor } = openOctal("mt35xu512aba");
    const heard = record(chip);
    readBytes(nor, 3, 100);
    expect(named(heard, "read")).toMatchObject([{ address: 2, length: 102 }]);
    chip.cells.poke(0, pattern(20_000));
    heard.length = 0;
    expect(Buffer.compare(readBytes(nor, 3, 16_384), pattern(20_000).subarray(3, 16_387))).toBe(0);
    expect(named(heard, "read").length).toBeLessThanOrEqual(3);
  });

  it.each([
    ["mx25uw51345g", /^8D-8D-8D 05fa @00000000 dummy 4 /],
    ["mt35xu512aba", /^8D-8D-8D 7070 dummy 8 /],
    ["s28hs512t", /^8D-8D-8D 0505 @00000000 dummy [3-8] /],
  ])("reads the status of %s with that part's extension, address and dummy clocks", (preset, shape) => {
    const { nor, lines } = traced(preset);
    nor.write(pattern(16), KIB);
    expect(lines).toContainEqual(expect.stringMatching(shape));
  });

  it("is used on an early Xccela part, whose tables do not describe it, with 20 dummy clocks", () => {
    const { nor, lines } = traced({ id: "2c5b1a", sfdp: { words: 16 } }, { hz: 100e6 });
    expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
    expect(lines[0]).toMatch(/^8D-8D-8D fdfd @00000000 dummy 20 /);
  });

  it("is used on a Semper part whose tables give no read opcode, no status address and too large a page", () => {
    const chip = usedChip({ preset: "s28hs512t", sfdp: { words: 20, claims: { pageSize: 512 } } });
    patchTable(chip, 0x05, 1, (word) => word & ~0x2000ff00);
    const rig = open(chip, WIRING, CONSENT);
    expect(rig.nor.info).toMatchObject({ readProtocol: OCTAL, programProtocol: OCTAL, pageSize: 256 });
    expectStores(rig, 32 * MIB + 16, 1024);
  });

  it.each([2, 3])("is all that is lost when the tables give command extension %i", (extension) => {
    const chip = usedChip("mx25uw51345g");
    patchTable(chip, 0x00, 18, (word) => (word & ~0x60000000) | (extension << 29));
    const rig = open(chip, WIRING, CONSENT);
    expect(rig.nor.info).toMatchObject({ readProtocol: "1S-1S-1S", sizeBytes: 64 * MIB, addressing: "opcodes" });
    expect(rig.nor.info.notes.join()).toMatch(/extension/);
    expectStores(rig, 32 * MIB);
  });

  it("gives way to one line if the chip ignores the switch", () => {
    const rig = openOctal({ preset: "mx25uw51345g", registerBits: { interface: { writable: 0 } } });
    expect(rig.nor.info.readProtocol).toBe("1S-1S-1S");
    expect(rig.nor.info.notes.join()).toContain(OCTAL);
    expect(rig.chip.register("latency")).toBe(0);
    expectStores(rig, 4 * KIB);
  });

  it("gives way to one line if the tables give the wrong command extension", () => {
    const chip = usedChip("mx25uw51345g");
    patchTable(chip, 0x00, 18, (word) => word & ~0x60000000);
    const rig = open(chip, WIRING, CONSENT);
    expect(readBytes(rig.nor, 0, 64)).toEqual(pattern(64));
    expect(rig.nor.info.notes.join()).toContain(OCTAL);
  });

  it.each([
    ["used", usedChip],
    ["blank", (description: ChipDescription) => new SimulatedChip(description)],
  ])("stores the same bytes as one line on a %s chip whose tables are wrong about swapping pairs", (_, make) => {
    const chip = make({ preset: "mx66lm1g45g", sfdp: { words: 20, claims: { swapsBytePairs: false } } });
    const { nor } = open(chip, WIRING, CONSENT);
    nor.write(pattern(64, 3), MIB);
    expect(readBytes(nor, MIB, 64)).toEqual(pattern(64, 3));
    expect(chip.cells.peek(MIB, 64)).toEqual(pattern(64, 3));
  });

  it("reads data right that opening did not come across, on a chip that ignored the change of latency", () => {
    const chip = new SimulatedChip({ preset: "mx25uw51345g", registerBits: { latency: { writable: 0 } } });
    chip.cells.poke(MIB, pattern(64));
    const { nor } = open(chip, { ...WIRING, hz: 50e6 }, CONSENT);
    expect(readBytes(nor, MIB, 64)).toEqual(pattern(64));
  });

  it("asks the bus about each candidate in that candidate's own protocol", () => {
    const asked: CheckedOperation[] = [];
    openOctal("mt35xu512aba", { supports: (operation) => asked.push(operation) > 0 });
    const octal = asked.filter(({ protocol }) => protocol === OCTAL);
    expect(new Set(octal.map(({ commandBytes }) => commandBytes))).toEqual(new Set([2]));
    expect(octal).toContainEqual(expect.objectContaining({ command: 0x1212, addressBytes: 4, direction: "out" }));
  });

  it("still gives the SFDP tables, which were copied before the switch", () => {
    const { chip, nor } = openOctal("mx25uw51345g");
    const heard = record(chip);
    expect(nor.dumpSfdp()).toBe(open("mx25uw51345g").nor.dumpSfdp());
    expect(heard).toEqual([]);
  });

  it.each(["mx25uw51345g", "s28hs512t"])("is entered from 8S-8S-8S, in which other software left %s", (preset) => {
    const rig = open(usedChip(preset).enter("8S-8S-8S"), WIRING, CONSENT);
    expect(rig.chip.states).toEqual([OCTAL]);
    expect(readBytes(rig.nor, 0, 64)).toEqual(pattern(64));
  });
});
