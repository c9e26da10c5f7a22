// What the log kernels know of one littlefs metadata log: sixteen little-endian 32-bit words, by index.

/** The end of the last valid commit, or 0 before the first. */
export const END = 0;
/** That commit's last tag, with which the next tag is XORed. */
export const LAST_TAG = 1;
/** Where that commit's padding starts. */
export const PADDING = 2;
export const REVISION = 3;
/** How many ids are in use. */
export const COUNT = 4;
/** The type of the latest tail tag, or 0. Its two blocks follow. */
export const TAIL = 5;
/** The three words of the log's share in the global state. */
export const SHARE = 8;
/** The end of the tags that have been put after `END`, and the last of them. */
export const STAGED = 11;
export const STAGED_TAG = 12;
/** The tag that `findTag` found. The first two words of its data follow. */
export const FOUND = 13;
export const STATE_WORDS = 16;
