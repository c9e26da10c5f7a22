// Choosing the commands that erase a range. It sends nothing.
import { hex } from "../../base/bytes.js";
import { coded } from "../../base/errors.js";
import { formatSize } from "../../base/size.js";
import { msPerByte } from "../../chip/erase-map.js";
import type { EraseType, Region } from "../../chip/facts.js";
import type { Parameters } from "../../chip/parameters.js";

/** One erase command. */
interface PlannedErase {
  /** It erases a whole die, or the whole chip. */
  readonly isBulk: boolean;
  readonly length: number;
  readonly opcode: number;
  readonly typicalMs: number | undefined;
  readonly maxMs: number | undefined;
}

const CHIP_ERASE = 0xc7;

/** The chip's regions. A uniform chip has one. */
export const regionsOfChip = ({ sectorMap, sizeBytes, eraseTypes }: Parameters): readonly Region[] =>
  sectorMap ?? [{ sizeBytes, eraseSizes: eraseTypes.map((type) => type.sizeBytes) }];

/**
 * The fastest sector erase that starts at `address` and stays below `end`. Each size divides the next, so choosing one
 * command at a time finds the best mix.
 */
function planSectorErase(chip: Parameters, address: number, end: number): PlannedErase | undefined {
  const { sectorMap, eraseTypes } = chip;
  let start = 0;
  let index = 0;
  while (sectorMap && address >= start + sectorMap[index].sizeBytes) start += sectorMap[index++].sizeBytes;
  const region = sectorMap?.[index];
  const regionEnd = region ? start + region.sizeBytes : end;
  let best: EraseType | undefined;
  // From the largest down, while smaller ones are faster.
  for (index = eraseTypes.length - 1; index >= 0 && (!best || best.isSlow); index--) {
    const type = eraseTypes[index];
    const size = type.sizeBytes;
    if (region && !region.eraseSizes.includes(size)) continue;
    const stop = region?.overlaid ? regionEnd : address + size;
    if ((region?.overlaid ? address === start : address % size === 0) && stop <= end && stop <= regionEnd) best = type;
  }
  if (!best) return undefined;
  const { opcode, typicalMs, maxMs } = best;
  return {
    isBulk: false,
    length: region?.overlaid ? region.sizeBytes : best.sizeBytes,
    opcode,
    typicalMs,
    maxMs,
  };
}

/** The erase of a whole chip or die, if that starts at `address` and is no slower than its sectors. */
function planBulkErase(chip: Parameters, address: number): PlannedErase | undefined {
  const { dies, chipEraseTypicalMs: typicalMs, chipEraseMaxMs: maxMs } = chip;
  const length = dies?.sizeBytes ?? chip.sizeBytes;
  const opcode = dies ? dies.eraseOpcode : CHIP_ERASE;
  if (address % length !== 0 || !opcode || !chip.chipErase) return undefined;
  const bySectors = length * Math.min(...chip.eraseTypes.map(msPerByte));
  if (bySectors > 0 && (typicalMs ?? 0) > bySectors) return undefined;
  return { isBulk: true, length, opcode, typicalMs, maxMs };
}

/** The next command on the way from `address` to `end`. Throws `EALIGN` if none erases only what was asked. */
export function planNextErase(chip: Parameters, address: number, end: number, allowsBulk = true): PlannedErase {
  const mayBeBulk = allowsBulk && end - address >= (chip.dies?.sizeBytes ?? chip.sizeBytes);
  const planned = (mayBeBulk ? planBulkErase(chip, address) : undefined) ?? planSectorErase(chip, address, end);
  if (planned) return planned;
  const unit = chip.sectorMap
    ? "info.sectorMap has the sizes"
    : `use multiples of ${formatSize(chip.eraseTypes[0].sizeBytes)}`;
  throw coded(
    "EALIGN",
    `${chip.name} cannot erase exactly from ${hex(address, 6)}h to ${hex(end, 6)}h; ${unit}`,
    RangeError,
  );
}

/**
 * Of the commands that erase `start` to `end`, takes the one that clears `address`, and returns its start or its end.
 */
export function edgeOfErase(chip: Parameters, start: number, end: number, address: number, isEnd: boolean): number {
  const { eraseTypes } = chip;
  if (eraseTypes.length === 0) return isEnd ? address + 1 : address;
  // No sector erase crosses a multiple of the largest.
  let at = Math.max(start, address - (address % eraseTypes[eraseTypes.length - 1].sizeBytes));
  for (;;) {
    const next = at + planNextErase(chip, at, end, false).length;
    if (next > address) return isEnd ? next : at;
    at = next;
  }
}

/** Refuses a range that cannot be erased exactly, before any of it is erased. */
export function checkErasable(chip: Parameters, address: number, end: number): void {
  const unit = chip.eraseTypes[0]?.sizeBytes ?? 1;
  if (!chip.sectorMap && address % unit === 0 && end % unit === 0) return;
  while (address < end) address += planNextErase(chip, address, end).length;
}
