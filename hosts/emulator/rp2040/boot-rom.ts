import { coded } from "../../../src/base/errors.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import { naming, readInput } from "../../desktop/input/read.js";
import { textOf } from "../../desktop/input/text.js";
import { FLASH_BASE } from "./firmware.js";
import type { Hook, Mcu } from "./mcu.js";
import { locateRam, type Memory, ROM_SIZE } from "./memory.js";

const MAX_FILE = 1024 * 1024;
const FUNCTION_TABLE = 0x14;
const LOOKUP = 0x18;
const FLASH_FUNCTIONS = ["IF", "EX", "RE", "RP", "FC", "CX"];
const BX_LR = 0x4770;

/** Reads the RP2040's boot ROM from a raw image, or from source that lists its words, as rp2040js's demo/bootrom.ts does. */
export function loadBootRom(path: string): Uint8Array {
  let rom = naming(path, () => readInput(path, MAX_FILE, "a boot ROM"));
  const source = textOf(rom);
  if (source !== undefined) {
    const words = source.match(/\b0x[0-9a-f]{8}\b/gi) ?? [];
    rom = Buffer.from(Uint32Array.from(words, Number).buffer);
  }
  if (rom.length <= ROM_SIZE && rom.toString("latin1", 0x10, 0x13) === "Mu\x01") return rom;
  throw coded("EINVAL", `${path} is not an image of the RP2040's boot ROM`);
}

/** A ROM with only the flash functions and their table, for firmware that needs no more. */
export function standInRom(): Uint8Array {
  const rom = Buffer.alloc(ROM_SIZE);
  const [table, lookup, functions] = [0x40, 0x80, 0xc0];
  rom.writeUInt16LE(table, FUNCTION_TABLE);
  rom.writeUInt16LE(lookup | 1, LOOKUP);
  // next: ldrh r2, [r0]; adds r0, #4; cmp r2, #0; beq none; cmp r2, r1; bne next; subs r0, #2; ldrh r2, [r0]
  // none: movs r0, r2; bx lr
  const code = [0x8802, 0x3004, 0x2a00, 0xd003, 0x428a, 0xd1f9, 0x3802, 0x8802, 0x0010, BX_LR];
  code.forEach((instruction, index) => rom.writeUInt16LE(instruction, lookup + 2 * index));
  FLASH_FUNCTIONS.forEach((name, index) => {
    rom.write(name, table + 4 * index);
    rom.writeUInt16LE((functions + 2 * index) | 1, table + 4 * index + 2);
    rom.writeUInt16LE(BX_LR, functions + 2 * index);
  });
  return rom;
}

/** Whether the ROM would run the second stage in flash, whose last word is its CRC-32/MPEG-2. */
export function hasSecondStage(memory: Memory): boolean {
  let crc = -1;
  for (const byte of memory.view(FLASH_BASE, 252)) {
    crc ^= byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  }
  return crc >>> 0 === memory.word(FLASH_BASE + 252);
}

/** Stands in for the ROM's flash functions, because rp2040js has no flash controller. */
export function hookFlashFunctions(mcu: Mcu, flash: SimulatedFlash): void {
  const { core, memory } = mcu;
  const { registers } = core;

  /** Flash cannot be read while it is written, so a board would crash on these. */
  function change(unit: number, length: number, work: (offset: number) => void): void {
    const offset = registers[0];
    if (locateRam(core.LR) < 0) throw new Error("a ROM flash function was called from flash");
    if (!core.PM && core.enabledInterrupts) throw new Error("a ROM flash function was called with interrupts on");
    if (offset % unit || length % unit) throw new Error(`a ROM flash function needs multiples of ${unit} bytes`);
    work(offset);
    memory.flash.set(flash.cells.peek(offset, length), offset);
  }

  const work: Record<string, Hook> = {
    RE: () =>
      change(4096, registers[1], (offset) => {
        const [start, end] = [offset / 4096, (offset + registers[1]) / 4096];
        if (registers[2] === 65536) flash.eraseBlock(start, end);
        else for (let block = start; block < end; block++) flash.eraseBlock(block);
      }),
    RP: () =>
      change(256, registers[2], (offset) => {
        if (locateRam(registers[1]) < 0) throw new Error("data for the ROM to program must be in RAM");
        flash.write(memory.view(registers[1], registers[2]), offset);
      }),
  };

  for (let entry = memory.half(FUNCTION_TABLE); memory.half(entry); entry += 4) {
    const name = String.fromCharCode(...memory.view(entry, 2));
    if (!FLASH_FUNCTIONS.includes(name)) continue;
    mcu.hook(memory.half(entry + 2) & ~1, () => {
      work[name]?.(mcu);
      mcu.returnFromCall();
    });
  }
}
