import type { Board } from "./rp2040/board.js";
import type { ElfSymbol, Firmware } from "./rp2040/firmware.js";
import { ROM_SIZE } from "./rp2040/memory.js";

/** The time between samples. It is prime, so that the samples do not keep landing on one part of a loop. */
const INTERVAL_NANOS = 4_999;
/** Smaller shares are left out of a report. */
const LEAST_SHARE = 0.007;

/** A count of samples, split by the function that was running, and then by what that function had called. */
class Tally {
  samples = 0;
  readonly parts = new Map<string, Tally>();

  add(path: readonly string[], depth = 0): void {
    this.samples++;
    if (depth === path.length) return;
    const part = this.parts.get(path[depth]) ?? new Tally();
    this.parts.set(path[depth], part);
    part.add(path, depth + 1);
  }

  lines(total = this.samples, indent = ""): string[] {
    return [...this.parts]
      .filter(([, { samples }]) => samples >= total * LEAST_SHARE)
      .sort(([, a], [, b]) => b.samples - a.samples)
      .flatMap(([name, part]) => {
        const ms = ((part.samples * INTERVAL_NANOS) / 1e6).toFixed(2).padStart(10);
        const share = ((100 * part.samples) / total).toFixed(1).padStart(5);
        return [`${ms} ms ${share}%  ${indent}${name}`, ...part.lines(total, `${indent}  `)];
      });
  }
}

/** Samples what the processor is doing, in C and in JavaScript. It takes no emulated time. */
export class Profiler {
  #native = new Tally();
  #script = new Tally();
  #running = false;
  readonly #functions: ElfSymbol[];

  constructor(board: Board, { symbols }: Firmware) {
    this.#functions = [...symbols.values()]
      .filter(({ isFunction }) => isFunction)
      .sort((a, b) => a.address - b.address);
    board.onBoot(({ core, clock }) => {
      const alarm = clock.createAlarm(() => {
        alarm.schedule(INTERVAL_NANOS);
        if (!this.#running) return;
        this.#native.add([this.#functionAt(core.PC)]);
        this.#script.add(board.scriptStack());
      });
      alarm.schedule(INTERVAL_NANOS);
    });
  }

  start(): void {
    this.#running = true;
  }

  pause(): void {
    this.#running = false;
  }

  /** Describes the samples taken since the last report. */
  report(): string {
    const lines = [
      "JavaScript, with callees:",
      ...this.#script.lines(),
      "C, without callees:",
      ...this.#native.lines(),
    ];
    this.#native = new Tally();
    this.#script = new Tally();
    return `${lines.join("\n")}\n`;
  }

  #functionAt(address: number): string {
    if (address < ROM_SIZE) return "(boot ROM: memcpy, memset, floating point)";
    let [low, high] = [0, this.#functions.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#functions[middle].address <= address) low = middle + 1;
      else high = middle;
    }
    return this.#functions[low - 1]?.name ?? "(no symbol)";
  }
}
