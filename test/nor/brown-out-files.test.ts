import { describe, expect, it } from "vitest";
import { mount } from "../../src/files/index.js";
import { SpiNor } from "../../src/nor/index.js";
import { MockBus, SimulatedChip } from "../../src/sim/index.js";
import { partition } from "../../src/storage/index.js";
import { FlakySupply, placesIn, type Setup, setups } from "./brown-outs.js";
import { KIB, pattern } from "./support.js";
import { demandSame } from "./workload.js";

const VOLUME = 32 * KIB;

/** The volume lies at the top, so an address that loses its top byte, its bank or its die lands in the other partition. */
function flashOf(nor: SpiNor) {
  return partition(nor, { other: nor.info.sizeBytes - VOLUME, files: VOLUME }).open({ path: "files" });
}

type Files = ReturnType<typeof mount>;
type Contents = Record<string, Uint8Array>;

const TABLE = pattern(700, 1);
const LOG = pattern(40, 2);
const OLD: Contents = { table: TABLE, log: LOG };

function change(files: Files, path: string, data: Uint8Array, at: number): void {
  const file = files.openFile({ path, mode: "r+" });
  file.write(data, at);
  file.close();
}

const histories: Record<string, { before: Contents | undefined; run(files: Files): Contents }> = {
  "formatting and writing": {
    before: undefined,
    run: (files) => (files.writeFile("log", LOG), { log: LOG }),
  },
  "editing and appending": {
    before: OLD,
    run(files) {
      demandSame(new Uint8Array(files.readFile("table")), TABLE, "what was read");
      change(files, "table", pattern(4, 3), 0);
      change(files, "log", pattern(20, 4), LOG.length);
      return {
        table: Uint8Array.of(...pattern(4, 3), ...TABLE.subarray(4)),
        log: Uint8Array.of(...LOG, ...pattern(20, 4)),
      };
    },
  },
};

function chipWith({ description, wiring, options }: Setup, contents: Contents | undefined): SimulatedChip {
  const chip = new SimulatedChip({ ...description, slowness: 0.02 });
  chip.cells.poke(0, pattern(64));
  if (!contents) return chip;
  const files = mount(flashOf(new SpiNor({ bus: new MockBus(chip, wiring), ...options })), { formatIfBlank: true });
  for (const [path, data] of Object.entries(contents)) files.writeFile(path, data);
  return chip;
}

/** Mounts and runs a history with a loss of power before the `nth` operation. Returns the commands sent. */
function survive(setup: Setup, start: SimulatedChip, run: (files: Files) => Contents, nth: number): number[] {
  const chip = new SimulatedChip({ ...setup.description, slowness: 0.02 });
  const { cells } = chip;
  cells.copyFrom(start.cells);
  const strays: number[] = [];
  const note = (address: number) => address < cells.size - VOLUME && strays.push(address);
  const [program, erase] = [cells.program.bind(cells), cells.erase.bind(cells)];
  cells.program = (...args) => (note(args[0]), program(...args));
  cells.erase = (...args) => (note(args[0]), erase(...args));

  const supply = new FlakySupply(chip, setup);
  const nor = new SpiNor({ bus: supply.bus, ...setup.options });
  const flash = flashOf(nor);
  supply.arm(nth);
  const contents = run(mount(flash, { formatIfBlank: true }));
  const { sent } = supply;
  supply.arm(0);
  if (strays.length > 0) throw new Error(`the other partition was changed at ${strays[0].toString(16)}h`);

  nor.prepareForSleep();
  chip.power.restart();
  const files = mount(flashOf(nor));
  for (const [path, data] of Object.entries(contents)) demandSame(new Uint8Array(files.readFile(path)), data, path);
  return sent;
}

describe("a volume loses nothing when the chip alone loses power before any operation", () => {
  // Mounting on a large chip takes many operations, so only every nth is tried there, unless ALL_BROWN_OUTS is set.
  it.each([
    ["volatile quad enable", 1],
    ["one line", 1],
    ["quad enable that the driver stores", 1],
    ["4-byte mode", 1],
    ["sector locks", 1],
    ["stacked dies and quad enable", 7],
    ["4-4-4", 7],
    ["Micron's octal mode", 7],
    ["the bank register", 53],
  ])("%s", { timeout: 600_000 }, (kind, stride) => {
    const setup = setups[kind];
    const failures: string[] = [];
    for (const [name, { before, run }] of Object.entries(histories)) {
      const start = chipWith(setup, before);
      for (const nth of placesIn(survive(setup, start, run, 0))) {
        if (nth % stride > 0 && !process.env.ALL_BROWN_OUTS) continue;
        try {
          survive(setup, start, run, nth);
        } catch (error) {
          failures.push(`${name}, before operation ${nth}: ${(error as Error).message}`);
        }
      }
    }
    expect(failures, failures.slice(0, 5).join("\n")).toEqual([]);
  });
});
