// What a call does first, so that it need not know what state the chip was left in.
import type { Owning } from "../../base/owning.js";
import { ACTIVE, type Device } from "../link/device.js";
import { negotiate } from "./negotiate.js";
import { adoptRoute, enterRoute, park } from "./transitions.js";

type OwnDevice = Owning<Device, { hasChanged: boolean }>;

/** From any state, makes the chip ready for reads and writes. If it no longer follows its route, another is found. */
export function activate(device: Device): void {
  if (device.state === ACTIVE) return;
  park(device);
  if (enterRoute(device, device.route)) negotiate(device);
  else adoptRoute(device);
}

/** The same, before a program or an erase. Before the first, it looks again for a sure way to notice a brown-out. */
export function activateForChange(device: OwnDevice): void {
  if (device.isWidthRight === false) throw device.addressing.ignored();
  const isFirst = !device.hasChanged;
  device.hasChanged = true;
  if (device.state !== ACTIVE) activate(device);
  else if (isFirst && !device.watch.isSure) adoptRoute(device);
}
