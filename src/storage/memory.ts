import { coded } from "../base/errors.js";
import type { SpiNorInfo } from "../nor/info.js";
import type { SpiNor } from "../nor/spi-nor.js";

/** What can be partitioned: a `SpiNor`, or several joined by `stack` or `stripe`. */
export interface Memory extends Pick<SpiNor, "read" | "write" | "erase"> {
  readonly info: Pick<SpiNorInfo, "sizeBytes" | "pageSize" | "eraseSize" | "writeAlign" | "sectorMap">;
  eraseAsync(address: number, byteLength: number): Promise<void>;
}

/** The size that layouts go by. It is less than the chip's where version 0.1.0 saw less, so that nothing moves. */
export const layoutSizeOf = (info: Memory["info"]): number => (info as SpiNorInfo).layoutSizeBytes ?? info.sizeBytes;

/** Refuses anything but a chip, such as its bus, a partition or a simulated chip. */
export function checkMemory(memory: Memory): void {
  const info = memory?.info;
  if (typeof info?.sizeBytes !== "number" || !Array.isArray(info.sectorMap) || typeof memory.read !== "function")
    throw coded("EINVAL", "that is not a chip; give a SpiNor, or what stack() or stripe() returns", TypeError);
}
