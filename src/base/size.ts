import { coded, textOf } from "./errors.js";
import { lowerCase } from "./lower-case.js";

/**
 * Bytes, as a number or as text such as `"4096"`, `"0x400000"`, `"64K"`, `"4M"` or `"4MiB"`. Units are powers of 1024.
 */
export type Size = number | string;

/** Reads a size. It uses no regular expression, which would add that engine to the firmware. */
export function parseSize(size: Size): number {
  let bytes = size;
  if (typeof size === "string") {
    const text = lowerCase(size.trim());
    let end = text.length;
    let power = 0;
    if (!text.startsWith("0x")) {
      if (text.endsWith("b")) end--;
      const binary = text.endsWith("ib");
      if (binary) end--;
      power = "kmg".indexOf(text[end - 1]) + 1;
      if (power > 0) end--;
      else if (binary) end = 0;
    }
    bytes = end > 0 ? Number(text.slice(0, end)) * 1024 ** power : NaN;
  }
  if (Number.isSafeInteger(bytes) && (bytes as number) >= 0) return bytes as number;
  throw coded("EINVAL", `"${textOf(size)}" is not a size; write it like 4096, 0x1000, 64K or 4MiB`, RangeError);
}

/** A size in the largest unit that holds it exactly, such as `"64 KiB"`. */
export function formatSize(bytes: number): string {
  let unit = 0;
  for (; unit < 3 && bytes > 0 && bytes % 1024 === 0; unit++) bytes /= 1024;
  return `${bytes} ${unit === 0 ? "B" : `${"KMG"[unit - 1]}iB`}`;
}
