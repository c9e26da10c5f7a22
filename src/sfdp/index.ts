// Decoders for SFDP (JESD216), the tables in which a chip describes itself. They take bytes and need no hardware, and
// may use base and the bus's types. Read decode.ts first; space.ts finds the tables, and each table has a file.
//
// This file is for applications, and freezes its results. The driver calls the decoders directly, because freezing
// would add milliseconds to every boot.
import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { type BasicTable, basicTableOf } from "./basic.js";
import { decodeCopy, type Sfdp } from "./decode.js";
import { type SectorMapTable, sectorMapTableOf } from "./sector-map.js";
import { headersOf } from "./space.js";

export type { BasicTable, SectorMapTable, Sfdp };

function frozen<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  for (const key in value) frozen(value[key]);
  return Object.freeze(value);
}

/** Decodes a dump of the SFDP space from address 0. A bad table is dropped alone; a bad basic table is `ESFDP`. */
export function decodeSfdp(dump: ByteBuffer): Sfdp {
  const bytes = bytesOf(dump);
  return frozen(decodeCopy({ headers: headersOf(bytes), segments: [{ address: 0, bytes }] }));
}

/** Decodes a basic flash parameter table by itself: 9 to 255 words, of which 23 are defined. Throws `ESFDP`. */
export function decodeBasicTable(table: ByteBuffer): BasicTable {
  return frozen(basicTableOf(table));
}

/** Decodes a sector map table by itself. It may have up to 8 detection commands. Throws `ESFDP`. */
export function decodeSectorMapTable(table: ByteBuffer): SectorMapTable {
  return frozen(sectorMapTableOf(table));
}
