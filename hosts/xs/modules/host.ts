// The TypeScript that runs only under XS. It may use src, the SDK's modules and, through `native()`, the C in ../binding.
// Each file directly in this folder is built into a module of its own, which a manifest names; subfolders are not.
// This one is `spi-nor/host` on a board with a native transport; elsewhere that name is portable-bus.ts.
// Read bus/host-bus.ts next.
export { HostBus, type HostBusOptions } from "./bus/host-bus.js";
export { PortableBus, type PortableBusOptions } from "./portable-bus.js";
export * from "spi-nor/internal/installer";
