// A power-safe filesystem on any ECMA-419 Flash object. On the flash it is littlefs. It imports only ../base.
// The files here are what applications call. Under them lie contents/ (an open file's bytes), metadata/ (directories,
// free blocks, recovery) and disk/ (the format), each of which imports only from those after it. Read directory.ts first.
export type { CheckReport } from "./check.js";
export type { Directory } from "./directory.js";
export type { File, FileMode } from "./file.js";
export { format, type FormatOptions } from "./format.js";
export type { Usage } from "./space.js";
export { type Domain, type DomainOptions, type KeyValue, keyValue, type Value, type ValueFormat } from "./key-value.js";
export { mount, type MountOptions } from "./mount.js";
export type { Scan } from "./scan.js";
export type { Status } from "./path-status.js";
