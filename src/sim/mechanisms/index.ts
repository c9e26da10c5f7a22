// A mechanism adds the commands and rules of one feature to a chip's `Core`, if its traits call for that. This file
// lists them all; read array/read.ts first for an example.
//
//   array/       reading, programming, erasing and addressing the cells
//   modes/       wide modes, power-down and reset
//   protection/  locks, and one-time programmable memory
//   registers/   status and configuration registers
import type { Core } from "../machine/core.js";
import { addressing } from "./array/addressing.js";
import { autoIncrement } from "./array/auto-increment.js";
import { dieSelect } from "./array/die-select.js";
import { erasing } from "./array/erase.js";
import { programming } from "./array/program.js";
import { reading } from "./array/read.js";
import { sectorMap } from "./array/sector-map.js";
import { suspend } from "./array/suspend.js";
import { dataFlash } from "./dataflash.js";
import { identity } from "./identity.js";
import { octalRules } from "./modes/octal.js";
import { powerDown } from "./modes/power-down.js";
import { quadMode } from "./modes/quad-mode.js";
import { softReset } from "./modes/reset.js";
import { atmelLocks } from "./protection/atmel-locks.js";
import { blockLocks } from "./protection/block-locks.js";
import { blockProtection } from "./protection/block-protection.js";
import { otp } from "./protection/otp.js";
import { sst26Locks } from "./protection/sst26-locks.js";
import { anyRegister } from "./registers/any-register.js";
import { errorFlags } from "./registers/error-flags.js";
import { micronRegisters, xccelaRegisters } from "./registers/micron-registers.js";
import { octaFlash } from "./registers/octaflash.js";
import { status } from "./registers/status-registers.js";

/** Each adds nothing to a chip that lacks its trait. Where two claim an opcode, the later one has it. */
const NOR_MECHANISMS = Object.freeze([
  ...[status, errorFlags, addressing, reading, programming, erasing, blockProtection, atmelLocks, sst26Locks],
  ...[blockLocks, autoIncrement, otp, softReset, suspend, quadMode, dieSelect],
  ...[micronRegisters, xccelaRegisters, octaFlash, anyRegister, sectorMap],
]);

/** Gives a chip the commands and rules that its traits call for. */
export function install(core: Core, sfdp: Uint8Array): void {
  core.octal = octalRules(core);
  identity(core, sfdp);
  powerDown(core);
  if (core.traits.technology === "dataflash") return dataFlash(core);
  for (const mechanism of NOR_MECHANISMS) mechanism(core);
}
