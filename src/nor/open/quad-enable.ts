// Setting the quad enable bit, without which most chips use IO2 and IO3 as WP# and HOLD#, and not for data.
import type { Owning } from "../../base/owning.js";
import type { Parameters } from "../../chip/parameters.js";
import type { Port } from "../../chip/port.js";
import {
  isSecondUnreadable,
  noteVolatileQuad,
  QUAD_ENABLE_BITS,
  readStatusWord,
  setUnreadableQuad,
  updateStatusWord,
  writeStatusPair,
} from "../../chip/status-word.js";

type OwnPort = Owning<Port, { mayForgetQuad: boolean; isQuadUnreadable: boolean }>;

export const QUAD_IGNORED = "the chip ignored the write of its quad enable bit";

/**
 * With JESD216's codes 1 and 4 the bit may be unreadable. Then only a quad read of known data shows whether it is set.
 */
function enableBlind(port: OwnPort, word: number, readsRight: () => boolean): boolean {
  port.isQuadUnreadable = Boolean(port.chip.volatileStatus);
  if (port.isQuadUnreadable) setUnreadableQuad(port);
  if (readsRight()) return true;
  port.isQuadUnreadable = false;
  writeStatusPair(port, (word & 0xff) | QUAD_ENABLE_BITS[1], false);
  return readsRight();
}

/**
 * Frees IO2 and IO3 for data, through a volatile bit where there is one. Returns why not, if that fails. `readsRight`
 * tries a quad read, and is given only if the chip holds data that can show whether it works.
 */
export function enableQuad(port: OwnPort, chip: Parameters, readsRight?: () => boolean): string | undefined {
  if (chip.enableQuad) {
    port.mayForgetQuad = true;
    return chip.enableQuad(port) || chip.enableQuad(port) ? undefined : QUAD_IGNORED;
  }
  if (chip.quadEnable === undefined) return "nothing says how to enable quad on this chip";
  if (chip.quadEnable === 0) return undefined;

  const bit = QUAD_ENABLE_BITS[chip.quadEnable];
  const word = readStatusWord(port);
  if (bit > 0xff && isSecondUnreadable(word)) {
    if (!readsRight || (chip.quadEnable !== 1 && chip.quadEnable !== 4))
      return "the quad enable bit cannot be read back";
    return enableBlind(port, word, readsRight) ? undefined : QUAD_IGNORED;
  }
  // A bit that is still set after the reset on opening is non-volatile.
  port.mayForgetQuad ||= !(word & bit) || chip.softReset !== "66-99";
  if (word & bit) return undefined;
  if (chip.volatileStatus && updateStatusWord(port, bit, bit, true, word)) {
    noteVolatileQuad(port);
    return undefined;
  }
  if (updateStatusWord(port, bit, bit)) return undefined;
  return word & 0x80 ? `${QUAD_IGNORED}; its status register is locked` : QUAD_IGNORED;
}
