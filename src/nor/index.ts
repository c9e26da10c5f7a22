export type { AddressScheme, PartSettings, Region } from "../chip/parameters.js";
export type { Part } from "../chip/part.js";
export type { ResetPin } from "../chip/port.js";
export type { BootRead, Feature, SpiNorInfo } from "./info.js";
export type { AsyncOptions, SpiNorOptions } from "./open/options.js";
export type { OtpRegion } from "./features/otp.js";
export type { Range } from "./features/protection.js";
export { SpiNor } from "./spi-nor.js";
