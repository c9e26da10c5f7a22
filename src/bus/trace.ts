import { type ByteBuffer, bytesOf, hex } from "../base/bytes.js";
import { checkType, coded, messageOf, textOf } from "../base/errors.js";
import { toHex } from "../base/kernels/index.js";
import type { Bus, PreparedOperation } from "./bus.js";
import { checkOperation, type CheckedOperation } from "./operation.js";

const BYTES_SHOWN = 16;

function describe(operation: CheckedOperation, address: number): string {
  const { protocol, command, commandBytes, addressBytes, modeClocks, modeBits, dummyClocks } = operation;
  let text = `${protocol} ${hex(command, commandBytes * 2)}`;
  if (addressBytes > 0) text += ` @${typeof address === "number" ? hex(address, addressBytes * 2) : textOf(address)}`;
  if (modeClocks > 0) text += ` mode ${hex(modeBits)}/${modeClocks}`;
  return dummyClocks > 0 ? `${text} dummy ${dummyClocks}` : text;
}

function describeData(direction: string, buffer: ByteBuffer, offset: number, length: number): string {
  const shown = toHex(bytesOf(buffer), offset, Math.min(length, BYTES_SHOWN));
  return ` ${direction} ${length}: ${shown}${length > BYTES_SHOWN ? "..." : ""}`;
}

function traced(
  prepared: PreparedOperation,
  operation: CheckedOperation,
  print: (line: string) => void,
): PreparedOperation {
  return {
    reads: prepared.reads,
    maxLength: prepared.maxLength,
    run(address, buffer, offset = 0, length = 0): number {
      let outcome = "";
      try {
        const moved = prepared.run(address, buffer, offset, length);
        if (buffer && operation.direction) outcome = describeData(operation.direction, buffer, offset, moved);
        return moved;
      } catch (error) {
        outcome = ` failed: ${messageOf(error)}`;
        throw error;
      } finally {
        print(describe(operation, address) + outcome);
      }
    },
  };
}

/**
 * Wraps a bus so that it prints a line for each operation, such as `1S-4S-4S eb @001000 mode ff/2 dummy 4 in 2: 55aa`.
 * It offers no offloads, so that every operation shows.
 */
export function traceBus(bus: Bus, print: (line: string) => void): Bus {
  if (typeof bus?.prepare !== "function") throw coded("EINVAL", "traceBus needs a bus", TypeError);
  checkType("print", print, "function");
  return {
    clock: bus.clock,
    lines: bus.lines,
    hz: bus.hz,
    supports: (operation) => bus.supports(operation),
    prepare: (operation) => traced(bus.prepare(operation), checkOperation(operation), print),
    acquire: bus.acquire?.bind(bus),
    release: bus.release?.bind(bus),
    statistics: bus.statistics?.bind(bus),
    countTimeout: bus.countTimeout?.bind(bus),
    close: bus.close?.bind(bus),
  };
}
