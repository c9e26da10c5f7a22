// The driver. It may use base, bus, sfdp, chip and parts. Read spi-nor.ts first: it is the class that applications see,
// and with session.ts and info.ts it is the driver's face. Each folder imports only from those below it:
//
//   features/  protection, OTP memory, power-down
//   change/    programs, erases, and the queue of asynchronous calls
//   open/      recovering and identifying the chip, choosing its route, activating and parking it
//   link/      the state of the open chip, who owns each piece of it, and addressing and reading
//
// Words that all of them use:
//
//   change       a program or an erase
//   route        a read command and a program command that chip and bus both have; the plain route is on one line
//   mode         a state in which the chip expects something else than after power-on: 4-4-4, say, or 4-byte addresses
//   active       set up for its route; parked is the opposite, and as after power-on
//   brown-out    the chip loses power while the host runs on
//   watch        the volatile setting whose loss shows a brown-out; it is sure if every loss of power undoes it
//   guard        the read of that setting, which follows a read or a change
//   canary       a spare volatile status bit, which is set only to be watched
//   write latch  the status bit that a write enable sets, and without which the chip ignores a change
export type { AddressScheme, PartSettings, Region } from "../chip/facts.js";
export type { Part } from "../chip/part.js";
export type { ResetPin } from "../chip/port.js";
export type { BootRead, Feature, SpiNorInfo } from "./info.js";
export type { AsyncOptions } from "./change/jobs.js";
export type { SpiNorOptions } from "./open/options.js";
export type { OtpRegion } from "./features/otp.js";
export type { Range } from "../chip/parameters.js";
export { SpiNor } from "./spi-nor.js";
