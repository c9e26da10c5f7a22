import type { BootRead } from "../../../rp2040/installer/record.js";
import type { Wiring } from "../bus/wiring.js";

/** What `new HostInstaller` takes. An ESP32 needs none of it, and accepts it so that one program suits both boards. */
export interface HostInstallerOptions {
  /** The driver of the chip that holds the update partition. */
  readonly nor: { bootRead(): BootRead };
  /** How that chip is wired: the options of its bus. */
  readonly wiring: Wiring;
  /** How many boots new firmware gets to confirm itself: 1 to 6, and 3 by default. An ESP32 always gives one. */
  readonly trialBoots?: number | undefined;
}
