// `spi-nor/host` on a board with a native transport. Elsewhere that name is portable-bus.ts.
export { HostBus, type HostBusOptions } from "./bus/host-bus.js";
export { PortableBus, type PortableBusOptions } from "./portable-bus.js";
export * from "spi-nor/internal/installer";
