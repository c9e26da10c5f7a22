import { describe, expect, it } from "vitest";
import { type ChipState, presetNames, SimulatedChip } from "../../../src/sim/index.js";
import { blank, expectStores, failureOf, MIB, open, pattern, readBytes, record, usedChip } from "../support.js";

const WIDEST = { lines: 8, dtr: true } as const;

function expectRecovers(preset: string, states: ChipState[], busOptions: Parameters<typeof open>[1] = WIDEST) {
  const healthy = open(usedChip(preset), busOptions).nor.info;
  const chip = usedChip(preset);
  const lastBytes = chip.traits.size - 64;
  chip.cells.poke(lastBytes, pattern(64, 2));
  for (const state of states) chip.enter(state);

  const { nor } = open(chip, busOptions);
  expect(nor.info).toEqual(healthy);
  expect(readBytes(nor, 0, 64)).toEqual(pattern(64));
  const wasErasing = states.includes("erasing") || states.includes("suspended");
  expect(readBytes(nor, lastBytes, 64)).toEqual(wasErasing ? blank(64) : pattern(64, 2));
  expectStores({ chip, nor }, 0x2000);
  nor.close();
  expect(chip.states).toEqual([]);
}

describe("opening a chip that earlier software left in some state", () => {
  const singles = presetNames.flatMap((name) => new SimulatedChip(name).possibleStates.map((state) => [name, state]));

  it.each(singles)("recovers %s from %s", (preset, state) => expectRecovers(preset, [state as ChipState]));

  it.each<[string, ...ChipState[]]>([
    ["w25q128jvm", "4-4-4", "asleep"],
    ["w25q128jvm", "4-4-4", "erasing"],
    ["w25q128jvm", "4-4-4", "suspended"],
    ["w25q128jvm", "4-4-4", "continuous-read"],
    ["w25q64jv", "suspended", "continuous-read"],
    ["w25q256fv", "upper-bank", "four-byte", "asleep"],
    ["w25q256jv", "four-byte", "continuous-read"],
    ["mx25l25645g", "four-byte", "4-4-4", "continuous-read"],
    ["mx25l25645g", "otp", "4-4-4"],
    ["mt25ql256a", "2-2-2", "four-byte", "erasing"],
    ["mx25uw51345g", "8D-8D-8D", "erasing"],
    ["mx25uw51345g", "8D-8D-8D", "asleep"],
    ["mt35xu512aba", "8D-8D-8D", "erasing"],
    ["s28hs512t", "8D-8D-8D", "failed"],
    ["s25fs512s", "four-byte", "4-4-4", "failed"],
  ])("recovers from several states at once: %s %s %s", (preset, ...states) => expectRecovers(preset, states));

  it.each(presetNames)("never drives a line against %s, from any two states on any bus", (preset) => {
    const states = new SimulatedChip(preset).possibleStates;
    const pairs = states.flatMap((first, at) => states.slice(at).map((second) => new Set([first, second])));
    for (const pair of pairs) {
      for (const [lines, floating] of [
        [1, "low"],
        [2, "high"],
        [4, "low"],
        [8, "high"],
      ] as const) {
        const chip = new SimulatedChip(preset);
        for (const state of pair) chip.enter(state);
        try {
          open(chip, { lines, dtr: lines === 8, faults: { floating } });
        } catch (error) {
          // The chip may be in a mode wider than the bus.
          expect(error).toMatchObject({ code: "ENOCHIP" });
        }
        const clashes = chip.violations.filter(({ kind }) => kind === "contention");
        expect(clashes, `${[...pair]} on ${lines} lines`).toEqual([]);
      }
    }
  });

  it("ends a continuous quad read with only one line wired", () => {
    expectRecovers("w25q64jv", ["continuous-read"], { lines: 1 });
  });

  it("finds the same chip again when its SFDP addresses follow the 4-byte mode that was left on", () => {
    for (const softReset of ["66-99", false] as const) {
      const first = open({ size: "32M", sfdp: { words: 16 }, sfdpFollowsAddressMode: true, softReset });
      expectStores(first, 20 * MIB);
      expect(first.chip.states).toContain("four-byte");

      const second = open(first.chip);
      expect(second.nor.info).toEqual(first.nor.info);
      expect(readBytes(second.nor, 20 * MIB, 304)).toEqual(pattern(304, 20 * MIB));
    }
  });

  it("leaves 4-byte mode on a small chip that has no soft reset", () => {
    const chip = usedChip({ size: "16M", sfdp: { words: 16 }, fourByteMode: { exit: 0xe9 }, softReset: false });
    const rig = open(chip.enter("four-byte"));
    expect(readBytes(rig.nor, 0, 64)).toEqual(pattern(64));
    expectStores(rig, 0x1000);
  });

  it("wakes a sleeping chip before it first waits, and waits out the wake-up time", () => {
    const chip = new SimulatedChip({ preset: "w25q64jv", powerDown: { wakeUs: 300 } }).enter("asleep");
    const heard = record(chip);
    expect(open(chip).nor.info.jedecId).toBe("ef4017");
    expect(heard[0].opcode).toBe(0xab);
    expect(chip.clock.now()).toBeLessThan(10_000);
  });

  it("waits for a chip erase of many seconds instead of aborting it", () => {
    const chip = usedChip({ preset: "mx25r6435f", chipEraseUs: 8e6 });
    chip.transfer(Uint8Array.of(0x06));
    chip.transfer(Uint8Array.of(0xc7));
    const { nor } = open(chip);
    expect(chip.clock.now()).toBeGreaterThan(8e6);
    expect(readBytes(nor, 0, 64)).toEqual(blank(64));
    expect(chip.violations).toEqual([]);
  });

  it("gives up on a chip that stays busy, without resetting it", () => {
    const chip = new SimulatedChip("w25q64jv").enter("erasing");
    chip.stickBusy();
    expect(failureOf(() => open(chip, {}, { busyTimeoutMs: 200 })).code).toBe("ETIMEDOUT");
    expect(chip.clock.now()).toBeLessThan(300_000);
    expect(chip.states).toContain("erasing");
  });

  it("pauses after the reset, for a chip that is slow to come back", () => {
    const rig = open({ preset: "w25q64jv", resetUs: 350 });
    expect(rig.chip.counts.resets).toBeGreaterThan(0);
    expect(rig.chip.ignored.filter(({ kind }) => kind === "not-ready")).toEqual([]);
    expect(rig.nor.info).toEqual(open("w25q64jv").nor.info);
  });

  it.each<[string, ChipState, 1 | 4]>([
    ["mx25uw51345g", "8D-8D-8D", 4],
    ["mt35xu512aba", "8D-8D-8D", 1],
  ])("says what to do when %s is in %s and the bus is too narrow", (preset, state, lines) => {
    const chip = usedChip(preset).enter(state);
    const { code, message } = failureOf(() => open(chip, { lines }));
    expect(code).toBe("ENOCHIP");
    expect(message).toMatch(/power cycle/);
    expect(chip.counts).toMatchObject({ programs: 0, erases: 0, storedWrites: 0 });
  });

  it("opens through a controller that sends only addresses of three or four bytes", () => {
    const supports = ({ addressBytes }: { addressBytes: number }) => addressBytes === 0 || addressBytes >= 3;
    expectStores(open("w25q64jv", { supports }), 0);
  });
});
