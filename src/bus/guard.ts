// Reads and page runs that make sure that the chip has kept its settings. hosts/xs/binding/nor_offloads.c has the same
// in C.
import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { NUMBER, progress } from "../base/errors.js";
import { findUnprogrammed } from "../base/kernels/index.js";
import type { Bus, Guard, GuardedPageRunPlan, GuardedReadPlan, PreparedPageRun, PreparedRead } from "./bus.js";
import { preparePageRun, SoftwarePageRun } from "./page-run.js";
import { isOver, readStatus } from "./poll.js";

/** What a guarded page run returns when none of its pages can be trusted. */
export const IN_DOUBT = -1;

const READ_BACK_BYTES = 256;

/** Whether the guard passes. */
export function guardPasses(guard: Guard, scratch: Uint8Array): boolean {
  guard.enable?.run(0);
  const status = readStatus(guard, guard.address, scratch);
  guard.disable?.run(0);
  return isOver(guard, status);
}

/** Makes a whole read ready: the bus's own if it offers one, and otherwise one in software. */
export function prepareGuardedRead(bus: Bus, plan: GuardedReadPlan): PreparedRead {
  const offload = bus.prepareGuardedRead?.(plan);
  if (offload) return offload;
  const { read, guard, end } = plan;
  const scratch = new Uint8Array(2);
  return {
    run(address, buffer, offset = 0, length): number {
      // `read.run` checks the buffer and the offset's range.
      if (typeof address !== NUMBER || typeof offset !== NUMBER) return 0;
      if (length === undefined) length = buffer?.byteLength - offset;
      if (typeof length !== NUMBER || !(address >= 0 && length > 0 && address + length <= end)) return 0;
      let done = read.run(address, buffer, offset, length);
      while (done < length) done += progress(read.run(address + done, buffer, offset + done, length - done));
      return !guard || guardPasses(guard, scratch) ? length : 0;
    },
  };
}

/** Makes a page run that returns `IN_DOUBT` if the guard fails, or if what it programmed does not read back. */
export function prepareGuardedPageRun(bus: Bus, plan: GuardedPageRunPlan): PreparedPageRun {
  const offload = bus.prepareGuardedPageRun?.(plan);
  if (offload) return offload;
  const { guard, guardsEachPage, readBack } = plan;
  const scratch = new Uint8Array(readBack ? READ_BACK_BYTES : 2);
  const isIntact = (): boolean => !guard || guardPasses(guard, scratch);
  // The bus's own page run cannot check the guard between pages.
  const pages = guardsEachPage ? new SoftwarePageRun(bus, plan, isIntact) : preparePageRun(bus, plan);
  return {
    run(address: number, buffer: ByteBuffer, offset: number, length: number): number {
      const done = pages.run(address, buffer, offset, length);
      if (done !== length) return done;
      for (let at = 0, moved; readBack && at < length; at += moved) {
        moved = readBack.run(address + at, scratch, 0, Math.min(length - at, READ_BACK_BYTES));
        if (!moved || findUnprogrammed(scratch, 0, bytesOf(buffer), offset + at, moved) >= 0) return IN_DOUBT;
      }
      return isIntact() ? done : IN_DOUBT;
    },
  };
}
