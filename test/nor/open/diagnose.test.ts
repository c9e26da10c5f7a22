import { describe, expect, it } from "vitest";
import { SpiBus } from "../../../src/bus/index.js";
import { SpiNor } from "../../../src/nor/index.js";
import { selfTest } from "../../../src/selftest/index.js";
import { SimulatedChip, SimulatedClock } from "../../../src/sim/index.js";
import { expectCheck } from "../../selftest/support.js";
import { type DriverOptions, expectStores, failureOf, MIB, open, pattern, readBytes, usedChip } from "../support.js";

describe.each([0xff, 0x00])("another kind of memory, with MISO floating at %i,", (idle) => {
  /** `id` starts after `silent` bytes. NAND takes a register's address after 05h, and then shows its latch. */
  function openOther(silent: number, id: number[], options: DriverOptions = {}) {
    let latch = 0;
    const transfer = ([opcode]: Uint8Array, receive: Uint8Array) => {
      receive.fill(idle);
      if (opcode === 0x9f) receive.forEach((_, at) => (receive[at] = id[at - silent] ?? idle));
      if (opcode === 0x06 || opcode === 0x04) latch = opcode & 2;
      if (opcode === 0x05 && id[0] === 0xef) receive.fill(latch, 1);
    };
    return failureOf(() => new SpiNor({ bus: new SpiBus({ transfer, clock: new SimulatedClock() }), ...options }));
  }

  it.each([
    ["W25N01GV", 1, [0xef, 0xaa, 0x21], /SPI NAND/],
    ["MT29F1G01", 1, [0x2c, 0x14], /SPI NAND/],
    ["GD5F1GQ5", 1, [0xc8, 0x51], /SPI NAND/],
    ["GD5F1GQ4UC", 0, [0xc8, 0xb1, 0x48], /SPI NAND/],
    ["APS6404L", 3, [0x0d, 0x5d, 0x52], /PSRAM/],
    ["IS66WVS4M8", 3, [0x9d, 0x5d, 0x40], /PSRAM/],
  ])("is named, even if a part is: %s", (_, silent, id, kind) => {
    for (const options of [{}, { part: "w25q128" }]) {
      const { code, message } = openOther(silent, id, options);
      expect([code, message]).toEqual(["ENOCHIP", expect.stringMatching(kind)]);
      expect(message).not.toMatch(/nois|clock|wiring/);
    }
  });

  it.each([
    ["a byte late", 1, [0xef, 0x40, 0x18]],
    ["a bit late", 0, [0x00, 0x90, 0x0c, 0x26]],
  ])("is not what a NOR flash's ID is taken for when it comes %s", (_, silent, id) => {
    expect(openOther(silent, id).message).toMatch(/lower the clock/);
  });

  it("is not blamed on noise if it is of no known kind", () => {
    expect(openOther(2, [0x12, 0x34]).message).toMatch(/another kind of chip/);
  });
});

describe("a link on which bits arrive early or late", () => {
  function slipping(chip: SimulatedChip, late: number) {
    const transfer = (send: Uint8Array, receive: Uint8Array) => {
      const sent = new Uint8Array(receive.length + 2).fill(0xff);
      chip.transfer(send, sent.subarray(1, receive.length > 0 ? undefined : 1));
      receive.forEach((_, at) => (receive[at] = ((sent[at] << 16) | (sent[at + 1] << 8) | sent[at + 2]) >> (8 + late)));
    };
    return new SpiBus({ transfer, clock: chip.clock });
  }
  const flash = { sizeBytes: 8 * MIB, eraseTypes: [{ sizeBytes: 4096, opcode: 0x20 }] };

  it.each([1, 2, -1])("is refused however the part is described, at %i bits late", (late) => {
    const garbled = ((0xffef4017 >>> late) & 0xffffff).toString(16);
    for (const options of [
      {},
      { part: "w25q64" },
      { override: flash },
      { parts: [{ id: late > 0 ? garbled : "de802e", name: "mine", ...flash }] },
    ]) {
      const chip = usedChip("w25q64jv");
      const { code, message } = failureOf(() => new SpiNor({ bus: slipping(chip, late), ...options }));
      expect([code, message]).toEqual(["ENOCHIP", expect.stringMatching(/lower the clock/)]);
      expect(chip.counts).toMatchObject({ programs: 0, erases: 0, storedWrites: 0 });
    }
  });

  it("is refused when only the slower read of the tables gets through", () => {
    const failure = failureOf(() => open(usedChip("w25q64jv"), { hz: 60e6, faults: { maxHz: 55e6 } }));
    expect(failure.message).toMatch(/lower the clock/);
  });

  it("is not suspected in a named part with a wrong ID, or in a described ROM", () => {
    expectStores(open({ preset: "w25q64jv", id: "123456", size: "8M", sfdp: false }, {}, { part: "w25q64" }), 0);
    const chip = usedChip({ id: "5b0517", size: "8M" });
    const transfer = (send: Uint8Array, receive: Uint8Array) => void (send[0] !== 0x06 && chip.transfer(send, receive));
    const bus = new SpiBus({ transfer, clock: chip.clock });
    const nor = new SpiNor({ bus, parts: [{ id: "5b0517", name: "rom", ...flash }] });
    expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
    expect(failureOf(() => new SpiNor({ bus, part: "w25q64" })).code).toBe("ENOCHIP");
  });
});

describe.each(["w25q64jv", "mx25r6435f", "mt25ql256a"])("%s with IO2 and IO3 swapped", (preset) => {
  const wiring = { lines: 4, faults: { swapped: 0b1100 } } as const;

  it("is used on two lines, and the self-test names the fault", () => {
    const rig = open(usedChip(preset), wiring);
    expect(rig.nor.info.readProtocol[6]).toBe("2");
    expectCheck(selfTest(rig.nor), "read-mode", "fail", /IO2 and IO3 are swapped$/);
    expectStores(rig, 0x4800);
  });

  it("is not blamed on the clock where the address is garbled too", () => {
    const { chip, nor } = open(preset, wiring);
    chip.cells.poke(0x48000, pattern(64, 5));
    expectCheck(selfTest(nor, { scratch: 0x84000 }), "read-mode", "fail", /IO2 and IO3 are swapped$/);
    expect(nor.info.notes.join()).not.toMatch(/clock/);
  });

  it("is not taken for sound on data that is the same on both lines", () => {
    const chip = new SimulatedChip(preset);
    chip.cells.poke(
      0,
      pattern(32).map((byte) => (byte & 0x77) | ((byte & 0x44) << 1)),
    );
    expectStores(open(chip, wiring), 0x1000);
  });
});

it("names two swapped lines of eight", () => {
  const { nor } = open(usedChip("mt35xu512aba"), { lines: 8, faults: { swapped: 0b1001_0000 } });
  expect(nor.info.notes.join()).toMatch(/IO4 and IO7 are swapped/);
});
