// Pausing an erase, so that a read need not wait for it.
import type { Owning } from "../../base/owning.js";
import type { Suspend } from "../../sfdp/basic.js";
import type { PreparedChanges, RunningErase, Suspension } from "../link/change-state.js";
import type { Device } from "../link/device.js";
import { isBusy } from "./enable-and-wait.js";

type OwnErase = Owning<RunningErase, { deadline: number; resumedAt: number }>;

const POLL_US = 5;

/** Banks and dies cannot be switched while an erase is suspended. */
export const canSuspend = ({ chip, addressing }: Pick<Device, "chip" | "addressing">): boolean =>
  chip.suspend !== undefined && addressing.isDirect && !chip.dies;

/** Prepares suspending for the route in use, if that has not been done. */
export function suspensionOf(device: Device): Suspension {
  const prepared: Owning<PreparedChanges, { suspension?: Suspension }> = device.prepared;
  if (prepared.suspension) return prepared.suspension;
  const { suspendOpcode, resumeOpcode, intervalUs, latencyUs } = device.chip.suspend as Suspend;
  const { port } = device;
  return (prepared.suspension = {
    suspend: port.prepare(suspendOpcode),
    resume: port.prepare(resumeOpcode),
    intervalUs,
    latencyUs,
  });
}

/**
 * Suspends the running erase, and returns whether the chip can now be read; if not, the erase is over or has failed. A
 * chip whose erase is over ignores the command. So may one whose tables wrongly claim that it can suspend, and then
 * this waits for the erase, which serves as well.
 */
export function suspendErase(device: Device, erase: OwnErase): boolean {
  // With an unreadable quad enable bit, a read may need a status write, which a suspended chip refuses.
  if (device.port.isQuadUnreadable) return false;
  const { clock } = device.port.bus;
  const { prepared } = device;
  const { suspend, intervalUs, latencyUs } = prepared.suspension ?? suspensionOf(device);
  const now = clock.now();
  // An erase that is suspended again too soon gets no further, and under constant reads would never end.
  const earliest = erase.resumedAt + intervalUs;
  if (earliest > now) {
    if (!isBusy(device, erase.address)) return false;
    clock.delay(Math.max(earliest - clock.now(), 0));
  }
  suspend.run(0);
  erase.resumedAt = earliest > now ? earliest : now;
  return (
    (prepared.poll.run(0, 0, POLL_US, Math.max(erase.deadline - now, 0) + latencyUs) & prepared.ready.errorMask) === 0
  );
}

export function resumeErase(device: Device, erase: OwnErase): void {
  device.prepared.suspension?.resume.run(0);
  const { clock } = device.port.bus;
  // Some chips take a moment to show that they are busy again.
  clock.delay(1);
  const now = clock.now();
  erase.deadline += now - erase.resumedAt;
  erase.resumedAt = now;
}
