import type { RP2040, Simulator, StateMachine } from "rp2040js";

interface Runner {
  readonly machine: StateMachine;
  /** When its next instruction runs, or Infinity while it is stalled. */
  due: number;
  /** Its own count of steps, delays included, when that was worked out. */
  steps: number;
}

/** pico-sdk empties the FIFOs by joining and parting them, which rp2040js overlooks. */
function emptyFifosOnJoin(machine: StateMachine): void {
  const write = machine.writeUint32.bind(machine);
  machine.writeUint32 = (offset, value) => {
    const before = machine.shiftCtrl;
    write(offset, value);
    if ((before ^ machine.shiftCtrl) >>> 30 === 0) return;
    machine.txFIFO.reset();
    machine.rxFIFO.reset();
    machine.rp2040.dma.setDREQ(machine.dreqTx);
    machine.rp2040.dma.clearDREQ(machine.dreqRx);
  };
}

/** Steps PIO in emulated time. Left alone, rp2040js runs it on a timer of the host, with no divider and no delays. */
export class PioClock {
  /** Called whenever PIO may have changed its pins. */
  onStep = (): void => {};
  #runners: Runner[] = [];
  #next: Runner | undefined;
  readonly #rp2040: RP2040;
  readonly #clock: Simulator["clock"];

  constructor(rp2040: RP2040, clock: Simulator["clock"]) {
    this.#rp2040 = rp2040;
    this.#clock = clock;
    for (const block of rp2040.pio) {
      block.run = () => {};
      block.machines.forEach(emptyFifosOnJoin);
      const [read, write] = [block.readUint32.bind(block), block.writeUint32.bind(block)];
      // Any access may enable a machine, run an instruction or end a stall.
      block.readUint32 = (offset) => {
        const value = read(offset);
        if (offset >= 0x20 && offset < 0x30) this.#plan();
        return value;
      };
      block.writeUint32 = (offset, value) => {
        write(offset, value);
        if (offset === 0) this.#listRunners();
        this.#plan();
        this.onStep();
      };
    }
  }

  get busy(): boolean {
    return this.#next !== undefined;
  }

  /** Lets time pass for PIO and for all of rp2040js's alarms. */
  advance(nanos: number): void {
    const clock = this.#clock;
    const end = clock.nanos + nanos;
    // DMA runs on alarms that are due at once, and may end a stall.
    clock.tick(0);
    for (let next = this.#next; next && next.due <= end; next = this.#next) {
      clock.tick(Math.max(0, next.due - clock.nanos));
      const { machine } = next;
      next.steps = machine.cycles;
      next.due = Infinity;
      machine.step();
      this.#plan(0);
      this.onStep();
      clock.tick(0);
    }
    clock.tick(end - clock.nanos);
  }

  /** Gives a time to each machine that has just stepped or been woken. */
  #plan(extraSteps = 1): void {
    let next: Runner | undefined;
    for (const runner of this.#runners) {
      const { machine } = runner;
      if (machine.waiting) {
        runner.due = Infinity;
        runner.steps = machine.cycles;
        continue;
      }
      if (runner.due === Infinity) {
        const divider = (machine.clockDivInt || 65536) + machine.clockDivFrac / 256;
        const steps = Math.max(1, machine.cycles - runner.steps + extraSteps);
        runner.due = this.#clock.nanos + (steps * divider * 1e9) / this.#rp2040.clkSys;
      }
      if (!next || runner.due < next.due) next = runner;
    }
    this.#next = next;
  }

  #listRunners(): void {
    const known = new Map(this.#runners.map((runner) => [runner.machine, runner]));
    this.#runners = this.#rp2040.pio
      .flatMap((block) => block.machines.filter((machine) => machine.enabled))
      .map((machine) => known.get(machine) ?? { machine, due: Infinity, steps: machine.cycles });
  }
}
