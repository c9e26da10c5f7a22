import type { Core } from "../../machine/core.js";
import type { Bit } from "../../machine/traits.js";
import { defineOctalRead } from "../modes/octal.js";
import { writeRegisters } from "./status-registers.js";

/** Both modes are on while their bit is clear. */
const NOT_QUAD: Bit = Object.freeze(["evcr", 0x80]);
const NOT_DUAL: Bit = Object.freeze(["evcr", 0x40]);

/** N25Q and MT25Q: the volatile registers that hold the dummy clocks, 2-2-2 and 4-4-4. */
export function micronRegisters(core: Core): void {
  const { vendorRegisters, quadMode } = core.traits;
  if (vendorRegisters !== "micron") return;
  const { die } = core;
  for (const [name, read, write] of [
    ["evcr", 0x65, 0x61],
    ["vcr", 0x85, 0x81],
  ] as const) {
    core.defineRegisterRead(read, name, () => die.get(name), { whileBusy: false });
    const run = (_: number, [value]: Uint8Array): void => writeRegisters(core, die, { [name]: value }, false);
    core.define(write, { name: `write ${name}`, takesData: true, needsLatch: true, run });
  }
  core.addMode(
    "4S",
    () => !die.has(NOT_QUAD),
    () => die.set(NOT_QUAD, false),
  );
  core.addMode(
    "2S",
    () => !die.has(NOT_DUAL),
    () => die.set(NOT_DUAL, false),
  );
  if (quadMode && quadMode.enter) {
    core.define(0x35, { name: "enter 4-4-4", lenient: true, run: () => die.set(NOT_QUAD, false) }, ["1S", "2S"]);
    core.define(0xf5, { name: "leave 4-4-4", run: () => die.set(NOT_QUAD, true) }, ["4S"]);
  }
  core.latency = (usual, modeClocks = 0) => ((die.get("vcr") >> 4) % 15 ? (die.get("vcr") >> 4) - modeClocks : usual);
}

/** Xccela: volatile registers by address. Register 0 chooses 8D-8D-8D, and register 1 holds the dummy clocks. */
export function xccelaRegisters(core: Core): void {
  if (core.traits.vendorRegisters !== "xccela") return;
  const { die } = core;
  const nameOf = (address: number): string => `vcr${address % 256}`;
  const value = (address: number): number => die.values[nameOf(address)] ?? 0xff;
  core.defineRegisterRead(0x85, "vcr", value, { addressBytes: "mode", dummyClocks: 8, whileBusy: false });
  core.define(0x81, {
    name: "write vcr",
    addressBytes: "mode",
    takesData: true,
    needsLatch: true,
    run(address, data) {
      const values = [...data].map((byte, index) => [nameOf(address + index), byte] as const);
      writeRegisters(core, die, Object.fromEntries(values), false);
    },
  });
  core.addMode(
    "8D",
    () => (die.get("vcr0") | 0x20) === 0xe7,
    () => (die.values.vcr0 = 0xe7),
  );
  core.latency = (usual, modeClocks = 0) =>
    (die.get("vcr1") & 0x1f) % 31 ? (die.get("vcr1") & 0x1f) - modeClocks : usual;
  for (const opcode of [0xfd, 0x0b, 0x0c, 0x8b, 0x7c, 0xcb, 0xcc, 0x9d])
    defineOctalRead(core, opcode, "8D", () => core.latency(16));
}
