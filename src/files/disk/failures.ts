import { coded, codeOf } from "../../base/errors.js";

/** The error for a volume that breaks the format. */
export const corrupt = (what: string): Error => coded("ECORRUPT", `the volume is damaged: ${what}`);

/** Runs `work`, and returns false if it met damage. Any other error passes. */
export function unlessCorrupt(work: () => unknown): boolean {
  try {
    work();
    return true;
  } catch (error) {
    if (codeOf(error) === "ECORRUPT") return false;
    throw error;
  }
}

/** So many bad blocks in a row mean that the chip is failing, and trying on would only wear it. */
export const BAD_BLOCKS_MAX = 64;

export const failingFlash = (): Error =>
  coded("EIO", "the flash does not keep what is written to it; it is worn out, protected or badly wired");
