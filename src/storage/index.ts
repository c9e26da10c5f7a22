// Divides a chip, or several joined as one, into partitions, each an ECMA-419 Flash object. Before a partition is
// written it checks the application's layout against what the chip holds; that check only reads. It calls the driver
// only through `Memory` (memory.ts). Read partition.ts first, then partition-flash.ts; the check starts in
// layout-check.ts.
export type { Flash, FlashStatus } from "../base/flash.js";
export type { Size } from "../base/size.js";
export { stack, stripe } from "./join.js";
export type { Layout, PartitionOptions } from "./placement.js";
export type { Memory } from "./memory.js";
export type { PartitionFlash, PartitionStatus } from "./partition-flash.js";
export { type OpenPartitionOptions, partition, type Partitions } from "./partition.js";
