// The board's own bus. manifest-portable.json puts open-portable-bus.js in this module's place.
import { HostBus } from "spi-nor/host";

export default (wiring) => new HostBus(wiring);
