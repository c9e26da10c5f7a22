// Never returns to the event loop. The chip's first byte says what it does instead.
/* global trace */
import { SpiNor } from "spi-nor";
import { HostBus } from "spi-nor/host";

const MIB = 0x100000;
const nor = new SpiNor({ bus: new HostBus({ clock: 6, select: 7, data: [2, 3, 4, 5], hz: 31_250_000 }) });
const conduct = new Uint8Array(1);
nor.read(conduct, 0);
trace("started\n");
if (conduct[0] === 0) nor.erase(4 * MIB, 4 * MIB);
while (conduct[0] === 1) nor.erase(MIB, MIB);
while (conduct[0] === 2);
trace("finished\n");
