import { checkType, coded } from "../base/errors.js";

/** How many data lines a phase uses, or a board has wired. */
export type Lines = 1 | 2 | 4 | 8;

type Phase = `${Lines}${"S" | "D"}`;

/**
 * The lines and rate (Single, or Double: both clock edges) of the command, address and data phases, as JESD216 writes
 * them: `"1S-4S-4S"`. Mode bits and dummy clocks travel like the address.
 */
export type Protocol = `${Phase}-${Phase}-${Phase}`;

/** One chip select, without its address and data: command, address, mode bits, dummy clocks, data, in that order. */
export interface Operation {
  /** Sent high byte first. */
  readonly command: number;
  /** 1 (the default) or 2. */
  readonly commandBytes?: number;
  /** Defaults to `"1S-1S-1S"`. */
  readonly protocol?: Protocol;
  /** 0 (the default) to 4, sent high byte first. */
  readonly addressBytes?: number;
  /** Clocks after the address in which the host must drive `modeBits`. */
  readonly modeClocks?: number;
  /** A byte, sent from its top bit and followed by ones. The default, FFh, keeps chips out of continuous read. */
  readonly modeBits?: number;
  /** Clocks after the mode bits in which the chip ignores the lines. */
  readonly dummyClocks?: number;
  /** Which way the data goes, seen from the host. Absent if there is none. */
  readonly direction?: "in" | "out" | undefined;
  /** The fastest clock that the chip allows for this operation; 0 (the default) sets no cap. */
  readonly maxHz?: number;
}

/** An operation with every default filled in. */
export type CheckedOperation = Required<Omit<Operation, "direction">> & Pick<Operation, "direction">;

/** Where each phase starts in a protocol's name. */
export const COMMAND = 0;
export const ADDRESS = 3;
export const DATA = 6;

export const linesOf = (protocol: Protocol, phase: number): number => protocol.charCodeAt(phase) - 48;

export const bitsPerClock = (protocol: Protocol, phase: number): number =>
  linesOf(protocol, phase) * (protocol[phase + 1] === "D" ? 2 : 1);

function isProtocol(text: string): boolean {
  if (typeof text !== "string" || text.length !== 8 || text[2] !== "-" || text[5] !== "-") return false;
  for (let phase = COMMAND; phase <= DATA; phase += 3) {
    if (!"1248".includes(text[phase]) || !"SD".includes(text[phase + 1])) return false;
  }
  return true;
}

const within = (value: number, min: number, max: number): boolean =>
  typeof value === "number" && value >= min && value <= max && value >>> 0 === value;

/** Fills in the defaults. An operation that no bus could ever run is `EMALFORMED`. */
export function checkOperation(operation: Operation): CheckedOperation {
  if (!operation) checkType("the operation", operation, "object");
  const { command, commandBytes = 1, protocol = "1S-1S-1S", addressBytes = 0, direction } = operation;
  const { modeClocks = 0, modeBits = 0xff, dummyClocks = 0, maxHz = 0 } = operation;
  let field: string | undefined;
  if (!within(commandBytes, 1, 2)) field = "commandBytes";
  else if (!within(command, 0, commandBytes === 1 ? 0xff : 0xffff)) field = "command";
  else if (!isProtocol(protocol)) field = "protocol";
  else if (!within(addressBytes, 0, 4)) field = "addressBytes";
  else if (!within(modeClocks, 0, 8)) field = "modeClocks";
  else if (!within(modeBits, 0, 0xff)) field = "modeBits";
  else if (!within(dummyClocks, 0, 64)) field = "dummyClocks";
  else if (direction !== undefined && direction !== "in" && direction !== "out") field = "direction";
  else if (!within(maxHz, 0, 0x7fffffff)) field = "maxHz";
  if (field) throw coded("EMALFORMED", `the operation's ${field} is not valid`, RangeError);
  return { command, commandBytes, protocol, addressBytes, modeClocks, modeBits, dummyClocks, direction, maxHz };
}
