import { describe, expect, it } from "vitest";
import { SpiNor } from "../../../src/nor/index.js";
import { selfTest } from "../../../src/selftest/index.js";
import { presetNames, SimulatedChip, SimulatedClock } from "../../../src/sim/index.js";
import { blank, type DriverOptions, expectStores, KIB, MIB, open, pattern, readBytes, usedChip } from "../support.js";

const WIDEST = { lines: 8, dtr: true } as const;

/** What a call did, in a form that shows whether a chip that was asleep took part. */
type Call = (nor: SpiNor, chip: SimulatedChip) => unknown;

const top = ({ info }: SpiNor) => [info.sizeBytes / 2, info.sizeBytes / 2] as const;

async function filled(read: (buffer: Uint8Array) => unknown): Promise<Uint8Array> {
  const buffer = new Uint8Array(16);
  await read(buffer);
  return buffer;
}

const calls: Record<string, Call> = {
  info: (nor) => nor.info,
  read: (nor) => readBytes(nor, 0, 64),
  write: (nor) => nor.write(pattern(16), 64),
  erase: (nor) => nor.erase(0, nor.info.eraseSize),
  readAsync: (nor) => filled((buffer) => nor.readAsync(buffer, 0)),
  writeAsync: (nor) => nor.writeAsync(pattern(16), 64),
  eraseAsync: (nor) => nor.eraseAsync(0, nor.info.eraseSize),
  lock: (nor) => [nor.lock(...top(nor)), nor.lockedRange()],
  unlock: (nor) => nor.unlock(...top(nor)),
  isLocked: (nor) => nor.isLocked(...top(nor)),
  lockedRange: (nor) => nor.lockedRange(),
  setStatusLock: (nor) => [nor.setStatusLock(true), nor.isStatusLocked()],
  isStatusLocked: (nor) => nor.isStatusLocked(),
  otpRegions: (nor) => nor.otpRegions(),
  readOtp: (nor) => filled((buffer) => nor.readOtp(buffer, 0)),
  writeOtp: (nor) => nor.writeOtp(pattern(16), 0),
  lockOtp: (nor) => [nor.lockOtp(0, "permanently"), nor.otpRegions()],
  uniqueId: (nor) => nor.uniqueId(),
  powerDown: (nor, chip) => [nor.powerDown(), chip.states],
  prepareForSleep: (nor) => [nor.prepareForSleep(), readBytes(nor, 0, 64)],
  reset: (nor, chip) => [nor.reset(), chip.states],
  dumpSfdp: (nor) => nor.dumpSfdp(),
  bootRead: (nor) => nor.bootRead(),
  close: (nor, chip) => [nor.close(), chip.states],
};

function openIdling(preset: string, options: DriverOptions = {}, wiring = {}) {
  const chip = new SimulatedChip(preset, { clock: new SimulatedClock({ manual: true }) });
  chip.cells.poke(0, pattern(64));
  return open(chip, wiring, { idlePowerDownMs: 10, ...options });
}

describe("from deep power-down", () => {
  it("there is a case here for every public method", () => {
    const names = Object.getOwnPropertyNames(SpiNor.prototype).filter((name) => name !== "constructor");
    expect(Object.keys(calls).sort()).toEqual(names.sort());
  });

  const sleepers = presetNames.filter((preset) => open(preset).nor.info.features.includes("powerDown"));

  it.each(sleepers)(
    "every method of %s does what it does awake, and the chip hears the wake command first",
    async (preset) => {
      for (const [name, call] of Object.entries(calls)) {
        const outcome = async (sleeps: boolean) => {
          const { chip, nor } = open(usedChip(preset), WIDEST, { statefulModes: true });
          if (sleeps) nor.powerDown();
          expect(chip.states.includes("asleep")).toBe(sleeps);
          chip.ignored.length = 0;
          const [result] = await Promise.allSettled([(async () => call(nor, chip))()]);
          const unheard = chip.ignored.filter(({ kind }) => kind === "asleep" || kind === "not-ready");
          return { name, result, cells: chip.cells.peek(0, 96), unheard, violations: chip.violations };
        };
        expect(await outcome(true)).toEqual({ ...(await outcome(false)), unheard: [], violations: [] });
      }
    },
  );

  it("the self-test passes", () => {
    const { nor } = open(usedChip("w25q64jv"), { lines: 4 });
    nor.powerDown();
    expect(selfTest(nor, { scratch: MIB }).passed).toBe(true);
  });

  it("a chip that lost its power meanwhile is set up again", () => {
    const rig = open(usedChip("w25q256fv"), { lines: 4 });
    rig.nor.powerDown();
    rig.chip.power.cut();
    rig.chip.power.restart();
    expectStores(rig, 20 * MIB);
  });
});

describe("deep power-down", () => {
  it("waits for an erase that is running", async () => {
    const { chip, nor } = open(usedChip("w25q64jv"));
    const erased = nor.eraseAsync(0, 4 * KIB);
    await chip.clock.advance(1000);
    nor.powerDown();
    await erased;
    expect([chip.states, chip.cells.peek(0, 64), chip.violations]).toEqual([["asleep"], blank(64), []]);
  });

  it("stays while the host sleeps", () => {
    const { chip, nor } = open("w25q64jv");
    nor.powerDown();
    nor.prepareForSleep();
    expect(chip.states).toEqual(["asleep"]);
  });
});

describe("power-down when idle", () => {
  it.each(["w25q64jv", "mx25r6435f", "mt35xu512aba"])(
    "comes to %s only once the time has passed since the last call",
    async (preset) => {
      const { chip, nor } = openIdling(preset, { statefulModes: true }, WIDEST);
      for (let round = 0; round < 3; round++) {
        for (let call = 0; call < 3; call++) {
          expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
          await chip.clock.advance(9000);
          expect(chip.states).not.toContain("asleep");
        }
        await chip.clock.advance(1100);
        expect([chip.states, chip.clock.pending]).toEqual([["asleep"], 0]);
      }
      expect(chip.violations).toEqual([]);
    },
  );

  it("comes without any call", async () => {
    const { chip } = openIdling("w25q64jv");
    await chip.clock.advance(11_000);
    expect(chip.states).toEqual(["asleep"]);
  });

  it("does not interrupt an erase, and follows it", async () => {
    const { chip, nor } = openIdling("w25q64jv");
    const erased = nor.eraseAsync(0, 4 * KIB);
    await chip.clock.advance(40_000);
    expect(chip.states).toEqual(["erasing"]);
    await chip.clock.advance(20_000);
    await erased;
    expect([chip.states, chip.cells.peek(0, 64)]).toEqual([["asleep"], blank(64)]);
  });

  it("still comes after a call that failed", async () => {
    const { chip, nor } = openIdling("w25q64jv");
    nor.lock(0, MIB);
    expect(() => nor.write(pattern(16), KIB)).toThrow(/protected/);
    await chip.clock.advance(11_000);
    expect(chip.states).toEqual(["asleep"]);
  });

  it("leaves the bus alone while the host sleeps", async () => {
    const { chip, bus, nor } = openIdling("w25q64jv");
    nor.prepareForSleep();
    const { operations } = bus;
    await chip.clock.advance(11_000);
    expect(bus.operations).toBe(operations);
  });

  it("survives a bus error, which has no caller", async () => {
    const rig = openIdling("w25q64jv");
    rig.bus.failAt(1);
    await rig.chip.clock.advance(11_000);
    expectStores(rig, KIB);
  });

  it("leaves no timer after close", () => {
    const { chip, nor } = openIdling("w25q64jv");
    nor.close();
    expect(chip.clock.pending).toBe(0);
  });
});
