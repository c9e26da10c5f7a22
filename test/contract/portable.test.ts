import { describe, expect, test } from "vitest";
import { openMaster, type PortableBusOptions } from "../../hosts/xs/modules/bus/portable-master.js";
import { SpiBus } from "../../src/bus/index.js";
import { SimulatedClock } from "../../src/sim/index.js";
import { needsXs, runUnderXs } from "../xs/xs.js";
import { clauseNames } from "./contract.js";
import { moddableIo } from "./moddable-io.js";
import { Probe } from "./probe.js";
import { READ, WRITE_ENABLE } from "./subject.js";
import { describeBus, describeOutcomes } from "./suite.js";

const wiring = { clock: 2, select: 5, data: [3, 4] };

describe.each(["pico", "esp32"] as const)("the portable bus on a stand-in %s", (platform) => {
  function setUp(probe = new Probe()) {
    const board = moddableIo(platform, probe, wiring.select);
    const open = (options: Partial<PortableBusOptions> = {}) =>
      new SpiBus({ ...openMaster({ ...wiring, io: board.io, ...options }, platform), clock: new SimulatedClock() });
    return { ...board, probe, open };
  }

  describeBus("alone", { open: (probe) => setUp(probe).open({ hz: 60e6 }) });

  describeBus("with a display that draws before every chip select", {
    open(probe) {
      const { io, draw } = setUp(probe);
      const master = openMaster({ ...wiring, io }, platform);
      const transfer = (send: Uint8Array, receive: Uint8Array) => (draw(3), master.transfer(send, receive));
      return new SpiBus({ ...master, transfer, clock: new SimulatedClock() });
    },
  });

  test("lets a display finish, and sends it nothing", () => {
    const { open, draw, display } = setUp();
    const enable = open().prepare(WRITE_ENABLE);
    draw(10);
    enable.run(0);
    expect(display).toEqual({ selected: false, queued: 0, received: 10 });
  });

  test("never runs faster than asked", () => {
    const { open, probe } = setUp();
    open({ hz: 25e6 }).prepare(WRITE_ENABLE).run(0);
    expect(probe.selects[0].hz).toBe(platform === "pico" ? 25e6 : 20e6);
  });

  test("sends ones while it reads, whatever the buffer held", () => {
    const { open, probe } = setUp();
    open().prepare(READ).run(0, new Uint8Array(2), 0, 2);
    expect(probe.selects[0].bytes(32, 2)).toEqual([0xff, 0xff]);
  });

  test("holds WP# and HOLD# high, and frees every pin when it closes", () => {
    const { open, levels, claimed } = setUp();
    const bus = open({ data: [3, 4, 8, 9] });
    expect([5, 8, 9].map((pin) => levels.get(pin))).toEqual([1, 1, 1]);
    bus.close();
    expect(claimed.size).toBe(0);
  });

  test("says when a pin is taken, and keeps none", () => {
    const { open, io, claimed } = setUp();
    new io.Digital({ pin: 2 });
    expect(() => open()).toThrow(expect.objectContaining({ code: "EBUSY" }));
    expect([...claimed]).toEqual([2]);
  });

  test("shares an SPI object, and leaves it open", () => {
    const { open, io, claimed, probe } = setUp();
    const bus = open({ spi: new io.SPI({ clock: 2, out: 3, in: 4, hz: 1e6, port: 1 }) });
    bus.prepare(WRITE_ENABLE).run(0);
    bus.close();
    expect([probe.selects[0].bytes(0, 1), [...claimed]]).toEqual([[0x06], [2, 3, 4]]);
  });

  test("deselects the chip when the SPI object fails", () => {
    const { open, probe } = setUp();
    const spi = { write() {}, flush() {}, read: () => expect.unreachable() };
    const read = open({ spi }).prepare(READ);
    expect(() => read.run(0, new Uint8Array(1), 0, 1)).toThrow(expect.objectContaining({ code: "EIO" }));
    expect(probe.selected).toBe(false);
  });
});

test("the portable bus says which of a Pico's pins would do", () => {
  const { io } = moddableIo("pico", new Probe(), 5);
  expect(() => openMaster({ ...wiring, io, data: [4, 3] }, "pico")).toThrow("SPI0 has clock 2, 6, 18, 22; IO0 3, 7");
  expect(() => openMaster({ ...wiring, io, clock: 10 }, "pico")).toThrow("SPI1 has clock 10, 14, 26; IO0 11, 15");
});

test("the portable bus refuses the port of an ESP32's boot flash", () => {
  const { io, claimed } = moddableIo("esp32", new Probe(), 5);
  expect(() => openMaster({ ...wiring, io, port: 0 }, "esp32")).toThrow(
    expect.objectContaining({ code: "EINVAL", message: expect.stringContaining("1 (SPI2)") }),
  );
  expect(claimed.size).toBe(0);
});

test("the portable bus says where to get the classes that it needs", () => {
  expect(() => openMaster(wiring, "pico")).toThrow(expect.objectContaining({ code: "ENOTSUP" }));
});

describe.runIf(needsXs())("the built portable bus", () => {
  describeOutcomes("under XS, with device.io", clauseNames, () =>
    runUnderXs(new URL("../xs/scripts/portable.ts", import.meta.url), { config: { spiNorPlatform: "pico" } }),
  );
});
