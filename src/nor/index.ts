// The driver. It may use base, bus, sfdp, chip and parts. Read spi-nor.ts first: it is the class that applications see,
// and with session.ts and info.ts it is the driver's face. Each folder imports only from those below it:
//
//   features/  protection, OTP memory, power-down
//   change/    programs, erases, and the queue of asynchronous calls
//   open/      recovering and identifying the chip, choosing its route, activating and parking it
//   link/      the state of the open chip, who owns each piece of it, and addressing and reading
export type { AddressScheme, PartSettings, Region } from "../chip/facts.js";
export type { Part } from "../chip/part.js";
export type { ResetPin } from "../chip/port.js";
export type { BootRead, Feature, SpiNorInfo } from "./info.js";
export type { AsyncOptions } from "./change/jobs.js";
export type { SpiNorOptions } from "./open/options.js";
export type { OtpRegion } from "./features/otp.js";
export type { Range } from "./change/locks.js";
export { SpiNor } from "./spi-nor.js";
