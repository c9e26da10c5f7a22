import { describe, expect, it, vi } from "vitest";
import { SpiNor } from "../../src/nor/index.js";
import { type ChipDescription, MockBus, type MockBusOptions, presetNames } from "../../src/sim/index.js";
import { randomChip, SimulatedChip } from "../../src/sim/index.js";
import { placesIn } from "./brown-outs.js";
import { type DriverOptions, type Failure, MIB, open, pattern } from "./support.js";
import { type Action, actionsOf, Ledger, tapped } from "./workload.js";

// Reading back a whole die, after each of hundreds of interruptions, would take hours. Its end stands for it here.
vi.mock(import("../../src/nor/change/erase.js"), async (importOriginal) => {
  const original = await importOriginal();
  const checkErased: typeof original.checkErased = (device, erase) => {
    if (erase.length > 2 ** 20) erase.unchecked = Math.min(erase.unchecked, 2048);
    original.checkErased(device, erase);
  };
  return { ...original, checkErased };
});

interface Setup {
  readonly description: ChipDescription;
  readonly wiring: MockBusOptions;
  readonly options: DriverOptions;
}

/** How things go wrong: for good, as when the MCU resets, or once, before or after the chip has had the operation. */
type Mishap = "reset" | "error before" | "error after";

/** With no steps, it is the opening that is interrupted. */
type Steps = readonly Action["run"][];

/** Runs the steps with a mishap at the `nth` operation. Returns the commands sent, and the driver if it opened. */
async function interrupt({ description, wiring, options }: Setup, steps: Steps, mishap?: Mishap, nth = 0) {
  const ledger = new Ledger(new SimulatedChip(description));
  const mock = new MockBus(ledger.chip, wiring);
  let commands: number[] | undefined;
  let nor: SpiNor | undefined;
  const bus = tapped(mock, (command) => {
    if (commands?.push(command) === nth && mishap === "error after")
      throw Object.assign(new Error("an injected fault"), { code: "EIO" });
  });
  const arm = () => {
    commands = [];
    if (mishap && mishap !== "error after") mock.failAt(nth, mishap === "reset" ? Infinity : 1);
  };
  try {
    if (steps.length === 0) arm();
    nor = new SpiNor({ bus, ...options });
    if (steps.length > 0) arm();
    for (const step of steps) await step(nor, ledger);
  } catch (error) {
    if (!mishap || (error as Failure).code !== "EIO") throw error;
  }
  const sent = commands ?? [];
  commands = undefined;
  return { ledger, nor, sent };
}

async function survive(setup: Setup, steps: Steps, mishap: Mishap, nth: number): Promise<void> {
  const { ledger, nor: old } = await interrupt(setup, steps, mishap, nth);
  const { chip } = ledger;
  const goesOn = old && mishap !== "reset" && !steps.includes(close);
  const nor = goesOn ? old : open(chip, setup.wiring, setup.options).nor;
  ledger.check(nor);
  if (nor.info.features.includes("protection")) nor.unlock(0, nor.info.sizeBytes);
  ledger.write(nor, 3);
  if (goesOn) for (const step of steps) await step(nor, ledger);
  ledger.checkOtp(nor);
  ledger.check(nor);
  nor.close();
  const faults = chip.violations.filter(({ kind }) => kind !== "quad-disabled" || !hidesQuadEnable(chip));
  const wrong = [...faults.map(({ message }) => message), ...chip.states.filter(isLeftOver(setup))];
  if (wrong.length > 0) throw new Error(wrong.join("; "));
}

/** Where the bit cannot be read, only a trial read can tell the driver whether to write it. */
function hidesQuadEnable({ traits }: SimulatedChip): boolean {
  return [1, 4].includes(traits.quadEnable) && !traits.statusAccess.reads?.sr2;
}

/** A few chips power up in 4-byte mode. */
function isLeftOver({ description }: Setup) {
  return (state: string) => !new SimulatedChip(description).states.includes(state as never);
}

const close = (nor: SpiNor) => nor.close();

async function failuresOf(setup: Setup, name: string, steps: Steps, mishaps: Mishap[], pick = placesIn) {
  const { sent } = await interrupt(setup, steps);
  for (const nth of pick(sent)) {
    for (const mishap of mishaps) {
      try {
        await survive(setup, steps, mishap, nth);
      } catch (error) {
        return [`${name}, ${mishap} at operation ${nth} (${sent[nth - 1].toString(16)}h): ${(error as Error).message}`];
      }
    }
  }
  return [];
}

const chips: Record<string, ChipDescription> = {
  ...Object.fromEntries(presetNames.map((preset) => [preset, { preset }])),
  s25hl02gt: { id: "342a1c0f0090", size: "256M", sfdp: { words: 20 } },
  s28hs02gt: { id: "345b1c", size: "256M", sfdp: { words: 20 } },
};

const WIDEST = { wiring: { lines: 8, dtr: true }, options: { statefulModes: true } } as const;

/** Every chip at its fastest, and those that have a further mode or way of addressing in that too. */
const setups: [string, Setup][] = [
  ...Object.entries(chips).map(([name, description]): [string, Setup] => [name, { description, ...WIDEST }]),
  ["mt25ql256a in 2-2-2", { description: chips.mt25ql256a, wiring: { lines: 2 }, options: WIDEST.options }],
  ["w25q128jvm in 4-4-4", { description: chips.w25q128jvm, wiring: { lines: 4 }, options: WIDEST.options }],
  ["mx25l25645g on one line", { description: chips.mx25l25645g, wiring: {}, options: {} }],
  [
    "w25q256fv in banks",
    { description: chips.w25q256fv, wiring: {}, options: { override: { addressing: "extended" } } },
  ],
];

describe.each([
  ["a new driver finds all data intact after the MCU resets at any operation", ["reset"]],
  ["the driver carries on after a bus error at any operation", ["error before", "error after"]],
] as [string, Mishap[]][])("%s", (_, mishaps) => {
  it.each(setups)("%s", async (_, setup) => {
    const { nor } = open(setup.description, setup.wiring, setup.options);
    const failures = [
      ...(await failuresOf(setup, "opening", [], mishaps.slice(0, 1))),
      ...(await failuresOf(setup, "closing", [close], mishaps)),
    ];
    for (const [name, { run }] of actionsOf(nor)) failures.push(...(await failuresOf(setup, name, [run], mishaps)));
    expect(failures, failures.join("\n")).toEqual([]);
  });

  it.each([
    ["mt25qu01g", { lines: 1 }, 64 * MIB],
    ["mt25qu01g", { lines: 4 }, 64 * MIB],
    ["s25hl02gt", { lines: 1 }, 128 * MIB],
  ] as const)("of a die erase on %s with %o", async (name, wiring, dieSize) => {
    // These tables say that a die erase is quicker than its sectors.
    const sfdp = { words: 20, claims: { chipEraseUs: 60e6 } } as const;
    const setup = { description: { ...chips[name], sfdp, slowness: 0.0005 }, wiring, options: WIDEST.options };
    const eraseDie = (nor: SpiNor, ledger: Ledger) => ledger.erase(dieSize, dieSize, () => nor.erase(dieSize, dieSize));
    const failures = await failuresOf(setup, "erasing a die", [eraseDie], mishaps);
    expect(failures, failures.join("\n")).toEqual([]);
  });

  it("of a long random run, with random chips, buses and options", async () => {
    const failures: string[] = [];
    for (let seed = 1; seed <= 150; seed++) {
      const dice = [...pattern(64, seed)];
      const pick = <T>(choices: readonly T[]) => choices[(256 * dice.pop()! + dice.pop()!) % choices.length];
      const description = seed % 4 ? pick(Object.values(chips)) : randomChip(seed);
      const wiring = {
        lines: pick([1, 2, 4, 4, 8] as const),
        dtr: pick([false, true]),
        maxTransfer: pick([undefined, 64]),
      };
      const options = { statefulModes: pick([false, true, true]), restoreWhenIdle: pick([false, false, true]) };
      const { chip, nor } = open(description, wiring, options);
      // Some random chips have no volatile way to address all of themselves.
      if (nor.info.sizeBytes < chip.traits.size) continue;
      const usable = actionsOf(nor);
      const steps = Array.from({ length: 10 }, () => pick(usable)[1].run);
      const somewhere = (sent: number[]) => [pick(placesIn(sent)), pick(placesIn(sent))];
      failures.push(...(await failuresOf({ description, wiring, options }, `seed ${seed}`, steps, mishaps, somewhere)));
    }
    expect(failures, failures.join("\n")).toEqual([]);
  });
});
