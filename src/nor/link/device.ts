// link/ is the bottom of the driver: the state of an open chip, and how addresses and reads reach it. It imports no
// other folder of nor/, and never changes a `Device`. Read this file first.
//
// A `Device` is state: it sends nothing to the chip. Each field that changes has one owner: the only file that may assign
// it, which says so with the type `Owning`. Other files read the field, and call the owner's functions to change it.
import type { PreparedOperation, PreparedRead } from "../../bus/bus.js";
import type { BlockLocks, Parameters } from "../../chip/parameters.js";
import type { Port } from "../../chip/port.js";
import type { SfdpCopy } from "../../sfdp/space.js";
import type { Addressing } from "./addressing.js";
import type { PreparedChanges, RunningErase } from "./change-state.js";
import type { Route } from "./routes.js";
import { UNWATCHED, type Watch } from "./watch.js";

// The states that the driver takes the chip to be in. They are numbers, because XS is slow to compare strings.

/** Set up for the route, and ready for reads and writes. */
export const ACTIVE = 0;

/** As after power-on, so that a boot ROM could read it: awake, on one line and with its first addressing. */
export const PARKED = 1;

/** Parked, and in deep power-down. */
export const ASLEEP = 2;

/** Something failed, and the chip may be in any state. It is recovered before its next use. */
export const LOST = 3;

export type DeviceState = typeof ACTIVE | typeof PARKED | typeof ASLEEP | typeof LOST;

/** What the chip said of itself when it was opened. */
export interface Identity {
  /** All the ID bytes that were read, in hexadecimal. */
  readonly id: string;
  readonly vendor: string | undefined;
  /** Copied before any change of mode, after which the tables may be unreadable. */
  readonly sfdp: SfdpCopy | undefined;
  /** What is wrong with the tables, if anything is. */
  readonly sfdpFault: string | undefined;
}

/** The options of `SpiNorOptions` that still matter once the chip is open. */
interface LastingOptions {
  readonly verify?: boolean;
  readonly statefulModes?: boolean;
  readonly restoreWhenIdle?: boolean;
  readonly keepLocked?: boolean;
}

const BUFFER_BYTES = 256;

/** An open chip: what it is, what state it is in, and the operations prepared for it. */
export class Device {
  // Fixed when the chip is opened. XS searches an object's properties in order, so the busiest groups come first.
  readonly port: Port;
  /** Later only open/negotiate.ts changes it: it adds notes, and strikes off a program command that fails. */
  readonly chip: Readonly<Parameters>;
  readonly addressing: Addressing;

  // Owner: change/erase.ts.
  /** The erase command that the chip is working on. */
  readonly erasing: RunningErase | undefined;

  // Owner: open/transitions.ts.
  readonly state: DeviceState = PARKED;
  readonly watch: Watch = UNWATCHED;
  /** The read of the route that was last entered. */
  readonly read!: PreparedOperation;
  /** That read and its check for a brown-out in one call, if addresses in the first window need nothing set first. */
  readonly directRead: PreparedRead | undefined;
  readonly prepared!: PreparedChanges;
  /** The chip has refused to enable quad. It is not asked again, because each try could cost a non-volatile write. */
  readonly refusesQuad: boolean = false;
  /** How long an abandoned erase may still keep the chip busy. */
  readonly busyForUs: number = 0;

  // Owner: open/negotiate.ts.
  /** The route in use. */
  readonly route!: Route;
  /** The chosen route, while only blank data has tested it. The plain one is used until real data can test it. */
  readonly unproven: Route | undefined;
  /** Whether the chip takes as many address bytes as it is sent. Kept for a memory without erase, once data shows it. */
  readonly isWidthRight: boolean | undefined;
  /** Why a wider route failed, if the board looks to be at fault. */
  readonly wiringFault: string | undefined;

  // Owner: open/activate.ts.
  /** A program or erase has been asked for. Only from then on is a canary bit set to show a loss of power. */
  readonly hasChanged: boolean = false;

  // Owner: change/enable-and-wait.ts.
  /** How many waits in a row have ended with no answer from the status register. */
  readonly silences: number = 0;

  // Owner: features/protection.ts.
  /** The protection bits that the application last asked for, to set again on a chip that forgets them. */
  readonly lastLock: { readonly mask: number; readonly bits: number } | undefined;
  /** Repeats what the application has asked of the locks that a reset or a loss of power sets again. */
  readonly restoreLocks: (() => void) | undefined;

  // Owner: change/locks.ts.
  /** The chip's block locks, once they have been seen to be in force. */
  readonly blockLocks: BlockLocks | undefined;

  // Fixed, and seldom read.
  readonly identity: Identity;
  readonly options: LastingOptions;

  // Buffers, each made when it is first needed. They carry nothing from one use to the next.
  #readBack: Uint8Array | undefined;
  #blankCheck: Uint8Array | undefined;
  #oddEnds: Uint8Array | undefined;

  constructor(port: Port, chip: Parameters, addressing: Addressing, identity: Identity, options: LastingOptions) {
    this.port = port;
    this.chip = chip;
    this.addressing = addressing;
    this.identity = identity;
    this.options = options;
  }

  /** A buffer for checking what was written. */
  get readBack(): Uint8Array {
    return (this.#readBack ??= new Uint8Array(BUFFER_BYTES));
  }

  /** A buffer for checking what was erased. It is larger, because on some chips every erase is checked. */
  get blankCheck(): Uint8Array {
    return (this.#blankCheck ??= new Uint8Array(4 * BUFFER_BYTES));
  }

  /** A buffer of a page or more. 8D-8D-8D moves pairs of bytes, so a transfer with an odd end is widened in it. */
  get oddEnds(): Uint8Array {
    return (this.#oddEnds ??= new Uint8Array(Math.max(BUFFER_BYTES, this.chip.pageSize)));
  }
}
