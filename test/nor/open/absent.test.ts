import { describe, expect, it } from "vitest";
import { SpiBus } from "../../../src/bus/index.js";
import { SpiNor } from "../../../src/nor/index.js";
import { SimulatedChip, type WiringFaults } from "../../../src/sim/index.js";
import { expectStores, failureOf, open, pattern, usedChip } from "../support.js";

const MOSI = 1;
const MISO = 2;

describe("an absent or miswired chip", () => {
  describe.each([1, 4, 8] as const)("on %i lines", (lines) => {
    it.each<[string, WiringFaults, RegExp]>([
      ["the lines float high", { absent: true, floating: "high" }, /power, chip select/],
      ["the lines float low", { absent: true, floating: "low" }, /power, chip select/],
      ["the lines carry noise", { absent: true, floating: "noise" }, /wiring/],
      ["MISO is stuck low", { stuckLow: MISO }, /MISO/],
      ["MISO is stuck high", { stuckHigh: MISO }, /MISO/],
      ["MOSI is stuck low", { stuckLow: MOSI }, /MOSI/],
      ["MOSI is stuck high", { stuckHigh: MOSI }, /MOSI/],
    ])("is refused promptly when %s", (_, faults, advice) => {
      const chip = usedChip("w25q64jv");
      const { code, message } = failureOf(() => open(chip, { lines, dtr: lines === 8, faults }));
      expect(code).toBe("ENOCHIP");
      expect(message).toMatch(advice);
      expect(chip.clock.now()).toBeLessThan(200_000);
      expect(chip.counts).toMatchObject({ programs: 0, erases: 0, storedWrites: 0 });
    });
  });

  it("is not made present by naming a part", () => {
    for (const floating of ["high", "low", "noise"] as const) {
      const faults = { absent: true, floating };
      expect(failureOf(() => open("w25q64jv", { faults }, { part: "w25q64" })).code).toBe("ENOCHIP");
    }
  });

  it("blames the clock when every bit arrives late", () => {
    const { code, message } = failureOf(() => open("w25q64jv", { hz: 60e6, faults: { maxHz: 30e6 } }));
    expect(code).toMatch(/ENOCHIP|EUNKNOWNCHIP/);
    expect(message).toMatch(/clock/);
  });
});

describe.each(["high", "low"] as const)("a chip that is pulled out, leaving the lines %s", (floating) => {
  const GONE = /ENOCHIP|ETIMEDOUT/;

  it.each(["w25q64jv", "mt25ql256a", "s25fl256s"])("fails the erase that was running on %s", async (preset) => {
    const { chip, bus, nor } = open(preset);
    const erasing = nor.eraseAsync(0, 0x10000);
    chip.clock.schedule(10_000, () => Object.assign(bus.faults, { absent: true, floating }));
    await expect(erasing).rejects.toMatchObject({ code: expect.stringMatching(GONE) });
  });

  it.each(["w25q64jv", "mt25ql256a", "s25fl256s"])("fails writes and erases until %s is back", (preset) => {
    const rig = open(usedChip(preset));
    Object.assign(rig.bus.faults, { absent: true, floating });
    expect(failureOf(() => rig.nor.write(pattern(16), 0x1000)).code).toMatch(GONE);
    expect(failureOf(() => rig.nor.erase(0x10000, 0x10000)).code).toMatch(GONE);
    rig.bus.faults.absent = false;
    expectStores(rig, 0x1000);
  });

  it("fails the write whose last page it had accepted", () => {
    const { chip, bus, nor } = open(usedChip("w25q64jv"));
    let polls = -Infinity;
    chip.listen(({ name }) => {
      polls = name === "program" ? 0 : polls + 1;
      if (polls === 3) Object.assign(bus.faults, { absent: true, floating });
    });
    const data = pattern(256);
    try {
      nor.write(data, 0x1000);
    } catch (error) {
      return expect(error).toMatchObject({ code: expect.stringMatching(GONE) });
    }
    // A line that falls reads as "ready". The chip had the whole page by then, so success must still be true.
    chip.clock.delay(1000);
    expect(chip.cells.peek(0x1000, 256)).toEqual(data);
  });
});

it("refuses to go on with another chip than the one it opened", () => {
  const first = new SimulatedChip("w25q64jv");
  const second = new SimulatedChip("mx25r6435f", { clock: first.clock });
  let socket: SimulatedChip | undefined = first;
  const transfer = (send: Uint8Array, receive: Uint8Array) =>
    socket ? socket.transfer(send, receive) : void receive.fill(0);
  const nor = new SpiNor({ bus: new SpiBus({ transfer, clock: first.clock }) });
  socket = undefined;
  expect(failureOf(() => nor.erase(0, 4096)).code).toBe("ENOCHIP");
  socket = second;
  expect(failureOf(() => nor.erase(0, 4096)).message).toMatch(/ID has changed/);
  expect(second.counts.erases).toBe(0);
});
