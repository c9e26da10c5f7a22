import { hex } from "../../../base/bytes.js";
import { Cells } from "../../cells.js";
import type { Core } from "../../machine/core.js";
import { startProgram } from "../array/program.js";
import { writeRegisters } from "../registers/status-registers.js";

const WINBOND_STRIDE = 0x1000;

/** Three security registers, at 1000h, 2000h and 3000h, each with a lock bit in `sr2`. */
function securityRegisters(core: Core, size: number): void {
  const cells = new Cells(4 * WINBOND_STRIDE, WINBOND_STRIDE, 1);
  const exists = (address: number): boolean =>
    address >= WINBOND_STRIDE && address < cells.size && address % WINBOND_STRIDE < size;
  const check = (address: number): boolean => {
    if (!exists(address)) core.violate("otp", `there is no security register at ${hex(address)}h`);
    return exists(address);
  };
  const mayChange = (kind: "program" | "erase", address: number): boolean => {
    if (!check(address)) return false;
    const locked = core.die.has(["sr2", 0x04 << Math.floor(address / WINBOND_STRIDE)]);
    if (locked) core.refuse(kind, address);
    return !locked;
  };
  const output = (address: number, index: number): number =>
    exists(address) ? cells.byteAt(address - (address % size) + ((address + index) % size)) : 0xff;
  const program = (address: number, data: Uint8Array): void => {
    if (mayChange("program", address)) startProgram(core, cells, address, data, 256);
  };
  const erase = (address: number): void => {
    if (!mayChange("erase", address)) return;
    core.start({
      kind: "whole-erase",
      us: 45_000,
      finish: (cut) => cells.erase(address - (address % size), size, cut),
    });
  };
  const addressBytes = "mode";
  core.define(0x48, { name: "read OTP", addressBytes, dummyClocks: 8, output, afterOutput: check }, ["1S"]);
  core.define(0x42, { name: "program OTP", addressBytes, takesData: true, needsLatch: true, run: program }, ["1S"]);
  core.define(0x44, { name: "erase OTP", addressBytes, needsLatch: true, run: erase }, ["1S"]);
}

/** B1h puts the area in the array's place until C1h. 2Fh locks it. */
function mappedArea(core: Core, size: number): void {
  const cells = new Cells(size, size, 1);
  const map = (on: boolean): void => {
    core.window = on ? window : undefined;
  };
  const window = {
    byteAt: (address: number) => cells.byteAt(address % size),
    program(address: number, data: Uint8Array): void {
      if (core.die.has(["security", 0x02])) core.refuse("program", address);
      else startProgram(core, cells, address % size, data, Math.min(size, 256));
    },
  };
  core.define(0xb1, { name: "enter OTP", run: () => map(true) });
  core.define(0xc1, { name: "leave OTP", run: () => map(false) });
  core.define(0x2f, {
    name: "lock OTP",
    needsLatch: true,
    run: () => writeRegisters(core, core.die, { security: 0x02 }, true),
  });
  core.onReset.push(() => map(false));
  core.states.set("otp", { enter: () => map(true), active: () => core.window !== undefined });
}

/** 4Bh reads and 42h programs. Clearing bit 0 of the control byte, which follows the area, locks it. */
function controlByteArea(core: Core, size: number): void {
  const cells = new Cells(size + 1, size + 1, 1);
  const addressBytes = "mode";
  core.define(0x4b, {
    name: "read OTP",
    addressBytes,
    dummyClocks: () => core.latency(core.mode === "4S" ? 10 : core.mode === "8D" ? 16 : 8),
    output: (address, index) => cells.byteAt(Math.min(address + index, size)),
  });
  core.define(0x42, {
    name: "program OTP",
    addressBytes,
    takesData: true,
    needsLatch: true,
    run(address, data) {
      if (address > size) core.violate("otp", `there is no OTP byte at ${hex(address)}h`);
      else if (cells.byteAt(size) & 1)
        startProgram(core, cells, address, data.subarray(0, cells.size - address), cells.size);
      else core.refuse("program", address);
    },
  });
}

/** One-time-programmable memory, in Winbond's, Macronix's or Micron's way. */
export function otp(core: Core): void {
  const { otp } = core.traits;
  if (otp) ({ winbond: securityRegisters, macronix: mappedArea, micron: controlByteArea })[otp.kind](core, otp.size);
}
