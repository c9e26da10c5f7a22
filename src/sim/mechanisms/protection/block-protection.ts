// protection/ has what stops a change: each kind of lock, and one-time programmable memory.
// Each file acts on the `Core` that it is given. Read this one first.
import type { Core } from "../../machine/core.js";
import type { Die } from "../../machine/die.js";
import { type BlockProtection, KIB } from "../../machine/traits.js";

/** The addresses that a die's status bits protect. */
function protectedRange(protection: BlockProtection, die: Die, size: number, block: number): [number, number] {
  const { levels, bottom, complement, sectors, spares } = protection;
  const level = levels.reduce((sum, mask, index) => sum + (die.has(["sr1", mask]) ? 2 ** index : 0), 0);
  const highest = 2 ** levels.length - 1;
  if (spares && level > 0) {
    const spared = spares * 2 ** (level - 1);
    return [0, level < highest && spared < size ? size - spared : size];
  }
  const unit = protection.unit ?? Math.max(block, size / 2 ** (highest - 1));
  let length = Math.min(size, unit * 2 ** (level - 1));
  if (level === 0 || level === highest) length = level && size;
  else if (die.has(sectors)) length = Math.min(32 * KIB, 4 * KIB * 2 ** (level - 1));
  if (die.has(complement)) return die.has(bottom) ? [length, size] : [0, size - length];
  return die.has(bottom) ? [0, length] : [size - length, size];
}

/** BP0 to BP3, with the top/bottom, complement and sector bits. */
export function blockProtection(core: Core): void {
  const { protection, erases, dies, size, blockLocks } = core.traits;
  if (!protection) return;
  const block = Math.max(0, ...erases.map((erase) => erase.size));
  // Winbond's addressed dies hold the same bits, which speak of the whole package.
  const perDie = dies && (dies.kind === "stacked" || !dies.select);
  core.locks.push((start, end) =>
    (perDie ? core.dies : [core.die]).some((die) => {
      if (blockLocks && die.has(blockLocks.select)) return false;
      const base = perDie ? die.start : 0;
      const [from, to] = protectedRange(protection, die, perDie ? die.size : size, block);
      return from < to && start < base + to && end > base + from;
    }),
  );

  const { lockDown } = protection;
  if (!lockDown) return;
  core.onReset.push((powerUp) => {
    for (const die of core.dies)
      if (powerUp && !die.has(["sr1", 0x80])) die.write(lockDown[0], die.get(lockDown[0]) & ~lockDown[1], true);
  });
}
