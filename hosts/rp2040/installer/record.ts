// The boot record, as nor_boot.h has it. Boards keep their boot stage for life, so this layout can never change.
import { coded } from "../../../src/base/errors.js";
import type { Wiring } from "../../xs/modules/bus/wiring.js";

export const PAGE_LENGTH = 256;
export const SECTOR_LENGTH = 4096;
export const RECORDS_OFFSET = 0x2000;
export const FIRMWARE_OFFSET = 0x4000;
export const RECORD_MAGIC = 0x52524f4e;
export const FORMAT = 1;
/** A record's last 32 bytes are the SHA-256 of those before. */
export const DIGEST_AT = 224;
const SETUP_AT = 104;

/** The pages of a record's sector that the firmware reads or sets. nor_boot_decide.c explains them. */
export const MARK = Object.freeze({
  armed: 1,
  copied: 3,
  confirmed: 4,
  sealed: 5,
  abandoned: 6,
  restoring: 7,
  restored: 8,
  hung: 9,
  trial: 10,
  end: 16,
});

/** A read on one line that reaches the whole chip, once each string of `setup` has been sent. */
export interface BootRead {
  readonly command: number;
  readonly addressBytes: number;
  readonly dummyClocks: number;
  readonly setup: readonly (readonly number[])[];
}

/** A whole firmware on the external chip. */
export interface Copy {
  readonly address: number;
  readonly length: number;
  readonly digest: Uint8Array;
}

export interface BootRecord {
  readonly sequence: number;
  readonly trialBoots: number;
  readonly read: BootRead;
  readonly wiring: Wiring;
  readonly update: Copy;
  readonly backup: Copy;
}

/** A record's page, without its digest. */
export function encodeRecord({ sequence, trialBoots, read, wiring, update, backup }: BootRecord): Uint8Array {
  const page = new Uint8Array(PAGE_LENGTH);
  const view = new DataView(page.buffer);
  const [out, into, protect = 0xff, hold = 0xff] = wiring.data;
  const setup: number[] = [];
  for (const bytes of read.setup) setup.push(bytes.length, ...bytes);
  if (SETUP_AT + setup.length >= DIGEST_AT) throw coded("ENOTSUP", "the boot stage cannot set this chip up");
  view.setUint32(0, RECORD_MAGIC, true);
  view.setUint32(4, FORMAT, true);
  view.setUint32(8, sequence, true);
  page.set([trialBoots, read.command, read.addressBytes, read.dummyClocks], 12);
  page.set([wiring.clock, wiring.select, out, into, protect, hold], 16);
  [update, backup].forEach(({ address, length, digest }, index) => {
    const at = 24 + 40 * index;
    view.setUint32(at, address, true);
    view.setUint32(at + 4, length, true);
    page.set(digest, at + 8);
  });
  page.set(setup, SETUP_AT);
  return page;
}
