import { codeOf } from "../../../src/base/errors.js";
import { crc32 } from "../../../src/base/kernels/index.js";
import { type Directory, format, mount, type MountOptions } from "../../../src/files/index.js";
import { SimulatedFlash, type SimulatedFlashOptions } from "../../../src/sim/index.js";
import type { Tree } from "./model.js";

export function newVolume(shape: Partial<SimulatedFlashOptions> = {}, options: MountOptions = {}) {
  const flash = new SimulatedFlash({ size: "256K", ...shape });
  format(flash, options);
  return { flash, files: mount(flash, options) };
}

export const bytes = (length: number, seed = 1) =>
  Buffer.from(Array.from({ length }, (_, at) => (at * seed + seed) % 251));

export const text = (buffer: ArrayBuffer) => Buffer.from(buffer).toString();

/** The code of the error that `work` throws. */
export function failure(work: () => unknown): string | undefined {
  try {
    work();
  } catch (error) {
    return codeOf(error) ?? `uncoded: ${(error as Error).stack}`;
  }
  return undefined;
}

/** Gives each commit of a metadata block the right CRC, so that damage to it is believed. */
export function mendCrcs(block: Buffer): void {
  for (let at = 4, start = 0, tag = -1; at + 8 <= block.length;) {
    tag ^= block.readInt32BE(at);
    if (tag < 0) return;
    const next = at + 4 + ((tag & 0x3ff) === 0x3ff ? 0 : tag & 0x3ff);
    if (tag >> 27 === 0xa) {
      block.writeInt32LE(crc32(-1, block, start, at + 4 - start), at + 4);
      tag ^= (tag >> 20) << 31;
      start = next;
    }
    at = next;
  }
}

/** A flash of 32 small blocks, which a test soon goes round. */
export const SMALL = { size: 32 * 512, blockLength: 512 };

export const treeOf = (entries: Record<string, Buffer | null>): Tree => new Map(Object.entries(entries));

/** Writes on every free block of a `SMALL` volume, and compacts its root, without ever filling it. */
export function churn(files: Directory): void {
  for (let turn = 0; turn < 40; turn++) files.writeFile("churn", bytes(500, 7));
  files.delete("churn");
}
