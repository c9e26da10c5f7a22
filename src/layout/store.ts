import { codeOf } from "../base/errors.js";
import { endOf, type Layout, overlap, place, type Placement } from "../storage/placement.js";
import { checkHoldings } from "../storage/layout-check.js";
import type { Memory } from "../storage/memory.js";
import { partitionAt, type Partitions } from "../storage/partition.js";
import { residentOf, withoutPause } from "../storage/survey.js";
import { type TableEntry, isSame, readTable, tableRange } from "../storage/table.js";
import { encode, isBlank, isBlankFor, placeBesideTable, settledEntries, writeTable } from "./write-table.js";

/** What `storeLayout` returns. */
export interface StoredPartitions extends Partitions {
  /** Whether the chip's table has this layout. If not, the chip has no room for one, or contradicts the layout. */
  readonly isStored: boolean;
}

/** The chip's table, unless firmware that knew of none has since made a volume over it. */
export function liveEntries(memory: Memory, placements: readonly Placement[]): readonly TableEntry[] | undefined {
  const table = tableRange(memory);
  const copies = readTable(memory);
  const isCovered = (placement: Placement): boolean => {
    const resident =
      overlap(placement, table) && withoutPause(residentOf(memory, placements, placement, undefined, true));
    return !!resident && overlap(resident, table);
  };
  return copies[0] && placements.some(isCovered) ? undefined : settledEntries(memory, copies);
}

/** Whether the chip holds nothing that contradicts any of `checked`. */
function agrees(memory: Memory, placements: readonly Placement[], checked: readonly Placement[]): boolean {
  try {
    for (const own of checked) {
      const { name } = own;
      const use =
        name === "files" || name === "update"
          ? name
          : withoutPause(residentOf(memory, placements, own, undefined, true))?.kind;
      withoutPause(checkHoldings(memory, placements, own, use ?? "raw"));
    }
    return true;
  } catch (error) {
    if (codeOf(error) !== "ELAYOUT") throw error;
    return false;
  }
}

/**
 * Whether the last two blocks are free for the table: blank, in no volume, and in no "rest" that is already in use at
 * its full size.
 */
function hasRoom(
  memory: Memory,
  whole: readonly Placement[],
  placements: readonly Placement[],
  bytes: Uint8Array,
): boolean {
  const { address, size } = tableRange(memory);
  const table = { name: "partition table", address, size, blockLength: size / 2 };
  const giver = placements.find((placement, index) => placement.size < whole[index].size);
  if (giver) {
    const resident = withoutPause(residentOf(memory, whole, giver, undefined, true));
    const canGive = resident
      ? resident.kind === "files" && resident.size > 0 && resident.size <= giver.size
      : isBlank(memory, { address: giver.address, size: giver.blockLength });
    if (!canGive || !isBlank(memory, { address: endOf(giver), size: address - endOf(giver) })) return false;
  }
  return (
    isBlankFor(memory, address, bytes) &&
    isBlankFor(memory, address + size / 2, bytes) &&
    agrees(memory, [...placements, table], [table])
  );
}

/**
 * Like `partition`, and keeps the layout in a table in the chip's last two blocks, which a last `"rest"` gives up. From
 * then on any partition that contradicts it is `ELAYOUT`. It writes only what is missing, and never over data.
 */
export function storeLayout(memory: Memory, layout: Layout): StoredPartitions {
  const whole = place(memory, layout);
  const placements = placeBesideTable(memory, layout);
  const bytes = encode(memory, placements, 1);
  const entries = liveEntries(memory, whole);
  const stored = entries ?? [];
  const added = placements.filter((own) => !stored.some((entry) => isSame(entry, own) && !entry.isLost));
  const isStored =
    !added.some((own) => stored.some((entry) => entry.name === own.name || overlap(entry, own))) &&
    (entries !== undefined || hasRoom(memory, whole, placements, bytes)) &&
    agrees(memory, placements, added);
  if (isStored && (added.length > 0 || !entries)) writeTable(memory, [...stored, ...added]);
  return Object.freeze({ ...partitionAt(memory, isStored || entries ? placements : whole), isStored });
}
