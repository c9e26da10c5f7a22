import type { Port } from "../../chip/port.js";
import {
  isSecondUnreadable,
  QUAD_ENABLE_BITS,
  readStatusWord,
  updateStatusWord,
  writeStatusPair,
} from "../../chip/status-word.js";

export const IGNORED = "the chip ignored the write of its quad enable bit";

/** Sets a volatile bit that cannot be read, and so may have been lost. */
export function repeatUnseenQuad(port: Port): void {
  writeStatusPair(port, (readStatusWord(port) & 0xff) | QUAD_ENABLE_BITS[1], true);
}

/** With codes 1 and 4 a chip need not let its bit be read. Then only a read of known data shows whether to write it. */
function enableBlind(port: Port, word: number, readsRight: () => boolean): boolean {
  port.isQuadUnseen = Boolean(port.chip.volatileStatus);
  if (port.isQuadUnseen) repeatUnseenQuad(port);
  if (readsRight()) return true;
  port.isQuadUnseen = false;
  writeStatusPair(port, (word & 0xff) | QUAD_ENABLE_BITS[1], false);
  return readsRight();
}

/**
 * Frees IO2 and IO3 for data, through a volatile bit where there is one. Returns why not, if that fails. `readsRight`
 * tries a quad read, and is given only if the chip holds data that can show whether it works.
 */
export function enableQuad(port: Port, readsRight?: () => boolean): string | undefined {
  const { chip } = port;
  if (chip.enableQuad) {
    port.mayForgetQuad = true;
    return chip.enableQuad(port) || chip.enableQuad(port) ? undefined : IGNORED;
  }
  if (chip.quadEnable === undefined) return "nothing says how to enable quad on this chip";
  if (chip.quadEnable === 0) return undefined;

  const bit = QUAD_ENABLE_BITS[chip.quadEnable];
  const word = readStatusWord(port);
  if (bit > 0xff && isSecondUnreadable(word)) {
    if (!readsRight || (chip.quadEnable !== 1 && chip.quadEnable !== 4))
      return "the quad enable bit cannot be read back";
    return enableBlind(port, word, readsRight) ? undefined : IGNORED;
  }
  // A bit that outlasted the reset on opening is stored.
  port.mayForgetQuad ||= !(word & bit) || chip.softReset !== "66-99";
  if (word & bit) return undefined;
  if (chip.volatileStatus && updateStatusWord(port, bit, bit, true, word)) {
    port.isQuadVolatile = true;
    return undefined;
  }
  if (updateStatusWord(port, bit, bit)) return undefined;
  return word & 0x80 ? `${IGNORED}; its status register is locked` : IGNORED;
}
