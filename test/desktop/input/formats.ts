// Writers of the formats that the reader takes. objcopy and imgtool judge the reader in firmware.test.ts.
import { expect, vi } from "vitest";
import type { Command } from "../../../hosts/desktop/command.js";
import type { Segment } from "../../../hosts/desktop/input/segments.js";
import { codeOf, messageOf } from "../../../src/base/errors.js";

export const FLASH = 0x10000000;
export const RP2040 = 0xe48bff56;

export const failure = (code: string, text: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });

/** `bytes` at `address` in pieces of `length`, without those that are erased. */
export function piecesOf(address: number, bytes: Buffer, length: number): Segment[] {
  return Array.from({ length: Math.ceil(bytes.length / length) }, (_, index) => ({
    address: address + index * length,
    bytes: bytes.subarray(index * length, (index + 1) * length),
  })).filter((piece) => piece.bytes.some((byte) => byte !== 0xff));
}

export function record(type: number, address: number, data: Iterable<number>): string {
  const all = [[...data].length, (address >> 8) & 255, address & 255, type, ...data];
  const bytes = Buffer.from([...all, -all.reduce((sum, byte) => sum + byte) & 255]);
  return `:${bytes.toString("hex").toUpperCase()}\n`;
}

export function intelHex(pieces: Segment[]): string {
  const lines = pieces.map(({ address, bytes }, index) => {
    const isNewBase = index === 0 || pieces[index - 1].address >>> 16 !== address >>> 16;
    return (isNewBase ? record(4, 0, [address >>> 24, (address >> 16) & 255]) : "") + record(0, address, bytes);
  });
  return lines.join("") + record(1, 0, []);
}

export function uf2Blocks(pieces: Segment[], family = RP2040): Buffer[] {
  return pieces.map(({ address, bytes }, index) => {
    const block = Buffer.alloc(512);
    const header = [0x0a324655, 0x9e5d5157, 0x2000, address, bytes.length, index, pieces.length, family];
    header.forEach((word, at) => block.writeUInt32LE(word, 4 * at));
    bytes.copy(block, 32);
    block.writeUInt32LE(0x0ab16f30, 508);
    return block;
  });
}

export const uf2 = (pieces: Segment[], family?: number) => Buffer.concat(uf2Blocks(pieces, family));

/** A program without sections, whose pieces all run in RAM. */
export function elf(pieces: Segment[], machine = 40): Buffer {
  const headers = Buffer.alloc(52 + 32 * pieces.length);
  headers.write("\x7fELF\x01\x01\x01", "latin1");
  for (const [at, value] of Object.entries({ 16: 2, 18: machine, 28: 52, 42: 32, 44: pieces.length })) {
    headers.writeUInt16LE(value, Number(at));
  }
  let offset = headers.length;
  pieces.forEach(({ address, bytes: { length } }, index) => {
    const words = [1, offset, 0x20000000, address, length, length + 64];
    words.forEach((word, at) => headers.writeUInt32LE(word, 52 + 32 * index + 4 * at));
    offset += length;
  });
  return Buffer.concat([headers, ...pieces.map(({ bytes }) => bytes)]);
}

/** Runs a subcommand in this process, which is far quicker than starting one. An error must have a code. */
export async function run(command: Command, ...args: string[]) {
  const result = { status: 0, stdout: "", stderr: "", code: undefined as string | undefined };
  const spies = [
    vi.spyOn(console, "log").mockImplementation((line) => (result.stdout += `${line}\n`)),
    vi.spyOn(console, "error").mockImplementation((line) => (result.stderr += `${line}\n`)),
  ];
  try {
    result.status = await command.run(args);
  } catch (error) {
    if (!(result.code = codeOf(error)) || result.code.startsWith("ERR_")) throw error;
    result.status = result.code === "EUSAGE" ? 2 : 1;
    result.stderr += messageOf(error);
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return result;
}
