import type { Protocol } from "../../bus/operation.js";

/** The lines and rate on which the chip expects opcodes. */
export type Mode = "1S" | "2S" | "4S" | "8S" | "8D";

export const MODES: readonly Mode[] = Object.freeze(["1S", "2S", "4S", "8S", "8D"]);

/** What lies between a command's opcode and its data. */
export interface Shape {
  /** `"mode"` is 3 or 4, as the address mode says. */
  readonly addressBytes?: number | "mode";
  readonly modeClocks?: number;
  readonly dummyClocks?: number | ((address: number) => number);
}

/** One opcode in one mode. */
export interface ChipCommand extends Shape {
  readonly name: string;
  /** By default every phase travels as the opcode does. */
  readonly protocol?: Protocol;
  /** The address is one of the array, so the bank applies and it picks the die. Ignoring such a command loses data. */
  readonly array?: boolean;
  /** A register read, which a driver may try in several shapes to learn the chip's state. */
  readonly probe?: boolean;
  readonly whileBusy?: boolean;
  readonly needsLatch?: boolean;
  /** It runs even if more clocks follow. */
  readonly lenient?: boolean;
  /** It takes at least one byte of data. */
  readonly takesData?: boolean;
  maxHz?(): number;
  /** The byte that the chip sends at `index`. */
  output?(address: number, index: number): number;
  /** The same for many bytes at once. */
  outputMany?(address: number, index: number, into: Uint8Array, offset: number, length: number): void;
  /** Called after a read, with the number of bytes that the host took. */
  afterOutput?(address: number, length: number): void;
  /** Called when chip select rises after a whole command. */
  run?(address: number, data: Uint8Array): void;
}
