import { coded } from "../base/errors.js";
import { type Layout, place } from "./layout.js";
import { checkHoldings } from "./layout-check.js";
import { checkMemory, type Memory } from "./memory.js";
import { checkFormat, PartitionFlash } from "./partition-flash.js";

/** Which partition to open, and how. */
export interface OpenPartitionOptions {
  /** Its name in the layout. */
  readonly path: string;
  /** `"r+"`, the default, allows writing and erasing. */
  readonly mode?: "r" | "r+";
  readonly format?: "buffer";
}

/** Like the default export of `embedded:storage/flash`. Iterating gives the names. */
export interface Partitions extends Iterable<string> {
  open(options: OpenPartitionOptions): PartitionFlash;
}

/** Divides a chip into named partitions. Nothing is read until one is used, and the layout is not stored. */
export function partition(memory: Memory, layout: Layout): Partitions {
  checkMemory(memory);
  if (typeof layout !== "object" || !layout)
    throw coded("EINVAL", 'partition needs a layout, such as { files: "1M", update: "rest" }', TypeError);
  const placements = place(memory, layout);
  const names = (): string[] => placements.map(({ name }) => name);
  /** Which partitions may be written, because their last check found nothing in the way. */
  const cleared: Record<number, boolean> = {};
  return Object.freeze({
    open(options: OpenPartitionOptions): PartitionFlash {
      const { path, mode = "r+", format = "buffer" } = options ?? {};
      if (!options || typeof path === "symbol" || typeof mode === "symbol" || !(path ?? "").toString)
        throw coded("EINVAL", 'open needs options with a path, such as { path: "files" }', TypeError);
      const placement = placements.find(({ name }) => name === String(path));
      if (!placement)
        throw coded("ENOENT", `no partition is named "${path}"; give open() a { path } among: ${names().join(", ")}`);
      if (mode !== "r" && mode !== "r+") throw coded("EINVAL", 'the mode must be "r" or "r+"');
      checkFormat(format);
      return new PartitionFlash(memory, placement, mode === "r+", (use) => {
        const index = placements.indexOf(placement);
        if (use === "raw" && cleared[index]) return;
        cleared[index] = false;
        checkHoldings(memory, placements, placement, use);
        cleared[index] = true;
      });
    },
    [Symbol.iterator]: () => names().values(),
  });
}
