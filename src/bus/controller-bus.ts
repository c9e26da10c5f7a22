import { type ByteBuffer, bytesOf, checkSlice, hex } from "../base/bytes.js";
import { checkClock, type Clock } from "../base/clock.js";
import { ADDRESS_NAME, checkInteger, checkOptional, coded, codeOf, messageOf } from "../base/errors.js";
import { hostClock } from "../base/host-clock.js";
import type { Bus, PollCondition, PreparedOperation, PreparedPoll } from "./bus.js";
import { type Frame, frameOf, setAddress } from "./frame.js";
import { ADDRESS, bitsPerClock, COMMAND, DATA, checkOperation, linesOf } from "./operation.js";
import type { CheckedOperation, Lines, Operation } from "./operation.js";
import { type BusStatistics, Counters } from "./statistics.js";

/** What every kind of controller may say about itself. */
export interface BusOptions {
  /** Defaults to the host's own time. */
  readonly clock?: Clock | undefined;
  /** The clock rate, if it is known. */
  readonly hz?: number | undefined;
  /** The most bytes in one chip select, header included. */
  readonly maxTransfer?: number | undefined;
  /** For a shared bus: called before a whole sequence of operations. */
  acquire?(): void;
  /** Called after the sequence, even if it failed. */
  release?(): void;
  /** Called when the bus is closed. */
  close?(): void;
}

/** A flash controller. Whatever it does not claim is refused. */
export interface Controller extends BusOptions {
  /** Data lines wired; 1 by default. */
  readonly lines?: Lines | undefined;
  /** Lines on which it can send, if those are fewer. */
  readonly sendLines?: Lines | undefined;
  /** It can use both clock edges. */
  readonly dtr?: boolean | undefined;
  /** It can send commands of two bytes. */
  readonly twoByteCommands?: boolean | undefined;
  /** It slows its clock to an operation's `maxHz`. */
  readonly capsClock?: boolean | undefined;
  /** The most dummy clocks that it makes itself. Any others are sent as filler bytes. */
  readonly maxIdleClocks?: number | undefined;
  /** Returns false for any further operation that the controller cannot run. */
  supports?(operation: CheckedOperation): boolean;
  /** One chip select. `address` is also in the frame's header. */
  execute(frame: Frame, address: number, data: Uint8Array, offset: number, length: number): void;
  /** Polling in hardware, if it has that. */
  preparePoll?(condition: PollCondition): PreparedPoll | undefined;
}

const NO_LIMIT = 0x7ffffffe;
const STATUS_BYTES = 2;

/** Checks the options that every kind of bus takes. */
export function checkBusOptions(options: BusOptions & Partial<Pick<Controller, "supports" | "preparePoll">>): void {
  checkInteger("maxTransfer", options.maxTransfer ?? NO_LIMIT, 1, Infinity);
  checkClock(options.clock ?? hostClock);
  if (typeof (options.hz ?? 0) !== "number") checkInteger("hz", options.hz as number, 1, Infinity);
  for (const name of ["acquire", "release", "close", "supports", "preparePoll"] as const)
    checkOptional(name, options[name] ?? undefined, "function");
}

class PreparedFrame implements PreparedOperation {
  readonly reads: boolean;
  readonly maxLength: number;
  readonly #frame: Frame;
  readonly #shared: Shared;
  readonly #lastAddress: number;
  readonly #headerBytes: number;

  constructor(frame: Frame, maxLength: number, shared: Shared) {
    const { direction, addressBytes, protocol } = frame.operation;
    this.reads = direction === "in";
    this.maxLength = maxLength;
    this.#frame = frame;
    this.#shared = shared;
    this.#lastAddress = 256 ** addressBytes - 1;
    this.#headerBytes = frame.header.length + ((frame.idleClocks * bitsPerClock(protocol, ADDRESS)) >> 3);
  }

  run(address: number, buffer?: ByteBuffer, offset = 0, length = 0): number {
    const shared = this.#shared;
    if (shared.closed) throw coded("ECLOSED", "the bus is closed");
    if (this.#lastAddress > 0) {
      checkInteger(ADDRESS_NAME, address, 0, this.#lastAddress);
      setAddress(this.#frame, address);
    }
    let data = shared.empty;
    if (this.maxLength > 0) {
      data = bytesOf(buffer as ByteBuffer);
      checkSlice(data, offset, length);
      if (length > this.maxLength) length = this.maxLength;
    } else {
      offset = length = 0;
    }
    try {
      shared.controller.execute(this.#frame, address, data, offset, length);
    } catch (error) {
      shared.counters.errors++;
      throw codeOf(error)
        ? error
        : Object.assign(coded("EIO", `the bus failed: ${messageOf(error)}`), { cause: error });
    }
    // On a board every delay, however short, feeds the watchdog that guards new firmware while it is on trial.
    if (length > STATUS_BYTES) hostClock.delay(0);
    shared.counters.count(this.#headerBytes, length, this.reads);
    return length;
  }
}

interface Shared {
  readonly controller: Controller;
  readonly counters: Counters;
  readonly empty: Uint8Array;
  closed: boolean;
}

/** Makes a bus of a controller, adding validation, filler, the transfer limit and statistics. */
export class ControllerBus implements Bus {
  readonly clock: Clock;
  readonly lines: Lines;
  readonly hz: number | undefined;
  readonly acquire: (() => void) | undefined;
  readonly release: (() => void) | undefined;
  readonly #shared: Shared;

  constructor(controller: Controller) {
    if (typeof controller?.execute !== "function") throw coded("EINVAL", "a controller needs execute()", TypeError);
    checkBusOptions(controller);
    checkInteger("lines", controller.lines ?? 1, 1, 8);
    checkInteger("sendLines", controller.sendLines ?? 1, 1, 8);
    if (controller.maxIdleClocks !== Infinity)
      checkInteger("maxIdleClocks", controller.maxIdleClocks ?? 0, 0, Infinity);
    this.clock = controller.clock ?? hostClock;
    this.lines = controller.lines ?? 1;
    this.hz = controller.hz;
    this.acquire = controller.acquire?.bind(controller);
    this.release = controller.release?.bind(controller);
    this.#shared = { controller, counters: new Counters(), empty: new Uint8Array(0), closed: false };
  }

  supports(operation: Operation): boolean {
    return this.#tryPrepare(operation) !== undefined;
  }

  prepare(operation: Operation): PreparedOperation {
    const prepared = this.#tryPrepare(operation);
    if (prepared) return prepared;
    const { command, protocol = "1S-1S-1S" } = operation;
    throw coded("ENOTSUP", `this bus cannot run command ${hex(command)}h as ${protocol}`);
  }

  preparePoll(condition: PollCondition): PreparedPoll | undefined {
    return this.#shared.controller.preparePoll?.(condition);
  }

  statistics(): BusStatistics {
    return this.#shared.counters.snapshot();
  }

  countTimeout(): void {
    this.#shared.counters.timeouts++;
  }

  close(): void {
    if (this.#shared.closed) return;
    this.#shared.closed = true;
    this.#shared.controller.close?.();
  }

  #tryPrepare(unchecked: Operation): PreparedOperation | undefined {
    const operation = checkOperation(unchecked);
    const { controller } = this.#shared;
    if (!this.#isWiredFor(operation) || controller.supports?.(operation) === false) return undefined;
    const frame = frameOf(operation, controller.maxIdleClocks ?? 0);
    if (!frame) return undefined;
    let room = Math.min((controller.maxTransfer ?? Infinity) - frame.header.length, NO_LIMIT);
    // Eight lines on both edges move two bytes a clock.
    if (bitsPerClock(operation.protocol, DATA) > 8) room -= room & 1;
    if (room < (operation.direction ? 1 : 0)) return undefined;
    return new PreparedFrame(frame, operation.direction ? room : 0, this.#shared);
  }

  #isWiredFor({
    protocol,
    commandBytes,
    addressBytes,
    modeClocks,
    dummyClocks,
    direction,
    maxHz,
  }: CheckedOperation): boolean {
    const { dtr, twoByteCommands, capsClock, sendLines = this.lines } = this.#shared.controller;
    if ((protocol.includes("D") && !dtr) || (commandBytes === 2 && !twoByteCommands)) return false;
    if (maxHz > 0 && (this.hz ?? 0) > maxHz && !capsClock) return false;
    if (linesOf(protocol, COMMAND) > sendLines) return false;
    if (addressBytes + modeClocks + dummyClocks > 0 && linesOf(protocol, ADDRESS) > sendLines) return false;
    return !direction || linesOf(protocol, DATA) <= (direction === "in" ? this.lines : sendLines);
  }
}
