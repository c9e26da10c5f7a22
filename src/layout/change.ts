import { coded } from "../base/errors.js";
import { endOf, type Layout, overlap, place, type Placement } from "../storage/placement.js";
import { contradiction, describe } from "../storage/layout-check.js";
import type { Memory } from "../storage/memory.js";
import { residentOf, survey, withoutPause } from "../storage/survey.js";
import { clearOf, type TableEntry, isSame, tableRange } from "../storage/table.js";
import { liveEntries } from "./store.js";
import { isOnTrial } from "./update-on-trial.js";
import { planWithoutTable } from "./change-without-table.js";
import { encode, placeBesideTable, writeTable } from "./write-table.js";

/** What `changeLayout` takes. */
export interface LayoutChange {
  /** The layout that earlier firmware gave. */
  readonly from: Layout;
  /** This firmware's layout. */
  readonly to: Layout;
  /** The partitions of `from` whose contents may be erased. Each one that moves, shrinks or goes must be named. */
  readonly lose?: readonly string[] | undefined;
}

/** The partitions of `from` that move, shrink or go. Throws `ELAYOUT` unless `lose` names them all. */
function lostOf(from: readonly Placement[], to: readonly Placement[], lose: readonly string[]): Placement[] {
  const lost = from.filter((old) => !to.some((own) => own.size >= old.size && isSame({ ...own, size: old.size }, old)));
  const unnamed = lost.find(({ name }) => !lose.includes(name));
  if (!unnamed) return lost;
  const { name } = unnamed;
  const own = to.find((each) => each.name === name);
  throw coded(
    "ELAYOUT",
    `"${name}" was ${describe(unnamed)}, and the new layout has ${own ? describe(own) : "none"}; keep it as it was, or name it in lose`,
  );
}

/**
 * The work that takes a chip with a table from one layout to the other, or nothing if the table does not have the
 * first.
 */
function planWithTable(
  memory: Memory,
  entries: readonly TableEntry[],
  from: readonly Placement[],
  to: readonly Placement[],
  lose: readonly string[],
): (() => void) | undefined {
  const lists = (placements: readonly Placement[]): boolean =>
    placements.every((own) => entries.some((entry) => isSame(entry, own)));
  const isAmong = (placements: readonly Placement[], entry: TableEntry): boolean =>
    placements.some((each) => isSame(each, entry));
  const doomed = lostOf(from, to, lose);
  const lost = entries.filter((entry) => isAmong(entry.isLost ? from : doomed, entry));
  if (!lists(from) || (lost.length === 0 && lists(to))) return undefined;
  // Partitions that the table lists and neither layout names are kept.
  const others = entries.filter((entry) => !isAmong(from, entry) && !isAmong(to, entry));
  // A table with more partitions than `from` may be a later layout that reuses the old places, so nothing is erased.
  if (others.length > 0 && lost.length > 0 && !lost.some(({ isLost }) => isLost)) return undefined;
  for (const own of to) {
    const other = others.find((entry) => entry.name === own.name || overlap(entry, own));
    if (other) throw contradiction(`"${other.name}", ${describe(other)}`, own, "add that partition to from");
    const stray = withoutPause(survey(memory, from, own, endOf(own), entries)).find((holding) => overlap(holding, own));
    if (stray && stray.address !== own.address)
      throw contradiction(`data of ${describe(stray)} that its table does not list`, own, "keep clear of it");
  }
  const changed = [...others, ...to];
  // What the table cannot hold is refused before anything is erased.
  encode(memory, changed, 0);
  return () => {
    if (lost.length > 0)
      writeTable(
        memory,
        entries.map((entry) => (isAmong(lost, entry) ? { ...entry, isLost: true } : entry)),
      );
    for (const { address, size } of lost) memory.erase(address, size);
    writeTable(memory, changed);
  };
}

/**
 * Takes a chip that has the layout `from` to the layout `to`, erasing only what `lose` allows, and returns the layout
 * to use in this boot. That is `to`, unless an update is on trial: then the change waits, since the old firmware may
 * come back. Call it at every boot, before any partition is used; after a power cut it carries on.
 */
export function changeLayout(memory: Memory, change: LayoutChange): Layout {
  const { from, to, lose = [] } = change ?? {};
  if (!from || !to || !Array.isArray(lose))
    throw coded(
      "EINVAL",
      'changeLayout needs { from, to, lose }: two layouts, and names such as ["update"]',
      TypeError,
    );
  const before = place(memory, from);
  const after = place(memory, to);
  if (lose.some((name) => !before.some((old) => old.name === name)))
    throw coded(
      "EINVAL",
      `lose may name only partitions of from: ${before.map(({ name }) => name).join(", ")}`,
      RangeError,
    );
  const lost = lostOf(before, after, lose);
  const entries = liveEntries(memory, [...before, ...after]);
  const table = tableRange(memory);
  const work = entries
    ? planWithTable(
        memory,
        entries,
        before.map((old) => clearOf(table, old)),
        placeBesideTable(memory, to),
        lose,
      )
    : planWithoutTable(memory, before, after, lost);
  if (!work) return to;
  const mustWait = (old: Placement): boolean => {
    const resident = withoutPause(residentOf(memory, before, old, undefined, true));
    return resident?.kind === "update" && isOnTrial(memory, resident);
  };
  // Once a change has begun, the journal may be half erased, and its state cannot be trusted.
  if (!entries?.some(({ isLost }) => isLost) && before.some(mustWait)) return from;
  work();
  return to;
}
