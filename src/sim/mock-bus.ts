import type { Clock } from "../base/clock.js";
import { checkInteger, checkType, coded, textOf } from "../base/errors.js";
import { type Controller, ControllerBus } from "../bus/controller-bus.js";
import type { Frame } from "../bus/frame.js";
import type { SimulatedChip } from "./machine/chip.js";
import { Master, type WiringFaults } from "./machine/master.js";

/** What a mock controller can do. Unlike a plain controller, it caps its clock and makes dummy clocks by default. */
export interface MockBusOptions extends Omit<Controller, "execute" | "clock"> {
  readonly faults?: WiringFaults | undefined;
}

/** The rate of a bus that does not tell its own. */
const UNTOLD_HZ = 25_000_000;

class MockController {
  operations = 0;
  failFrom = Infinity;
  failTo = 0;
  readonly #chip: SimulatedChip<Clock>;
  readonly #master: Master;
  readonly #options: MockBusOptions;

  constructor(chip: SimulatedChip<Clock>, options: MockBusOptions, faults: WiringFaults) {
    this.#chip = chip;
    this.#options = options;
    this.#master = new Master(chip.wire, faults, true);
  }

  execute({ operation, header, idleClocks }: Frame, data: Uint8Array, offset: number, length: number): void {
    const master = this.#master;
    const { protocol, commandBytes, direction, maxHz } = operation;
    const { hz = UNTOLD_HZ, capsClock = true } = this.#options;
    this.#chip.power.check();
    if (++this.operations >= this.failFrom && this.operations < this.failTo) throw new Error("an injected fault");

    let clocks = idleClocks;
    const move = (way: "send" | "receive", bytes: Uint8Array, from: number, count: number, at: number): void => {
      const lines = Number(protocol[at]);
      const double = protocol[at + 1] === "D";
      master[way](bytes, from, count, lines, double);
      clocks += (count * 8) / lines / (double ? 2 : 1);
    };
    master.hz = capsClock && maxHz > 0 ? Math.min(hz, maxHz) : hz;
    master.select();
    move("send", header, 0, commandBytes, 0);
    move("send", header, commandBytes, header.length - commandBytes, 3);
    master.idle(idleClocks);
    move(direction === "in" ? "receive" : "send", data, offset, length, 6);
    this.#chip.clock.delay((clocks * 1e6) / master.hz);
    master.deselect();
    this.#chip.power.check();
  }
}

/** A controller of 1, 2, 4 or 8 lines, wired to a simulated chip. Each operation takes its time on the chip's clock. */
export class MockBus extends ControllerBus {
  readonly faults: WiringFaults;
  readonly #controller: MockController;

  constructor(chip: SimulatedChip<Clock>, options: MockBusOptions = {}) {
    if (!chip?.wire) throw coded("EINVAL", "MockBus needs a SimulatedChip", TypeError);
    checkType("the options", options, "object");
    const { lines = 1, dtr = false } = options;
    if (![1, 2, 4, 8].includes(lines))
      throw coded("ERANGE", `a bus has 1, 2, 4 or 8 lines, not ${textOf(lines)}`, RangeError);
    const faults = { ...options.faults };
    for (const name of ["stuckLow", "stuckHigh", "swapped", "maxHz"] as const)
      if (typeof (faults[name] ?? 0) !== "number") throw coded("EINVAL", `${name} must be a number`, TypeError);
    const controller = new MockController(chip, options, faults);
    super({
      ...options,
      capsClock: options.capsClock ?? true,
      maxIdleClocks: options.maxIdleClocks ?? 64,
      twoByteCommands: options.twoByteCommands ?? (dtr || lines === 8),
      clock: chip.clock,
      execute: (frame, _address, data, offset, length) => controller.execute(frame, data, offset, length),
    });
    this.faults = faults;
    this.#controller = controller;
  }

  /** How many operations have been asked of it. */
  get operations(): number {
    return this.#controller.operations;
  }

  /**
   * Makes `count` operations fail with `EIO` before they reach the chip, starting at the `nth` from now. A count of
   * `Infinity` is a host that resets there and leaves the chip as it is.
   */
  failAt(nth: number, count = 1): void {
    checkInteger("the operation to fail", nth, 1, Number.MAX_SAFE_INTEGER);
    if (count !== Infinity) checkInteger("the count", count, 0, Infinity);
    this.#controller.failFrom = this.operations + nth;
    this.#controller.failTo = this.operations + nth + count;
  }
}
