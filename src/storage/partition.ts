import { coded } from "../base/errors.js";
import { type Layout, place, type Placement } from "./placement.js";
import { checkHoldings, holdsItsVolume, seemsCovered, type Use } from "./layout-check.js";
import type { Memory } from "./memory.js";
import { checkFormat, PartitionFlash } from "./partition-flash.js";
import type { Steps } from "./survey.js";
import { checkTable } from "./table.js";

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

/**
 * Divides a chip into named partitions. Nothing is read until one is used; then it is checked against what the chip
 * holds.
 */
export function partition(memory: Memory, layout: Layout): Partitions {
  return partitionAt(memory, place(memory, layout));
}

/** @internal */
export function partitionAt(memory: Memory, placements: readonly Placement[]): Partitions {
  const names = (): string[] => placements.map(({ name }) => name);
  /** Which partitions may be written, because their last check found nothing in the way. */
  const cleared: Record<number, boolean> = {};
  function* search(index: number, use: Use, isListed: boolean | undefined): Steps {
    yield* checkHoldings(memory, placements, placements[index], use, isListed);
    cleared[index] = true;
  }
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
      const index = placements.indexOf(placement);
      return new PartitionFlash(memory, placement, mode === "r+", (use) => {
        const wasCleared = cleared[index];
        if (use === "raw" && wasCleared) return undefined;
        cleared[index] = false;
        const isHome = use === "files" && holdsItsVolume(memory, placement);
        if (!(isHome && wasCleared)) {
          const isListed = checkTable(memory, placement);
          // Formatting is an explicit order to overwrite, so only the partition table can refuse it.
          const isInDoubt = use !== "format" && (!isHome || seemsCovered(memory, placements, placement));
          if (isInDoubt) return search(index, use, isListed);
        }
        cleared[index] = true;
        return undefined;
      });
    },
    [Symbol.iterator]: () => names().values(),
  });
}
