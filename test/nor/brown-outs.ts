// Chips with each kind of volatile state, on a bus that lets the chip alone lose power before any one operation.
import type { Bus } from "../../src/bus/index.js";
import { type ChipDescription, MockBus, type MockBusOptions, SimulatedChip } from "../../src/sim/index.js";
import type { Tear } from "../../src/sim/power.js";
import type { DriverOptions } from "./support.js";
import { tapped } from "./workload.js";

export interface Setup {
  readonly description: ChipDescription;
  readonly wiring: MockBusOptions;
  readonly options: DriverOptions;
  /** The chip has nothing volatile to show a loss of power, so an erase that is cut short but reads blank passes. */
  readonly isBlind: boolean;
}

const MODES = { statefulModes: true };
const OCTAL = { lines: 8, dtr: true } as const;
const BLIND = true;

function setup(chip: string | ChipDescription, wiring: MockBusOptions, options: DriverOptions = {}, isBlind = false) {
  return { description: typeof chip === "string" ? { preset: chip } : chip, wiring, options, isBlind };
}

const twoDies = (id: string): ChipDescription => ({ id, size: "256M", sfdp: { words: 20 } });

const { reads } = new SimulatedChip("w25q64jv").traits;
const unreadable: ChipDescription = { size: "4M", sfdp: { words: 16 }, reads, quadEnable: 4, volatileStatus: true };

export const setups: Record<string, Setup> = {
  "volatile quad enable": setup("w25q64jv", { lines: 4 }),
  "volatile quad enable, with lines that float low": setup("w25q64jv", { lines: 4, faults: { floating: "low" } }),
  "quad enable stored at the factory": setup({ preset: "w25q64jv", registers: { sr2: 2 } }, { lines: 4 }),
  "quad enable that the driver stores": setup("mx25r6435f", { lines: 4 }, {}, BLIND),
  "quad enable in an addressed register": setup("s25fs512s", { lines: 4 }),
  "volatile quad enable that cannot be read": setup(unreadable, { lines: 4 }, {}, BLIND),
  "one line": setup("w25q64jv", {}),
  "no volatile state": setup("m25p16", {}, {}, BLIND),
  "4-byte mode": setup("w25q256fv", {}),
  "4-byte mode and quad enable": setup("w25q256fv", { lines: 4 }),
  "4-byte mode that no register shows": setup("mx25l25645g", {}, { override: { addressing: "command" } }, BLIND),
  "4-byte mode by the bank register": setup("s25fl256s", {}, { override: { addressing: "register" } }, BLIND),
  "the bank register": setup("is25lp256", {}, { override: { addressing: "bank" } }, BLIND),
  "the extended address register": setup("w25q256fv", {}, { override: { addressing: "extended" } }),
  "stacked dies": setup("w25m512jv", {}, {}, BLIND),
  "stacked dies and quad enable": setup("w25m512jv", { lines: 4 }),
  "dies with a busy bit each": setup("w25q01jv", {}),
  "dies whose registers need 4-byte mode": setup(twoDies("342a1c0f0090"), { lines: 4 }),
  "2-2-2": setup("mt25ql256a", { lines: 2 }, MODES),
  "4-4-4": setup("w25q128jvm", { lines: 4 }, MODES),
  "4-4-4 and 4-byte mode": setup("mx25l25645g", { lines: 4 }, { ...MODES, override: { addressing: "command" } }),
  "Macronix's octal mode": setup("mx25uw51345g", OCTAL, MODES),
  "Micron's octal mode": setup("mt35xu512aba", OCTAL, MODES),
  "Infineon's octal mode": setup("s28hs512t", OCTAL, MODES),
  "block locks and quad enable": setup("sst26vf064b", { lines: 4 }),
  "a power-up lock and auto-increment": setup("sst25vf016b", {}),
  "sector locks": setup("at25df321a", {}),
  "a power-up lock and error bits": setup("160s33b", {}),
  "a page buffer": setup("at45db161d", {}, {}, BLIND),
  "F-RAM": setup("cy15x104q", {}, {}, BLIND),
};

const TEARS: readonly Tear[] = ["prefix", "bits", "before", "after", "weak"];

/** A bus of the first release's kind, with no offloads. `sent` has the commands since `arm`. */
export class FlakySupply {
  readonly bus: Bus;
  sent: number[] = [];
  hasStruck = false;
  #nth = 0;
  readonly #strike: () => void;

  constructor(chip: SimulatedChip, { wiring, isBlind }: Setup) {
    this.#strike = () => {
      this.hasStruck = true;
      // A torn write of Winbond's status registers sets their one-time locks, which nothing can undo.
      const { protection } = chip.traits;
      const isFatal =
        protection && protection.lockDown && this.sent.findLast((sent) => sent !== 5 && sent !== 0xc2) === 1;
      const tears = isFatal ? TEARS.slice(2, 4) : isBlind ? TEARS.slice(0, 4) : TEARS;
      chip.power.cut({ tear: tears[this.#nth % tears.length], seed: this.#nth });
      chip.power.restart();
    };
    this.bus = tapped(new MockBus(chip, wiring), (command) => {
      if (this.sent.push(command) === this.#nth - 1) this.#strike();
    });
  }

  /** The chip loses power just before the `nth` operation from now; with 0, never. */
  arm(nth: number): void {
    this.sent = [];
    this.#nth = nth;
    if (nth === 1) this.#strike();
  }
}

/** The number of every operation, but for the middle of a long run of one command, where each is like the one before. */
export function placesIn(sent: number[]): number[] {
  const isMidRun = (at: number) => [-3, -2, -1, 1, 2].every((step) => sent[at + step] === sent[at]);
  const isPoll = (command: number) => [0x05, 0x70, 0xd7, 0x65].includes(command > 0xff ? command >> 8 : command);
  // A read-back of a large sector is such a run too, alone or with the checks round each read.
  const isMidScan = (at: number) =>
    at % 499 > 0 &&
    [1, 2, 4, 6].some((period) =>
      [-4, -3, -2, -1, 1, 2, 3, 4, 8, -8].every((turn) => sent[at + turn * period * 3] === sent[at]),
    );
  return sent.flatMap((command, at) => ((isPoll(command) && isMidRun(at)) || isMidScan(at) ? [] : [at + 1]));
}
