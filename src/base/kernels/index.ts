// The kernels: all work that loops over bytes, which is too slow in JavaScript on a board. There a manifest puts C in
// this module's place. bytes.ts is the same in TypeScript, for Node. They import nothing.
export { copy, crc32, fill, findDifference, findOther, findUnprogrammed, swapPairs, toHex } from "./bytes.js";
