// machine/ is the chip itself. Its traits and mechanisms/ make it one part or another. Read this file first, which puts
// a chip together; then wire.ts, which turns clocks into commands, and core.ts, the state that those act on.
import { bytesOf } from "../../base/bytes.js";
import { checkClock, type Clock } from "../../base/clock.js";
import { checkInteger, checkOptional, checkType, coded, textOf } from "../../base/errors.js";
import type { Cells } from "../cells.js";
import { SimulatedClock } from "../clock.js";
import type { ChipDescription } from "../description.js";
import { resolveDescription } from "../resolve-description.js";
import { uniqueIdOf } from "../mechanisms/identity.js";
import { install } from "../mechanisms/index.js";
import { hardReset } from "../mechanisms/modes/reset.js";
import { PowerSupply } from "../power.js";
import type { Violation } from "../violation.js";
import { type ChipState, Core, type HeardCommand } from "./core.js";
import { Master } from "./master.js";
import type { ChipTraits } from "./traits.js";
import { Wire } from "./wire.js";

/** What a chip shares with the rest of a simulated board. It makes its own of whatever is left out. */
export interface Board<BoardClock extends Clock> {
  readonly clock?: BoardClock | undefined;
  readonly power?: PowerSupply | undefined;
}

/** A strict SPI flash chip, simulated down to its pins. */
export class SimulatedChip<BoardClock extends Clock = SimulatedClock> {
  /** What the chip really does. */
  readonly traits: ChipTraits;
  /** Its SFDP space from address 0; empty if it has none. Tests may change the bytes. */
  readonly sfdp: Uint8Array;
  /** Empty if it has none. */
  readonly uniqueId: Uint8Array;
  readonly clock: BoardClock;
  readonly power: PowerSupply;
  /** What the host did that loses or garbles data on a real part. */
  readonly violations: Violation[];
  /** What the chip did not act on, with no harm done: unknown opcodes, blind recovery, writes to protected blocks. */
  readonly ignored: Violation[];
  /** `storedWrites` and `volatileWrites` count register writes. */
  readonly counts: Record<"programs" | "erases" | "storedWrites" | "volatileWrites" | "resets" | "suspends", number>;
  /** @internal */
  readonly wire: Wire;
  readonly #core: Core;
  readonly #master: Master;

  /** `description` is the name of a preset, or any mix of a preset, an ID, SFDP tables and traits. */
  constructor(description: string | ChipDescription, board: Board<BoardClock> = {}) {
    checkType("the board", board, "object");
    if ((board.clock ?? undefined) !== undefined) checkClock(board.clock);
    if (typeof (board.power ?? PowerSupply.prototype).connect !== "function")
      throw coded("EINVAL", "power must be a PowerSupply", TypeError);
    ({ traits: this.traits, sfdp: this.sfdp } = resolveDescription(description));
    this.uniqueId = uniqueIdOf(this.traits);
    this.clock = board.clock ?? (new SimulatedClock() as Clock as BoardClock);
    this.power = board.power ?? new PowerSupply();
    const core = (this.#core = new Core(this.traits, this.clock, this.power));
    ({ violations: this.violations, ignored: this.ignored, counts: this.counts } = core);
    this.wire = new Wire(core);
    this.#master = new Master(this.wire);
    install(core, this.sfdp);
    core.reset(true);
    this.power.connect({
      powerOff: (cut) => {
        this.wire.abandon();
        core.reset(true, cut);
      },
      powerOn: () => core.cells.powerOn(),
    });
  }

  /** The array, with every program and erase that has had time to finish. */
  get cells(): Cells {
    this.#core.settle();
    return this.#core.cells;
  }

  get busy(): boolean {
    this.#core.settle();
    return this.#core.dies.some((die) => this.#core.isBusy(die));
  }

  /** The states that the chip is in. There are none after power-up. */
  get states(): ChipState[] {
    this.#core.settle();
    return this.possibleStates.filter((state) => this.#core.states.get(state)?.active());
  }

  /** The states that `enter` accepts. */
  get possibleStates(): ChipState[] {
    return [...this.#core.states.keys()];
  }

  /** Puts the chip in a state that earlier software could have left. An erase is of the chip's last sector. */
  enter(state: ChipState): this {
    const entry = this.#core.states.get(state);
    if (!entry) throw coded("ENOTSUP", `${this.traits.name} has no state "${textOf(state)}"`);
    entry.enter();
    return this;
  }

  /** What a register such as `"sr1"` reads as now. */
  register(name: string, die = 0): number {
    checkType("the register's name", name, "string");
    checkInteger("the die", die, 0, this.#core.dies.length - 1);
    return this.#core.readRegister(name, this.#core.dies[die]);
  }

  /** Calls `listener` with each command that the chip accepts from now on, in place of any earlier listener. */
  listen(listener: ((command: HeardCommand) => void) | undefined): void {
    checkOptional("the listener", listener ?? undefined, "function");
    this.#core.onCommand = listener;
  }

  /** Holds the WP# pin low, or lets it go. */
  writeProtect(low: boolean): void {
    this.#core.writeProtectLow = low;
  }

  /** While it is stuck, no program or erase ends. */
  stickBusy(stuck = true): void {
    this.#core.settle();
    this.#core.stuckBusy = stuck;
  }

  /** Pulses the RESET# pin, which aborts a program or erase. */
  pulseReset(): void {
    this.wire.abandon();
    hardReset(this.#core);
  }

  /** One chip select on one line, taking no time. With `clock`, this makes the chip the options of a `SpiBus`. */
  readonly transfer = (send: Uint8Array, receive: Uint8Array = new Uint8Array(0)): void => {
    const master = this.#master;
    if (!Array.isArray(send)) send = bytesOf(send);
    if (!Array.isArray(receive)) receive = bytesOf(receive);
    this.power.check();
    master.select();
    master.send(send, 0, send.length, 1, false);
    master.receive(receive, 0, receive.length, 1, false);
    master.deselect();
    this.power.check();
  };

  /** Chip select falls. */
  select(): void {
    this.wire.select();
  }

  /** An edge of the clock, in SPI mode 0 or 3. Bit n of `levels` is the level of IOn just before it. */
  edge(rising: boolean, levels: number): void {
    if (typeof levels !== "number") checkInteger("the levels", levels, 0, 0xff);
    this.wire.edge(rising, levels);
  }

  /** Eight clocks on one line each way. An undriven line reads high. */
  exchange(byte: number): number {
    if (typeof byte !== "number") checkInteger("the byte", byte, 0, 0xff);
    let received = 0;
    for (let bit = 7; bit >= 0; bit--) {
      received = (received << 1) | (((this.levels | ~this.driving) >> 1) & 1);
      this.edge(true, 0xfe | (byte >> bit));
      this.edge(false, 0xfe | (byte >> bit));
    }
    return received;
  }

  /** Chip select rises. */
  deselect(): void {
    this.wire.deselect();
  }

  /** Bit n is set while the chip drives IOn. */
  get driving(): number {
    return this.wire.driving;
  }

  /** The levels of the lines that it drives. */
  get levels(): number {
    return this.wire.levels;
  }
}
