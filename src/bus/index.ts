// What the driver needs of a flash controller, and ways to make that from simpler hardware. It knows nothing of any
// chip, and may use only base. Read bus.ts first, for the interface; then operation.ts, and controller-bus.ts for an
// adapter.
export type { ByteBuffer } from "../base/bytes.js";
export type { Clock } from "../base/clock.js";
export type { Bus, PageRunPlan, PollCondition, PreparedOperation, PreparedPageRun, PreparedPoll } from "./bus.js";
export type { Guard, GuardedPageRunPlan, GuardedReadPlan, PreparedRead } from "./bus.js";
export { type BusOptions, type Controller, ControllerBus } from "./controller-bus.js";
export type { Frame } from "./frame.js";
export type { CheckedOperation, Lines, Operation, Protocol } from "./operation.js";
export { preparePoll } from "./poll.js";
export { RegisterBus, type RegisterBusOptions } from "./register-bus.js";
export { SpiBus, type SpiBusOptions } from "./spi-bus.js";
export type { BusStatistics } from "./statistics.js";
export { traceBus } from "./trace.js";
