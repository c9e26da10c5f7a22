import { checkOptional, coded } from "../base/errors.js";
import { copy } from "../base/kernels/index.js";
import { type BusOptions, checkBusOptions, type Controller, ControllerBus } from "./controller-bus.js";
import type { Frame } from "./frame.js";

const OUT = "out";

/** A plain SPI master, with one line each way. */
export interface SpiBusOptions extends BusOptions {
  /** One chip select: send all of `send`, then fill `receive`. Keep neither afterwards. */
  transfer(send: Uint8Array, receive: Uint8Array): void;
  /** A faster way to run some operations. Returning `false` declines one, which then goes to `transfer`. */
  execute?(frame: Frame, address: number, data: Uint8Array, offset: number, length: number): boolean;
}

/** The settings that pass unchanged from any kind of master to its controller. */
export function commonOptions(options: BusOptions): BusOptions {
  checkBusOptions(options);
  const { clock, hz, maxTransfer } = options;
  const acquire = options.acquire?.bind(options);
  const release = options.release?.bind(options);
  return { clock, hz, maxTransfer, acquire, release, close: options.close?.bind(options) };
}

/** `length` bytes of `data` from `offset`, with no new view if that is all of it. */
export const sliceOf = (data: Uint8Array, offset: number, length: number): Uint8Array =>
  length === data.length ? data : data.subarray(offset, offset + length);

function controllerOf(master: SpiBusOptions): Controller {
  if (typeof master?.transfer !== "function") throw coded("EINVAL", "SpiBus needs transfer()", TypeError);
  checkOptional("execute", master.execute ?? undefined, "function");
  const nothing = new Uint8Array(0);
  // Kept from call to call, since whole pages all have one length.
  let message = nothing;
  return {
    ...commonOptions(master),
    execute(frame, address, data, offset, length): void {
      if (master.execute?.(frame, address, data, offset, length)) return;
      const { header } = frame;
      if (frame.operation.direction !== OUT) return master.transfer(header, sliceOf(data, offset, length));
      if (message.length !== header.length + length) message = new Uint8Array(header.length + length);
      message.set(header);
      copy(message, header.length, data, offset, length);
      master.transfer(message, nothing);
    },
  };
}

/** Makes a bus of any single-line SPI master. */
export class SpiBus extends ControllerBus {
  constructor(options: SpiBusOptions) {
    super(controllerOf(options));
  }
}
