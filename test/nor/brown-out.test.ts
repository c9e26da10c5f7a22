import { describe, expect, it } from "vitest";
import { SpiNor } from "../../src/nor/index.js";
import { SimulatedChip } from "../../src/sim/index.js";
import { FlakySupply, placesIn, type Setup, setups } from "./brown-outs.js";
import { blank, type Failure, open, pattern } from "./support.js";
import { type Action, actionsOf, demandSame, Ledger } from "./workload.js";

type Run = Action["run"];

/** Fails on any program or erase that the chip takes outside what the driver's caller has asked for. */
function fence(nor: SpiNor, chip: SimulatedChip, strays: string[]): void {
  const allowed: [number, number][] = [];
  const spy = <Name extends "write" | "writeAsync" | "erase" | "eraseAsync">(name: Name) => {
    const call = nor[name].bind(nor) as (...args: unknown[]) => unknown;
    nor[name] = ((first: Uint8Array | number, second: number) => {
      allowed.push(typeof first === "number" ? [first, second] : [second, first.length]);
      return call(first, second);
    }) as SpiNor[Name];
  };
  (["write", "writeAsync", "erase", "eraseAsync"] as const).forEach(spy);
  const { cells } = chip;
  const check = (address: number, length: number) => {
    if (!allowed.some(([start, size]) => address < start + size && address + length > start))
      strays.push(`a change landed at ${address.toString(16)}h`);
  };
  const [program, erase] = [cells.program.bind(cells), cells.erase.bind(cells)];
  cells.program = (...args) => (check(args[0], args[3]), program(...args));
  cells.erase = (...args) => (check(args[0], args[1]), erase(...args));
}

const longWrite = (write: (nor: SpiNor, data: Uint8Array, address: number) => unknown): Run => {
  return async (nor, ledger) => {
    const { sizeBytes, pageSize } = nor.info;
    const address = (sizeBytes / 8) * 5 + pageSize - 16;
    // Auto-increment takes two operations for every two bytes.
    const data = pattern(nor.info.name.startsWith("sst25") ? 32 : pageSize + 48, 5);
    await write(nor, data, address);
    ledger.entries.set(address, data);
  };
};

const more: [string, Run][] = [
  ["writing pages", longWrite((nor, data, address) => nor.write(data, address))],
  ["writing in steps", longWrite((nor, data, address) => nor.writeAsync(data, address))],
  [
    "reading in steps",
    async (nor, ledger) => {
      const [address, bytes] = [nor.info.sizeBytes - 32, new Uint8Array(32)];
      await nor.readAsync(bytes, address);
      demandSame(bytes, ledger.entries.get(address)!, "what was read");
    },
  ],
];

/** Runs `run`, or only opens the chip, with a loss of power before the `nth` operation. Returns the commands sent. */
async function survive(setup: Setup, run: Run | undefined, nth: number, isBlank = false): Promise<number[]> {
  const chip = new SimulatedChip({ ...setup.description, slowness: 0.1 });
  const ledger = new Ledger(chip);
  if (isBlank) {
    chip.cells.poke(0, blank(32));
    ledger.entries.delete(0);
  }
  const supply = new FlakySupply(chip, setup);
  supply.arm(run ? 0 : nth);
  const nor = new SpiNor({ bus: supply.bus, ...setup.options });
  const strays: string[] = [];
  fence(nor, chip, strays);
  try {
    if (run) supply.arm(nth);
    await run?.(nor, ledger);
  } catch (error) {
    // A unit with an error-correcting code cannot be programmed twice.
    const isTornUnit = nor.info.writeAlign > 1 && /^EBROWNOUT|EVERIFY$/.test((error as Failure).code ?? "");
    if (!supply.hasStruck || !isTornUnit) throw error;
  }
  const { sent } = supply;
  supply.arm(0);
  ledger.check(nor);
  ledger.write(nor, 2);
  ledger.checkOtp(nor);
  // An erase that only seems whole damages what is written there, at the next power-up.
  const spare = (nor.info.sizeBytes / 8) * 7;
  if (ledger.entries.has(spare)) {
    nor.write(pattern(32), spare);
    ledger.entries.set(spare, pattern(32));
  }
  chip.power.restart();
  for (const [address, data] of ledger.entries) demandSame(chip.cells.peek(address, data.length), data, "the cells");
  if (strays.length > 0) throw new Error(strays[0]);
  const expected = (protocols[JSON.stringify(setup)] ??= nor.info.readProtocol + nor.info.programProtocol);
  if (nor.info.readProtocol + nor.info.programProtocol !== expected) throw new Error(`slower: ${nor.info.notes}`);
  return sent;
}

const protocols: Record<string, string> = {};

describe("the driver carries on after the chip alone loses power before any operation", () => {
  it.each(Object.entries(setups))("%s", async (_, setup) => {
    const { nor } = open(setup.description, setup.wiring, setup.options);
    const histories: [string, Run | undefined, boolean?][] = [
      ["opening", undefined],
      ["writing to a blank chip", more[0][1], true],
      ...more,
      ...actionsOf(nor).map(([name, { run }]): [string, Run] => [name, run]),
    ];
    const failures: string[] = [];
    for (const [name, run, isBlank] of histories) {
      const sent = await survive(setup, run, 0, isBlank);
      for (const nth of placesIn(sent)) {
        try {
          await survive(setup, run, nth, isBlank);
        } catch (error) {
          const near = sent.slice(Math.max(nth - 5, 0), nth).map((command) => command.toString(16));
          failures.push(`${name}, before operation ${nth} (${near}): ${(error as Error).message}`);
          break;
        }
      }
    }
    expect(failures, failures.join("\n")).toEqual([]);
  });
});
