/** The two blocks of a metadata log, in either order. One holds the log; the other, its spare, gets the next version. */
export type Pair = readonly [number, number];

/** Where the root directory, and the list of all pairs, start. */
export const ROOT: Pair = Object.freeze([0, 1] as const);

/** Whether two pairs have a block in common. A pair keeps one of its blocks when the other is replaced. */
export const overlap = (a: Pair, b: Pair): boolean => a[0] === b[0] || a[0] === b[1] || a[1] === b[0] || a[1] === b[1];
