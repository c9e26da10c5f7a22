import type { Core } from "../../machine/core.js";
import type { Die } from "../../machine/die.js";
import { type ChipTraits, KIB, type Region } from "../../machine/traits.js";
import { defineOctalRead } from "../modes/octal.js";
import { writeRegisters } from "./status-registers.js";

/** By address. Spansion's CR1 is called `sr2` here, because 35h and the second byte of 01h reach it. */
const REGISTERS = Object.freeze(["sr1", "status2", "sr2", "cr2", "cr3", "cr4", "cr5"]);
const VOLATILE = 0x800000;
const OCTAL_DUMMY_CLOCKS = Object.freeze([5, 6, 8, 10, 12, 14, 16, 18, 20, 22, 23, 24, 25, 26, 27, 28]);

/** Sectors of `block` bytes, the first and last of which are overlaid by so many bytes of 4 KiB sectors. */
export function overlaidRegions(size: number, block: number, bottom: number, top: number): Region[] {
  const end = (small: number): Region[] =>
    small
      ? [
          { size: small, eraseSizes: [4 * KIB] },
          { size: block - small, eraseSizes: [block] },
        ]
      : [];
  const middle = { size: size - (bottom && block) - (top && block), eraseSizes: [block] };
  return [...end(bottom), middle, ...end(top).reverse()];
}

function regionsOf({ erases, vendorRegisters }: ChipTraits, die: Die): Region[] {
  const sizes = erases.map((erase) => erase.size);
  const family = vendorRegisters === "s25fs" ? { small: 32 * KIB, splits: false } : { small: 128 * KIB, splits: true };
  const block = sizes.includes(64 * KIB) && !die.has(["cr3", 0x02]) ? 64 * KIB : Math.max(...sizes);
  const small = die.has(["cr3", 0x08]) || !sizes.includes(4 * KIB) ? 0 : family.small;
  if (family.splits && die.has(["sr2", 0x40])) return overlaidRegions(die.size, block, small / 2, small / 2);
  return die.has(["sr2", 0x04])
    ? overlaidRegions(die.size, block, 0, small)
    : overlaidRegions(die.size, block, small, 0);
}

/** S25FS-S and Semper: 65h reads and 71h writes any register of any die, stored or volatile, by its address. */
export function anyRegister(core: Core): void {
  const { traits } = core;
  const { vendorRegisters: family, quadMode } = traits;
  if (family !== "s25fs" && family !== "semper" && family !== "semper-octal") return;
  const dieAt = (address: number): Die => core.dies[Math.floor(address / core.die.size) % core.dies.length];
  const isVolatile = (address: number): boolean => Math.floor(address / VOLATILE) % 2 === 1;
  const nameAt = (address: number): string => REGISTERS[address % VOLATILE] ?? "none";
  const latency = (): number => core.die.get("cr2") & 0x0f;
  const octalLatency = (): number => OCTAL_DUMMY_CLOCKS[latency()];

  const value = (address: number): number =>
    isVolatile(address)
      ? core.readRegister(nameAt(address), dieAt(address))
      : (dieAt(address).stored[nameAt(address)] ?? 0);
  const dummyClocks = (address: number): number => {
    const octal = core.mode[0] === "8";
    if (family === "s25fs" || !isVolatile(address)) return octal ? octalLatency() : latency();
    return octal ? 3 + (core.die.get("cr3") >> 6) : [0, 1, 1, 2][core.die.get("cr3") >> 6];
  };
  core.define(0x65, {
    name: "read register",
    addressBytes: "mode",
    dummyClocks,
    probe: true,
    whileBusy: true,
    output: value,
  });
  core.define(0x71, {
    name: "write register",
    addressBytes: "mode",
    takesData: true,
    run(address, data) {
      const die = dieAt(address);
      if (!die.latch || core.isBusy(die)) core.ignore("no-latch", "71h without write enable");
      else if (data.length > (core.mode === "8D" ? 2 : 1)) core.violate("length", "71h takes one byte");
      else writeRegisters(core, die, { [nameAt(address)]: data[0] }, !isVolatile(address));
    },
  });

  core.latency = (usual) => usual - 8 + latency();
  core.regions = () => core.dies.flatMap((die) => regionsOf(traits, die));
  // The second die of a 2 Gbit part leaves the factory with no small sectors.
  for (const die of core.dies.slice(1)) die.stored.cr3 |= 0x08;

  if (quadMode)
    core.addMode(
      "4S",
      (die) => die.has(["cr2", 0x40]),
      (die) => die.set(["cr2", 0x40], true),
    );
  if (family !== "semper-octal") return;
  for (const [mode, bits, opcode] of [
    ["8S", 1, 0xec],
    ["8D", 3, 0xee],
  ] as const) {
    core.addMode(
      mode,
      (die) => (die.get("cr5") & 3) === bits,
      (die) => die.set(["cr5", bits], true),
    );
    defineOctalRead(core, opcode, mode, octalLatency);
  }
}
