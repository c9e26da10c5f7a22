import config from "moddable:mc/config";
import { SpiBus } from "../../../src/bus/spi-bus.js";
import { openMaster, type PortableBusOptions } from "./bus/portable-master.js";

export type { PortableBusOptions };

/** One line each way over `embedded:io/spi`: for any Moddable board, and for a bus shared with a display. */
export class PortableBus extends SpiBus {
  constructor(options: PortableBusOptions) {
    super(openMaster(options, config.spiNorPlatform));
  }
}
