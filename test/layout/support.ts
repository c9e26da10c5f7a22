import { mount } from "../../src/files/index.js";
import { SimulatedFlash } from "../../src/sim/index.js";
import type { Memory, Partitions } from "../../src/storage/index.js";

export const SIZE = 256 * 1024;
export const TABLE_AT = SIZE - 8192;

export const newFlash = (writeAlign = 1): SimulatedFlash => new SimulatedFlash({ size: SIZE, writeAlign });

/** A chip straight over simulated cells, which is quick enough for sweeps. */
export function chipOn(flash: SimulatedFlash): Memory {
  const { size: sizeBytes, writeAlign = 1 } = flash.status();
  const erase = (address: number, length: number): void => flash.eraseBlock(address / 4096, (address + length) / 4096);
  return {
    info: { sizeBytes, pageSize: 256, eraseSize: 4096, writeAlign, sectorMap: [{ sizeBytes, eraseSizes: [4096] }] },
    read(buffer, address, offset = 0, length = buffer.byteLength) {
      flash.readRange!(buffer, address, offset, length);
      return length;
    },
    write: (buffer, address, offset = 0, length = buffer.byteLength) =>
      flash.writeRange!(buffer, address, offset, length),
    erase,
    eraseAsync: async (address, length) => erase(address, length),
  };
}

export const filesOf = (storage: Partitions, path = "files") => mount(storage.open({ path }), { formatIfBlank: true });

/** Runs `task` on copies of `flash`, cut in each of its operations in `seeds` ways, and hands each to `then` with the power back. */
export function sweep(
  flash: SimulatedFlash,
  seeds: number,
  task: (flash: SimulatedFlash) => void,
  then: (flash: SimulatedFlash) => void,
): number {
  const whole = flash.clone();
  task(whole);
  const { operations } = whole.power;
  for (let nth = 1; nth <= operations; nth++) {
    for (let seed = 0; seed < seeds; seed++) {
      const cut = flash.clone();
      cut.power.cutAt(nth, { seed: 1000 * nth + seed, marginal: true });
      try {
        task(cut);
      } catch (error) {
        if ((error as { code?: string }).code !== "EPOWER") throw error;
      }
      cut.power.restart();
      then(cut);
    }
  }
  return operations;
}
