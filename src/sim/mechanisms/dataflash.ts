import type { ChipCommand } from "../machine/command.js";
import type { Core } from "../machine/core.js";
import { eraseJob } from "./array/erase.js";

const PAGE_ERASE_US = 13_000;
const TRANSFER_US = 200;

/** Sector protection is on. A command sets it, and a loss of power clears it. */
const PROTECTED = Object.freeze(["status", 0x02] as const);

/** The opcodes of each of the two page buffers. */
const BUFFERS = Object.freeze([
  { read: 0xd4, write: 0x84, load: 0x53, compare: 0x60, program: 0x88, replace: 0x83, writeAndReplace: 0x82 },
  { read: 0xd6, write: 0x87, load: 0x55, compare: 0x61, program: 0x89, replace: 0x86, writeAndReplace: 0x85 },
]);

/** AT45 DataFlash and the Spartan-3AN's flash: pages go through a buffer, and an address is a page and an offset. */
export function dataFlash(core: Core): void {
  const { cells, die, traits } = core;
  const { size, pageSize, programSetupUs, programPageUs } = traits;
  const pages = size / pageSize;
  const stride = 2 ** Math.ceil(Math.log2(pageSize));
  const pageOf = (address: number): number => (Math.floor(address / stride) % pages) * pageSize;
  const offsetOf = (address: number): number => (address % stride) % pageSize;
  const define = (opcode: number, name: string, command: Partial<ChipCommand>): void =>
    core.define(opcode, { name, addressBytes: 3, array: true, ...command });
  const checkOffset = (address: number): void => {
    if (address % stride >= pageSize) core.violate("offset", `a page has no byte ${address % stride}`);
  };
  const pause = (finish: () => void): void => {
    die.job = { kind: "pause", us: TRANSFER_US, finish };
    die.endsAt = core.clock.now() + TRANSFER_US;
  };

  const density = 2 * Math.floor(Math.log2(size)) - 31;
  core.addFlag(["status", 0x80], () => !die.job);
  core.addFlag(["status", (density << 2) | (stride === pageSize ? 1 : 0)], () => true);
  core.defineRegisterRead(0xd7, "status", () => core.readRegister("status"));

  for (const [opcode, dummyClocks] of [
    [0x03, 0],
    [0x0b, 8],
    [0xe8, 32],
  ]) {
    const output = (address: number, index: number): number =>
      cells.byteAt((pageOf(address) + offsetOf(address) + index) % size);
    define(opcode, "read", { dummyClocks, output, afterOutput: checkOffset });
  }
  define(0xd2, "read page", {
    dummyClocks: 32,
    output: (address, index) => cells.byteAt(pageOf(address) + ((offsetOf(address) + index) % pageSize)),
  });

  for (const opcodes of BUFFERS.slice(0, pages > 512 ? 2 : 1)) {
    // A buffer holds whatever it held before, so a host has to fill all of it.
    const buffer = new Uint8Array(pageSize);
    core.onReset.push(() => buffer.fill(0xa5));
    const fill = (address: number, data: Uint8Array): void => {
      checkOffset(address);
      if (offsetOf(address) + data.length > pageSize)
        core.violate("page-wrap", "the data runs past the end of the buffer");
      data.forEach((byte, index) => (buffer[(offsetOf(address) + index) % pageSize] = byte));
    };
    const program = (address: number, erases: boolean): void => {
      if (die.has(PROTECTED)) return core.refuse("program", address);
      const data = buffer.slice();
      core.start({
        kind: "program",
        us: programSetupUs + programPageUs + (erases ? PAGE_ERASE_US : 0),
        finish(cut) {
          if (erases && cut?.tear !== "before") cells.erase(pageOf(address), pageSize);
          return cells.program(pageOf(address), data, 0, pageSize, cut);
        },
      });
    };
    const differs = (address: number): boolean =>
      buffer.some((byte, at) => byte !== cells.byteAt(pageOf(address) + at));
    define(opcodes.read, "read buffer", {
      dummyClocks: 8,
      whileBusy: true,
      output: (address, index) => buffer[(offsetOf(address) + index) % pageSize],
    });
    define(opcodes.write, "write buffer", { takesData: true, whileBusy: true, run: fill });
    define(opcodes.load, "load buffer", {
      run: (address) => pause(() => cells.read(pageOf(address), buffer, 0, pageSize)),
    });
    define(opcodes.compare, "compare", { run: (address) => pause(() => die.set(["status", 0x40], differs(address))) });
    define(opcodes.program, "program", { run: (address) => program(address, false) });
    define(opcodes.replace, "erase and program", { run: (address) => program(address, true) });
    define(opcodes.writeAndReplace, "erase and program", {
      takesData: true,
      run(address, data) {
        fill(address, data);
        program(address, true);
      },
    });
  }

  const erase = (start: number, length: number, us: number): void =>
    die.has(PROTECTED) ? core.refuse("erase", start) : core.start(eraseJob(core, "erase", start, start + length, us));
  for (const { opcode, size: length, us } of traits.erases) {
    define(opcode, "erase", {
      run(address) {
        const start = pageOf(address) - (pageOf(address) % length);
        const block = 8 * pageSize;
        // The first sector is two: its first block, and the rest.
        if (opcode !== 0x7c || start > 0) erase(start, length, us);
        else if (pageOf(address) < block) erase(0, block, us);
        else erase(block, length - block, us);
      },
    });
  }
  define(0xc7, "chip erase", {
    array: false,
    run: (key) =>
      key === 0x94809a ? erase(0, size, traits.chipEraseUs || 0) : core.ignore("key", "C7h without its key"),
  });
  define(0x3d, "configure", {
    array: false,
    run(key) {
      if (key === 0x2a7fa9 || key === 0x2a7f9a) die.set(PROTECTED, key === 0x2a7fa9);
      if (key === 0x2a80a6 && stride !== pageSize)
        core.violate("page-layout", "this would change the page size for ever");
    },
  });
  // Every sector is chosen for protection, and none is locked down.
  for (const opcode of [0x32, 0x35])
    define(opcode, "read protection", { array: false, probe: true, output: () => (opcode === 0x32 ? 0xff : 0) });
  core.states.set("erasing", {
    enter: () => erase(size - pageSize, pageSize, PAGE_ERASE_US),
    active: () => die.job?.kind === "erase",
  });
}
