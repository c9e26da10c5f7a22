import { PortableBus } from "spi-nor/host";
import { outcomesOf } from "../../contract/check.js";
import { busContract } from "../../contract/contract.js";
import { moddableIo } from "../../contract/moddable-io.js";

export default () =>
  outcomesOf(
    busContract({
      open(probe) {
        Object.assign(globalThis, { device: moddableIo("pico", probe, 5) });
        return new PortableBus({ clock: 2, select: 5, data: [3, 4] });
      },
    }),
  );
