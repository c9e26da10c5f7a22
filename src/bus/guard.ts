// Reads and page runs that make sure that the chip has kept its settings. hosts/xs/nor_offloads.c has their twins.
import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { findUnprogrammed } from "../base/kernels/index.js";
import type { Bus, Guard, GuardedPageRunPlan, PreparedOperation, PreparedPageRun } from "./bus.js";
import { preparePageRun, SoftwarePageRun } from "./page-run.js";
import { isOver, readStatus } from "./poll.js";

/** What a guarded page run returns when none of its pages can be trusted. */
export const IN_DOUBT = -1;

const READ_BACK_BYTES = 256;

/** Whether the chip still shows what it should. */
export function holds(guard: Guard, scratch: Uint8Array): boolean {
  guard.enable?.run(0);
  const status = readStatus(guard, guard.address, scratch);
  guard.disable?.run(0);
  return isOver(guard, status);
}

/** Makes a read that moves 0 bytes unless the guard holds afterwards. */
export function prepareGuardedRead(bus: Bus, read: PreparedOperation, guard: Guard): PreparedOperation {
  const scratch = new Uint8Array(2);
  return (
    bus.prepareGuardedRead?.(read, guard) ?? {
      reads: true,
      maxLength: read.maxLength,
      run(address, buffer, offset, length): number {
        const moved = read.run(address, buffer, offset, length);
        return holds(guard, scratch) ? moved : 0;
      },
    }
  );
}

/** Makes a page run that returns `IN_DOUBT` if the guard fails, or if what it programmed does not read back. */
export function prepareGuardedPageRun(bus: Bus, plan: GuardedPageRunPlan): PreparedPageRun {
  const offload = bus.prepareGuardedPageRun?.(plan);
  if (offload) return offload;
  const { guard, guardsEachPage, readBack } = plan;
  const scratch = new Uint8Array(readBack ? READ_BACK_BYTES : 2);
  const isIntact = (): boolean => !guard || holds(guard, scratch);
  // The bus's own page run would send every page unasked.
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
