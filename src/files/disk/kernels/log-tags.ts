// A tag is [valid:1][type:11][id:10][length:10], stored big-endian and XORed with the tag before it.

/** The length of a tag that deletes an earlier one, and has no data. It is also the mask of a length or an id. */
export const NONE = 0x3ff;

export const get = (state: DataView, word: number): number => state.getInt32(word * 4, true);
export const set = (state: DataView, word: number, value: number): void => state.setInt32(word * 4, value, true);
export const typeOf = (tag: number): number => (tag >> 20) & 0x7ff;
export const familyOf = (tag: number): number => (tag >> 28) & 7;
export const idOf = (tag: number): number => (tag >> 10) & NONE;
export const lengthOf = (tag: number): number => ((tag & NONE) === NONE ? 0 : tag & NONE);

export const tagAt = (log: Uint8Array, at: number): number =>
  (log[at] << 24) | (log[at + 1] << 16) | (log[at + 2] << 8) | log[at + 3];

export const wordAt = (log: Uint8Array, at: number): number =>
  log[at] | (log[at + 1] << 8) | (log[at + 2] << 16) | (log[at + 3] << 24);

export function setWordAt(log: Uint8Array, at: number, word: number): void {
  for (let index = 0; index < 4; index++) log[at + index] = word >> (8 * index);
}
