// AT45 DataFlash, and the Xilinx Spartan-3AN's internal flash, which is built on it. It shares almost no command with
// other chips. Its pages are 1/32 longer than a power of two, unless it has been configured otherwise for good.
import { brownOut, progress } from "../base/errors.js";
import { findDifference, findUnprogrammed } from "../base/kernels/index.js";
import type { ReadyStatus } from "../chip/facts.js";
import { defineVendor } from "../chip/part.js";
import type { Port } from "../chip/port.js";
import { USUAL_POWER_DOWN } from "./w25q-style.js";

const READY: ReadyStatus = Object.freeze({ opcode: 0xd7, mask: 0x80, expected: 0x80, errorMask: 0 });
const BINARY_PAGES = 0x01;
const PROTECTED = 0x02;

/** Fills the chip's buffer with `page`, and programs it with `opcode`. Returns whether the chip went to work. */
function programPage(port: Port, opcode: number, at: number, page: Uint8Array): boolean {
  const load = port.bus.prepare(port.operation(0x84, "out", 3));
  for (let done = 0; done < page.length;) done += progress(load.run(done, page, done, page.length - done));
  port.prepare(opcode, 3).run(at);
  const isAccepted = !(port.status(READY.opcode) & READY.mask);
  port.wait();
  return isAccepted;
}

/** Programs a whole page from the chip's buffer, FFh around the data. 82h would erase the page's other bytes first. */
function programPiece(port: Port, address: number, data: Uint8Array): boolean {
  const { pageSize, toChipAddress } = port.chip;
  const offset = address % pageSize;
  const at = toChipAddress?.(address - offset) ?? address - offset;
  const readPage = (): Uint8Array => port.read(0x0b, pageSize, 3, at, 8);
  const old = readPage();
  if (findDifference(old, 0, readPage(), 0, pageSize) >= 0) throw brownOut();
  const page = new Uint8Array(pageSize).fill(0xff);
  page.set(data, offset);
  const isAccepted = programPage(port, 0x88, at, page);
  const stored = readPage();
  const end = offset + data.length;
  const isKept = (from: number, to: number): boolean => findDifference(old, from, stored, from, to - from) < 0;
  if (isKept(0, offset) && isKept(end, pageSize) && findDifference(data, 0, stored, offset, data.length) < 0)
    return isAccepted;
  // A loss of power fills the buffer with noise, and nothing stops the chip from programming that. 83h erases first.
  const wanted = old.map((byte, index) => byte & page[index]);
  if (findUnprogrammed(wanted, 0, readPage(), 0, pageSize) >= 0) programPage(port, 0x83, at, wanted);
  return isAccepted;
}

/** Turns sector protection off. It stays on while WP# is low. */
function unlockAll(port: Port): boolean {
  port.write(0x3d, [0x2a, 0x7f, 0x9a]);
  return !(port.status(READY.opcode) & PROTECTED);
}

export const dataflash = defineVendor({
  name: "Atmel",
  ids: "1f2",
  parts: [
    "1f2200 at45db011d 128K",
    "1f2200 xc3s50an 128K",
    "1f2300 at45db021d 256K",
    "1f2400 at45db041d 512K",
    "1f2400 xc3s200an 512K",
    "1f2400 xc3s400an 512K",
    "1f2500 at45db081d 1M",
    "1f2500 xc3s700an 1M",
    "1f2600 at45db161d 2M",
    "1f2600 xc3s1400an 2M",
    "1f2700 at45db321c 4M",
    "1f2701 at45db321e 4M",
    "1f2701 at45db321d 4M",
    "1f2800 at45db641d 8M",
    "1f280001 at45db641e 8M",
  ],

  features(chip, { id, port }) {
    const binarySize =
      chip.sizeBytes <= 0x100000 || id.startsWith("1f280001") ? 256 : chip.sizeBytes <= 0x400000 ? 512 : 1024;
    const isBinary = !port || (port.status(READY.opcode) & BINARY_PAGES) !== 0;
    const pageSize = isBinary ? binarySize : binarySize + binarySize / 32;
    chip.sizeBytes = (chip.sizeBytes / binarySize) * pageSize;
    chip.pageSize = pageSize;
    chip.eraseTypes = [
      { sizeBytes: pageSize, opcode: 0x81 },
      { sizeBytes: 8 * pageSize, opcode: 0x50 },
    ];
    chip.chipErase = false;
    chip.ready = READY;
    chip.lacksWriteLatch = true;
    chip.pageProgramTypicalUs = 3000;
    chip.programPiece = programPiece;
    chip.unlockAll = unlockAll;
    if (chip.name.startsWith("at")) chip.deepPowerDown = USUAL_POWER_DOWN;
    // The page number starts one bit higher.
    if (!isBinary)
      chip.toChipAddress = (address) => Math.floor(address / pageSize) * 2 * binarySize + (address % pageSize);
  },

  beforeReset: (_port, _id, waitUntilIdle) => waitUntilIdle(READY),
});
