// The vocabulary of the littlefs format. Metadata is a log of tags, each with a type, the id of the entry that it
// describes, and some data.

/** Families of tag types, in which a later tag replaces an earlier one. */
export const NAMES = 0;
export const STRUCTS = 2;
export const ATTRIBUTES = 3;
export const TAILS = 6;

export const FILE = 0x001;
export const DIRECTORY = 0x002;
export const SUPERBLOCK = 0x0ff;
/** A struct says where an entry's contents are: in a pair, in the tag itself, or in a skip list. */
export const DIRECTORY_STRUCT = 0x200;
export const INLINE_STRUCT = 0x201;
export const LIST_STRUCT = 0x202;
/** Our two user attributes: an empty one before a file's struct, and the CRC of its data after it (see checksum.ts). */
export const CHECKSUM_START = 0x3d3;
export const CHECKSUM = 0x3d4;
/** These insert and remove an id, which renumbers the entries after it. */
export const CREATE = 0x401;
export const DELETE = 0x4ff;
export const FORWARD_CRC = 0x5ff;
/** A tail links to the next pair. After a hard one, the same directory goes on there. */
export const SOFT_TAIL = 0x600;
export const HARD_TAIL = 0x601;
/** A pair's share of the global state (see global-state.ts). The specification calls it the move state. */
export const GLOBAL_SHARE = 0x7ff;

/** The id of a tag that belongs to no entry. */
export const NO_ID = 0x3ff;

export const VERSION_2_0 = 0x20000;
export const VERSION_2_1 = 0x20001;
