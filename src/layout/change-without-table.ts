// A change of layout on a chip with no table. An old volume or journal that is in the new layout's way is the only sign
// that the change is still to be made, so its first blocks are erased last.
import { coded } from "../base/errors.js";
import type { Holding, HoldingKind } from "../storage/holdings.js";
import { endOf, overlap, type Placement, placementAt, type Extent } from "../storage/placement.js";
import { checkHoldings } from "../storage/layout-check.js";
import type { Memory } from "../storage/memory.js";
import { residentOf, withoutPause } from "../storage/survey.js";
import { isBlank } from "./write-table.js";

const between = (address: number, end: number): Extent => ({ address, size: end - address });

/** The blocks by which `residentOf` knows what a partition holds. */
const headOf = ({ address, size, blockLength }: Placement): Extent => ({
  address,
  size: Math.min(size, blockLength * Math.max(5, Math.ceil(12288 / blockLength))),
});

/** Erases `range`, apart from what is `spared`. */
function eraseAround(memory: Memory, range: Extent, spared: readonly Extent[]): void {
  if (range.size <= 0) return;
  const hole = spared.find((each) => overlap(each, range));
  if (!hole) return memory.erase(range.address, range.size);
  eraseAround(memory, between(range.address, hole.address), spared);
  eraseAround(memory, between(endOf(hole), endOf(range)), spared);
}

/**
 * A power cut in the last erases leaves a few half-erased blocks, which would stop `formatIfBlank` or the updater. This
 * erases them.
 */
function sweepUp(memory: Memory, own: Placement, resident: Holding | undefined, old: Placement): void {
  const head = headOf(old);
  // An updater can live with the remains of its own journal, and other data there may be the application's.
  const isHindered = own.name === "files" || (own.name === "update" && old.name !== "update");
  if (!isHindered || resident?.size || resident?.paired || !overlap(own, head)) return;
  const remains = between(Math.max(own.address, head.address), Math.min(endOf(own), endOf(head)));
  if (
    !isBlank(memory, remains) &&
    isBlank(memory, between(own.address, remains.address)) &&
    isBlank(memory, between(endOf(remains), endOf(own)))
  )
    memory.erase(remains.address, remains.size);
}

/** The work that takes the chip from one layout to the other, or nothing if no `lost` partition is in the way. */
export function planWithoutTable(
  memory: Memory,
  from: readonly Placement[],
  to: readonly Placement[],
  lost: readonly Placement[],
): (() => void) | undefined {
  for (const { name, address, size } of lost) {
    const heir = to.find((own) => own.address === address && own.size === size && own.name !== name);
    if (heir && heir.name !== "update" && name !== "update")
      throw coded(
        "ENOTSUP",
        `only a table can tell the old "${name}" from the new "${heir.name}"; call storeLayout() with the old layout first`,
      );
  }
  const now = to.map((own) => withoutPause(residentOf(memory, to, own, undefined, true)));
  const before = lost.map((old) => withoutPause(residentOf(memory, from, old, undefined, true)));
  const misfits = lost.filter((old, index) => {
    const held = before[index];
    if (!held?.size || held.size > old.size) return false;
    const heir = to.find(({ address }) => address === old.address);
    if (!heir || held.size > heir.size) return true;
    if (heir.name === old.name) return false;
    return held.kind === "update" ? heir.name !== "update" : held.size !== heir.size || heir.name === "update";
  });
  /** What the new layout's own volumes and updaters take up. */
  const spared: Extent[] = [];
  const settled = to.filter((own, index) => {
    const resident = now[index];
    if (!resident?.size || resident.size > own.size || misfits.some(({ address }) => address === own.address))
      return false;
    return spared.push(resident.kind === "update" ? own : resident);
  });
  // A misfit does not count if the new layout is already in use there or under its name: it is then a leftover, or
  // data.
  const inTheWay = misfits.filter(
    ({ name, address }) => !placementAt(spared, address) && !settled.some((own) => own.name === name),
  );
  if (inTheWay.length === 0) {
    to.forEach((own, index) => lost.forEach((old) => sweepUp(memory, own, now[index], old)));
    return undefined;
  }
  const holds = (old: Placement, kind: HoldingKind): boolean => before[lost.indexOf(old)]?.kind === kind;
  const volumes = inTheWay.filter((old) => holds(old, "files"));
  const signs = volumes.length > 0 ? volumes : inTheWay;
  const others = lost.filter((old) => !signs.includes(old));
  const eraseHead = (old: Placement): void => {
    const head = headOf(old);
    const { blockLength } = old;
    // A lone second superblock must not pass for the first of a partition that begins there.
    const backwards = to.some(({ address }) => address > old.address && address < endOf(head));
    for (let done = 0; done < head.size; done += blockLength) {
      const address = backwards ? endOf(head) - done - blockLength : head.address + done;
      eraseAround(memory, { address, size: blockLength }, spared);
    }
  };
  return () => {
    for (const old of lost) withoutPause(checkHoldings(memory, from, old, "format"));
    // A half-erased journal may tell of a trial that is over, and so bring the old layout back for one boot.
    others.filter((old) => holds(old, "update")).forEach(eraseHead);
    for (const old of lost) eraseAround(memory, between(endOf(headOf(old)), endOf(old)), spared);
    [...others.filter((old) => !holds(old, "update")), ...signs].forEach(eraseHead);
  };
}
