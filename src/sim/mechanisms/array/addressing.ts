import type { ChipCommand, Mode } from "../../machine/command.js";
import type { Core } from "../../machine/core.js";
import type { Die } from "../../machine/die.js";
import { MIB } from "../../machine/traits.js";
import { FOUR_BYTE_TWINS } from "../../machine/vocabulary.js";
import { writeRegisters } from "../registers/status-registers.js";

/** Adds a command on the array under its opcode and, if the chip has that, under its four-byte twin. */
export function defineAddressed(core: Core, opcode: number, command: ChipCommand, modes: readonly Mode[]): void {
  const twin = FOUR_BYTE_TWINS[opcode];
  const fixed = Object.values(FOUR_BYTE_TWINS).includes(opcode);
  const ownModes = fixed || core.octal?.shortOpcodes ? modes : modes.filter((mode) => mode[0] !== "8");
  core.define(opcode, { ...command, array: true, addressBytes: fixed ? 4 : "mode" }, ownModes);
  if (core.traits.fourByteOpcodes.includes(twin))
    core.define(twin, { ...command, array: true, addressBytes: 4 }, modes);
}

/** 4-byte mode and the registers that hold the top byte of an address. */
export function addressing(core: Core): void {
  const { traits } = core;
  const { fourByteMode, fourByteBit, fourByteAtPowerUp, storedAddressMode } = traits;
  const each = (change: (die: Die) => void): void => core.listeners.forEach(change);
  const storedChoice = (die: Die): boolean => (die.get("nvcr") & 1) === storedAddressMode;
  const startsWide = (die: Die): boolean =>
    traits.addressBytes === 4 || die.has(fourByteAtPowerUp) || storedChoice(die);

  core.onReset.push(() => core.dies.forEach((die) => startsWide(die) && die.set(fourByteBit, true)));

  if (fourByteMode) {
    const { exit, needsLatch, bankAfterExit } = fourByteMode;
    core.define(0xb7, { name: "enter 4-byte mode", needsLatch, run: () => each((die) => die.set(fourByteBit, true)) });
    const leave = (die: Die): void => {
      if (bankAfterExit && die.has(fourByteBit)) die.values.bank = bankAfterExit;
      die.set(fourByteBit, false);
    };
    if (exit) core.define(exit, { name: "leave 4-byte mode", needsLatch, run: () => each(leave) });
  }

  const bankMask = Math.ceil(core.die.size / (16 * MIB)) - 1;
  const defineBank = (read: number, write: number, hasModeBit: boolean, needsLatch: boolean): void => {
    const value = (): number => core.die.get("bank") | (hasModeBit && core.addressBytes === 4 ? 0x80 : 0);
    core.defineRegisterRead(read, "bank", value, { whileBusy: false });
    core.define(write, {
      name: "write bank",
      takesData: true,
      needsLatch,
      run: (_, data) =>
        each((die) => {
          die.values.bank = data[0] & bankMask;
          if (hasModeBit) die.set(fourByteBit, data[0] >= 0x80);
          if (needsLatch) die.latch = false;
        }),
    });
  };
  if (traits.bankRegister) defineBank(0x16, 0x17, true, false);
  if (traits.extendedAddress) defineBank(0xc8, 0xc5, traits.bankRegister, true);

  if (storedAddressMode !== false) {
    core.defineRegisterRead(0xb5, "nvcr", (_, index) => (core.die.get("nvcr") >> (8 * (index % 2))) & 0xff);
    core.define(0xb1, {
      name: "write nvcr",
      takesData: true,
      needsLatch: true,
      run(_, data) {
        if (data.length !== 2) return core.violate("length", "B1h takes two bytes");
        writeRegisters(core, core.die, { nvcr: data[0] | (data[1] << 8) }, true);
        // JESD216's register acts at once. Micron's, whose bit is inverted, waits for a reset.
        if (storedAddressMode === 1) core.die.set(fourByteBit, (data[0] & 1) === 1);
      },
    });
  }

  if ((fourByteMode || traits.bankRegister) && traits.addressBytes === 3) {
    core.states.set("four-byte", {
      enter: () => each((die) => die.set(fourByteBit, true)),
      active: () => core.dies.some((die) => die.has(fourByteBit) && !startsWide(die)),
    });
  }
  if ((traits.bankRegister || traits.extendedAddress) && bankMask > 0) {
    core.states.set("upper-bank", {
      enter: () => each((die) => (die.values.bank = 1)),
      active: () => core.dies.some((die) => die.get("bank") > 0),
    });
  }
}
