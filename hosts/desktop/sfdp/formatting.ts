// How the commands print tables, opcodes, sizes and times.
import { hex } from "../../../src/base/bytes.js";
import { formatSize } from "../../../src/base/size.js";

/** Lines in which each column is as wide as its widest cell. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = rows[0]?.map((_, column) => widthOf(column) + 2) ?? [];
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join("")
      .trimEnd(),
  );
}

/** An opcode as datasheets write it. */
export function opcodeText(opcode: number | undefined): string {
  return opcode === undefined ? "-" : `${hex(opcode).toUpperCase()}h`;
}

export function sizesText(sizes: readonly number[]): string {
  return sizes.map(formatSize).join(", ") || "none";
}

/** Microseconds in the unit that suits them. */
export function timeText(us: number | undefined): string {
  if (us === undefined) return "-";
  const [scale, unit] = us < 1e3 ? [1, "us"] : us < 1e6 ? [1e3, "ms"] : [1e6, "s"];
  return `${Number((us / scale).toFixed(3))} ${unit}`;
}
