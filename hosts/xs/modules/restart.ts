/** Resets the board, and never returns. Each board's nor_installer.c has the C. */
export function restart(this: unknown): void {
  return native("xs_nor_restart").call(this);
}
