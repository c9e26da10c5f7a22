import { Random } from "../random.js";
import type { Intent, Wire } from "./wire.js";

/** What can be wrong between a controller and its chip. Tests may change these at any time. */
export interface WiringFaults {
  /** Masks of the data lines that are stuck; bit 0 is IO0 (MOSI) and bit 1 is IO1 (MISO). */
  stuckLow?: number | undefined;
  stuckHigh?: number | undefined;
  /** A mask of two data lines that are crossed, such as 0b1100 for IO2 and IO3. */
  swapped?: number | undefined;
  /** No chip answers, or hears anything. */
  absent?: boolean | undefined;
  /** What the host reads from a line that nothing drives; `"high"` by default. */
  floating?: "high" | "low" | "noise" | undefined;
  /** The fastest clock that the board carries. Above it, each bit arrives one clock late. */
  maxHz?: number | undefined;
}

/** The host's side of the pins: it makes clock edges of bytes. */
export class Master {
  /** The rate of the present chip select. */
  hz = 0;
  readonly #wire: Wire;
  readonly #faults: WiringFaults;
  readonly #canLetGo: boolean;
  readonly #noise = new Random(1);
  #clockHigh = false;
  /** A line that the host lets go keeps its level for the few clocks of a command. */
  #held = 0xff;

  /** A plain SPI port cannot let go of MOSI, so only a controller that can is blamed for contention. */
  constructor(wire: Wire, faults: WiringFaults = {}, canLetGo = false) {
    this.#canLetGo = canLetGo;
    this.#wire = wire;
    this.#faults = faults;
  }

  select(): void {
    this.#clockHigh = false;
    this.#held = 0xff;
    if (!this.#faults.absent) this.#wire.select();
  }

  deselect(): void {
    this.#wire.deselect();
  }

  send(bytes: Uint8Array, offset: number, length: number, lines: number, double: boolean): void {
    const mask = (1 << lines) - 1;
    for (const end = offset + length; offset < end; offset++) {
      offset += this.#moveBytes("send", bytes, offset, end - offset, lines, double);
      for (let shift = 8 - lines; shift >= 0 && offset < end; shift -= lines) {
        // Pull-ups hold the lines that the host does not use.
        this.#held = (0xff & ~mask) | ((bytes[offset] >> shift) & mask);
        this.#beat("send", lines, double);
      }
    }
  }

  idle(clocks: number): void {
    for (let clock = 0; clock < clocks; clock++) this.#beat("idle", 0, false);
  }

  receive(bytes: Uint8Array, offset: number, length: number, lines: number, double: boolean): void {
    const late = length > 0 && (this.#wire.isTooFast(this.hz) || this.hz > (this.#faults.maxHz ?? Infinity));
    let previous = 0xff;
    this.#held = 0xff;
    for (const end = offset + length; offset < end; offset++) {
      if (!late) offset += this.#moveBytes("receive", bytes, offset, end - offset, lines, double);
      if (offset === end) break;
      let byte = 0;
      for (let bits = 0; bits < 8; bits += lines) {
        const levels = this.#sample();
        const seen = late ? previous : levels;
        byte = (byte << lines) | (lines === 1 ? (seen >> 1) & 1 : seen & ((1 << lines) - 1));
        previous = levels;
        this.#beat("receive", lines, double);
      }
      bytes[offset] = byte;
    }
  }

  #moveBytes(
    intent: Intent,
    bytes: Uint8Array,
    offset: number,
    length: number,
    lines: number,
    double: boolean,
  ): number {
    const { stuckLow, stuckHigh, swapped } = this.#faults;
    if (stuckLow || stuckHigh || swapped || this.#clockHigh) return 0;
    return this.#wire.moveBytes(intent, bytes, offset, length, lines, double);
  }

  #sample(): number {
    const { floating } = this.#faults;
    const undriven = floating === "noise" ? this.#noise.below(256) : floating === "low" ? 0 : 0xff;
    return this.#carry(this.#wire.levels | (undriven & ~this.#wire.driving));
  }

  /** What arrives at the other end of the wires. */
  #carry(levels: number): number {
    const { stuckHigh = 0, stuckLow = 0, swapped = 0 } = this.#faults;
    if (levels & swapped && ~levels & swapped) levels ^= swapped;
    return (levels | stuckHigh) & ~stuckLow;
  }

  /** One edge at double rate, or two at single rate. */
  #beat(intent: Intent, lines: number, double: boolean): void {
    const levels = this.#carry(this.#held);
    this.#wire.observe(intent, lines, double, this.#canLetGo);
    for (let edges = double ? 1 : 2; edges > 0; edges--) this.#wire.edge((this.#clockHigh = !this.#clockHigh), levels);
  }
}
