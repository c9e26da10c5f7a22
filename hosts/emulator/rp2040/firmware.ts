import { readFileSync } from "node:fs";
import { coded } from "../../../src/base/errors.js";

export interface Segment {
  readonly address: number;
  readonly bytes: Uint8Array;
}

export interface ElfSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly isFunction: boolean;
}

/** What goes into the boot flash. Only an ELF file has symbols. */
export interface Firmware {
  readonly segments: readonly Segment[];
  readonly symbols: ReadonlyMap<string, ElfSymbol>;
}

export const FLASH_BASE = 0x10000000;

const UF2_BLOCK = 512;

function parseElf(file: Buffer): Firmware {
  if (file[4] !== 1 || file.readUInt16LE(18) !== 40) throw new Error("it is not for 32-bit Arm");
  /** The entries of one of the file's tables, each as a function that reads its nth word. */
  const table = (offsetAt: number, sizeAt: number): ((word: number) => number)[] =>
    Array.from({ length: file.readUInt16LE(sizeAt + 2) }, (_, index) => {
      const entry = file.readUInt32LE(offsetAt) + index * file.readUInt16LE(sizeAt);
      return (word: number) => file.readUInt32LE(entry + 4 * word);
    });

  const segments = table(28, 42)
    .filter((word) => word(0) === 1 && word(4) > 0)
    .map((word) => {
      if (word(1) + word(4) > file.length) throw new Error("it is cut short");
      return { address: word(3), bytes: file.subarray(word(1), word(1) + word(4)) };
    });

  const symbols = new Map<string, ElfSymbol>();
  const sections = table(32, 46);
  for (const word of sections.filter((word) => word(1) === 2)) {
    const strings = sections[word(6)](4);
    for (let at = word(4); at < word(4) + word(5); at += 16) {
      const start = strings + file.readUInt32LE(at);
      const name = file.toString("latin1", start, file.indexOf(0, start));
      const isFunction = (file[at + 12] & 15) === 2;
      const address = file.readUInt32LE(at + 4) - (isFunction ? file[at + 4] & 1 : 0);
      if (name && name[0] !== "$") symbols.set(name, { name, address, size: file.readUInt32LE(at + 8), isFunction });
    }
  }
  return { segments, symbols };
}

function parseUf2(file: Buffer): Firmware {
  if (file.length % UF2_BLOCK) throw new Error("it is cut short");
  const segments: Segment[] = [];
  for (let at = 0; at < file.length; at += UF2_BLOCK) {
    const [flags, address, size, family] = [8, 12, 16, 28].map((field) => file.readUInt32LE(at + field));
    // As the boot ROM does, pass over blocks that are not for flash, or are for another family.
    if (flags & 1 || (flags & 0x2000 && family !== 0xe48bff56)) continue;
    segments.push({ address, bytes: file.subarray(at + 32, at + 32 + Math.min(size, 476)) });
  }
  return { segments, symbols: new Map() };
}

/** Reads an ELF or UF2 file. */
export function loadFirmware(path: string): Firmware {
  const file = readFileSync(path);
  try {
    const parse = { "\x7fELF": parseElf, "UF2\n": parseUf2 }[file.toString("latin1", 0, 4)];
    if (!parse) throw new Error("it is neither ELF nor UF2");
    const firmware = parse(file);
    if (firmware.segments.length === 0) throw new Error("it holds nothing for an RP2040");
    return firmware;
  } catch (error) {
    const why = error instanceof RangeError || error instanceof TypeError ? "it is damaged" : (error as Error).message;
    throw coded("EINVAL", `${path} is not usable firmware: ${why}`);
  }
}

/** The firmware's bytes from the start of flash, with gaps erased. */
export function flashImage({ segments }: Firmware): Uint8Array {
  const end = segments.reduce((end, { address, bytes }) => Math.max(end, address + bytes.length), FLASH_BASE);
  if (segments.some(({ address }) => address < FLASH_BASE) || end > FLASH_BASE + 2 ** 24) {
    throw coded("EINVAL", "the firmware is not linked to run from flash");
  }
  const image = new Uint8Array(end - FLASH_BASE).fill(0xff);
  for (const { address, bytes } of segments) image.set(bytes, address - FLASH_BASE);
  return image;
}
