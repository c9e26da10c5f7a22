// flashrom is the judge of the simulator: it knows these parts from their datasheets and from real boards.
import { createHash } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, it } from "vitest";
import { type ChipDescription, SimulatedChip } from "../../src/sim/index.js";
import { Bench, KIB, MIB } from "../sim/bench.js";
import { cache, needsProgram } from "../support/needs.js";
import { flashrom } from "./flashrom-serprog.js";

// Debian keeps flashrom where an ordinary user's path does not look.
process.env.PATH += `${path.delimiter}/usr/sbin`;

function noise(seed: string, length: number) {
  return createHash("shake128", { outputLength: length }).update(seed).digest();
}

/** Has flashrom replace data at the start, across the middle and at the end of the chip. */
async function rewrite(expect, chip: SimulatedChip, name: string, ...options: string[]) {
  const { size } = chip.traits;
  const image = Buffer.alloc(size, 0xff);
  for (const address of [0, size / 2 - 700, size - 1500]) {
    chip.cells.poke(address, noise(`old ${address}`, 1500));
    noise(`new ${address}`, 1500).copy(image, address);
  }
  const file = path.join(cache, "flashrom", `${chip.traits.id}-${name.replace(/\W/g, "-")}.bin`);
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, image);
  const { status, output } = await flashrom(chip, "--write", file, ...options);
  rmSync(file);
  expect(output).toContain(`flash chip "${name}" (${Math.floor(size / KIB)} kB`);
  expect(output).toContain("VERIFIED");
  // After a failed erase flashrom tries another opcode, which would hide a wrong model.
  expect(output).not.toMatch(/FAILED|another erase function/);
  expect(status).toBe(0);
  expect(image.equals(chip.cells.peek())).toBe(true);
  return chip.violations.filter(({ message }) => !/read SFDP|ID/.test(message));
}

/** flashrom's name, the chip, and whether flashrom must be told which ID to look for, as when parts share one. */
const BY_ID: [string, string | ChipDescription, boolean?][] = [
  ["W25Q80.V", { id: "ef4014" }],
  ["W25Q256FV", "w25q256fv", true],
  ["W25Q256JV_Q", "w25q256jv", true],
  ["GD25Q32(B)", "gd25q32"],
  ["MX25R6435F", "mx25r6435f"],
  ["MX25L25635F/MX25L25645G", "mx25l25645g"],
  ["MT25QL256", "mt25ql256a", true],
  ["IS25LP256", "is25lp256"],
  ["M25P16", "m25p16"],
  ["S25FL256S......0", "s25fl256s", true],
  ["SST25VF016B", "sst25vf016b"],
  ["SST26VF064B(A)", "sst26vf064b"],
  ["AT25DF321A", "at25df321a"],
  ["25F160S33B8", "160s33b"],
  // The probe for an EEPROM is 83h, which on these parts programs a page.
  ["AT45DB161D", "at45db161d", true],
  ["AT45DB081D", { id: "1f2500", pageSize: 256 }, true],
];

describe.runIf(needsProgram("flashrom", "flashrom")).concurrent("flashrom", () => {
  it.for(BY_ID)(
    "recognises %s by its ID, and writes and verifies it",
    async ([name, description, named], { expect }) => {
      const chip = new SimulatedChip(description);
      expect(await rewrite(expect, chip, name, ...(named ? ["--chip", name] : []))).toEqual([]);
    },
  );

  it.for([9, 16] as const)(
    "recognises a chip by %i words of SFDP alone, and writes and verifies it",
    async (words, { expect }) => {
      const chip = new SimulatedChip({ size: words === 9 ? "512K" : "2M", sfdp: { words } });
      expect(await rewrite(expect, chip, "SFDP-capable chip")).toEqual([]);
    },
  );

  it("fails to verify a chip with a worn block", async ({ expect }) => {
    const chip = new SimulatedChip({ id: "ef4013" });
    chip.cells.wearOut(0, "program");
    await expect(rewrite(expect, chip, "W25Q40.V")).rejects.toThrow(/VERIFIED/);
  });

  it.for([
    ...[
      [0x04, 0],
      [0x38, 0],
      [0x1c, 0],
      [0x44, 0],
      [0x74, 0],
      [0x0c, 0x40],
      [0x68, 0x40],
    ].map((bits) => ["W25Q128.V", "ef4018", ...bits]),
    ...[
      [0x04, 0],
      [0x64, 0],
      [0x28, 0],
      [0x14, 0x40],
    ].map((bits) => ["W25Q256JV_Q", "ef4019", ...bits]),
    ...[
      [0x04, 0],
      [0x2c, 0x40],
    ].map((bits) => ["GD25Q32(B)", "c84016", ...bits]),
  ])("agrees on what %s (%s) protects with status %i and %i", async ([name, id, sr1, sr2], { expect }) => {
    const bench = new Bench({ id, sfdp: { words: 16 }, registers: { sr1, sr2 } });
    const { output } = await flashrom(bench.chip, "--chip", name, "--wp-status");
    expect(output).toMatch(/Protection range/);
    const [start, length] = /start=(\w+) length=(\w+)/.exec(output)!.slice(1).map(Number);
    const { size } = bench.chip.traits;
    const edges = [0, start - 1, start, start + length - 1, start + length, size - 1].filter(
      (at) => at >= 0 && at < size,
    );
    const refused = edges.filter((at) => !(size > 16 * MIB ? bench.takes(at, 0x12, 4) : bench.takes(at)));
    expect(refused).toEqual(edges.filter((at) => at >= start && at < start + length));
  });
});
