import type { PreparedOperation } from "../../bus/bus.js";
import type { Suspend } from "../../sfdp/basic.js";
import type { Device } from "../link/device.js";
import type { RunningErase } from "./erase.js";
import { isBusy } from "./failures.js";

/** The commands that suspend and resume an erase, and the times that go with them. */
export interface Suspension extends Pick<Suspend, "intervalUs" | "latencyUs"> {
  readonly suspend: PreparedOperation;
  readonly resume: PreparedOperation;
}

const POLL_US = 5;

/** Banks and dies cannot be switched while an erase is suspended. */
export function canSuspend({ chip, addressing }: Device): boolean {
  return chip.suspend !== undefined && addressing.isDirect && !chip.dies;
}

/** Prepares suspending for the route in use, if that has not been done. */
export function suspensionOf(device: Device): Suspension {
  if (device.suspension) return device.suspension;
  const { suspendOpcode, resumeOpcode, intervalUs, latencyUs } = device.chip.suspend as Suspend;
  const { port } = device;
  return (device.suspension = {
    suspend: port.prepare(suspendOpcode),
    resume: port.prepare(resumeOpcode),
    intervalUs,
    latencyUs,
  });
}

/**
 * Suspends the running erase, and returns whether the chip can now be read; if not, the erase is over or has failed. A chip whose
 * erase is over ignores the command. So may one whose tables lie, and then this waits for the erase, which serves as well.
 */
export function suspendErase(device: Device, erase: RunningErase): boolean {
  // Such a read may need a status write, which a suspended chip refuses.
  if (device.port.isQuadUnseen) return false;
  const { clock } = device.port.bus;
  const { suspend, intervalUs, latencyUs } = suspensionOf(device);
  const now = clock.now();
  // An erase that is suspended again too soon gets no further, and under constant reads would never end.
  const earliest = erase.resumedAt + intervalUs;
  if (earliest > now) {
    if (!isBusy(device, erase.address)) return false;
    clock.delay(Math.max(earliest - clock.now(), 0));
  }
  suspend.run(0);
  erase.resumedAt = earliest > now ? earliest : now;
  return (device.poll.run(0, 0, POLL_US, Math.max(erase.deadline - now, 0) + latencyUs) & device.ready.errorMask) === 0;
}

export function resumeErase(device: Device, erase: RunningErase): void {
  device.suspension?.resume.run(0);
  const { clock } = device.port.bus;
  // Some chips take a moment to show that they are busy again.
  clock.delay(1);
  const now = clock.now();
  erase.deadline += now - erase.resumedAt;
  erase.resumedAt = now;
}
