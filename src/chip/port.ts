import { brownOut, coded, progress } from "../base/errors.js";
import type { Owning } from "../base/owning.js";
import type { Bus, PollCondition, PreparedOperation } from "../bus/bus.js";
import type { Operation, Protocol } from "../bus/operation.js";
import { preparePoll } from "../bus/poll.js";
import type { Facts, ReadyStatus } from "./facts.js";

export const SINGLE = "1S-1S-1S";
export const OCTAL_DTR = "8D-8D-8D";
export const WRITE_ENABLE = 0x06;
export const WRITE_DISABLE = 0x04;
export const READ_STATUS = 0x05;
export const READ_ID = 0x9f;
export const ENTER_4_BYTE = 0xb7;
export const WRITE_LATCH = 0x02;

/** Clears the lock of every block, on the chips that have such locks. Others ignore it. */
export const UNLOCK_ALL_BLOCKS = 0x98;

/**
 * No chip answers this, so a register that reads the same may be just floating lines. It ends in the same bits as 05h,
 * because they may hold their last level.
 */
export const NO_COMMAND = 0xa5;

/** Longer than any known chip takes to write a register; Infineon's take up to 2 s. */
export const REGISTER_TIMEOUT_US = 3_000_000;

/** Longer than any known idle chip takes to reset. */
const RESET_US = 400;

/** Longer than any known chip needs its reset pin held. */
const RESET_PULSE_US = 20;

/** An output wired to the chip's RESET# pin, such as an ECMA-419 Digital. Writing 0 resets the chip. */
export interface ResetPin {
  write(level: 0 | 1): void;
}

type OwnPort = Owning<
  Port,
  { chip: Readonly<Facts>; protocol: Protocol; extension: Port["extension"]; addressBytes: number }
>;

/**
 * Sends commands to the chip and reads its registers, in whatever protocol it is listening to. Vendor sequences are
 * written against this. The port changes its own fields, but for those whose comment names another owner.
 */
export class Port {
  readonly bus: Bus;
  readonly chip: Readonly<Facts>;
  readonly protocol: Protocol = SINGLE;
  /** The second command byte, in the octal modes that have one. */
  readonly extension: "repeat" | "invert" | undefined;
  /** How many address bytes the chip's present mode expects. Dedicated 4-byte opcodes take four regardless. */
  readonly addressBytes: number = 3;
  // Prepared once for each protocol, because every erase needs them, and so do many writes.
  #enable: PreparedOperation | undefined;
  #disable: PreparedOperation | undefined;
  #status: PreparedOperation | undefined;
  /** The read of one more status register is kept: the one that was used last. */
  #otherOpcode: number | undefined;
  #otherStatus!: PreparedOperation;
  /** A buffer for reading a status register. */
  readonly scratch = new Uint8Array(2);
  /** Quad enable is not known to be non-volatile, so a loss of power may clear it. Owner: nor/open/quad-enable.ts. */
  readonly mayForgetQuad: boolean = false;
  /** Quad enable is volatile, and the chip does not let it be read. Owner: nor/open/quad-enable.ts. */
  readonly isQuadUnreadable: boolean = false;
  /** Quad enable is known to be volatile, so a loss of power is sure to clear it. Owner: status-word.ts. */
  readonly isQuadVolatile: boolean = false;
  /** The status bit that `setCanary` has set, or 0. Owner: status-word.ts. */
  readonly canaryBit: number = 0;

  #die = -1;
  readonly #resetPin: ResetPin | undefined;

  constructor(bus: Bus, chip: Facts, resetPin?: ResetPin) {
    this.bus = bus;
    this.chip = chip;
    this.#resetPin = resetPin;
  }

  /** From now on, takes the chip to be this one. It sends nothing. */
  assumeChip(this: OwnPort, chip: Facts): void {
    this.chip = chip;
  }

  /** From now on, takes the chip to be in 3-byte or 4-byte mode. It sends nothing. */
  assumeAddressBytes(this: OwnPort, addressBytes: 3 | 4): void {
    this.addressBytes = addressBytes;
  }

  /** From now on, speaks this protocol. It sends nothing. */
  speak(this: OwnPort, protocol: Protocol, extension?: "repeat" | "invert"): void {
    if (protocol === this.protocol && extension === this.extension) return;
    this.#enable = this.#disable = this.#status = this.#otherOpcode = undefined;
    this.protocol = protocol;
    this.extension = extension;
  }

  /** Every operation is built here. */
  operation(
    opcode: number,
    direction?: "in" | "out",
    addressBytes = 0,
    dummyClocks = 0,
    protocol = this.protocol,
    modeClocks = 0,
  ): Operation {
    const { extension } = this;
    if (!extension) return { command: opcode, protocol, addressBytes, modeClocks, dummyClocks, direction };
    const command = (opcode << 8) | (extension === "invert" ? opcode ^ 0xff : opcode);
    return { command, commandBytes: 2, protocol, addressBytes, modeClocks, dummyClocks, direction };
  }

  /** Prepares a command without data. */
  prepare(opcode: number, addressBytes = 0): PreparedOperation {
    // Each field that is left out saves a board some microseconds.
    const isPlain = this.protocol === SINGLE;
    return this.bus.prepare(
      isPlain ? { command: opcode, addressBytes } : this.operation(opcode, undefined, addressBytes),
    );
  }

  get enable(): PreparedOperation {
    return (this.#enable ??= this.prepare(WRITE_ENABLE));
  }

  /** Sends a command that has neither address nor data. */
  command(opcode: number): void {
    if (opcode === WRITE_ENABLE) this.enable.run(0);
    else if (opcode === WRITE_DISABLE) (this.#disable ??= this.prepare(opcode)).run(0);
    else this.prepare(opcode).run(0);
  }

  /** Reads into a new buffer, in as many chip selects as an addressed command needs. */
  read(opcode: number, length: number, addressBytes = 0, address = 0, dummyClocks = 0): Uint8Array {
    return readAll(
      this.bus.prepare(this.operation(opcode, "in", addressBytes, dummyClocks)),
      address,
      length,
      addressBytes > 0,
    );
  }

  /** Sends a command with data, in one chip select. */
  write(opcode: number, data: ArrayLike<number>, addressBytes = 0, address = 0): void {
    const prepared = this.bus.prepare(this.operation(opcode, "out", addressBytes));
    if (data.length > prepared.maxLength) throw tooLong();
    prepared.run(address, new Uint8Array(data), 0, data.length);
  }

  /** Enables writing and writes a register. It does not wait. */
  enableAndWrite(opcode: number, data: ArrayLike<number>, addressBytes = 0, address = 0): void {
    this.command(WRITE_ENABLE);
    this.write(opcode, data, addressBytes, address);
  }

  /** Sends a command that needs a write enable, waits for it, and clears the latch in case the chip ignored it. */
  runEnabled(opcode: number): void {
    this.command(WRITE_ENABLE);
    this.command(opcode);
    this.wait();
    this.command(WRITE_DISABLE);
  }

  /**
   * The read of a status register. In the octal modes it has a longer header. In 8D-8D-8D it brings two bytes, of which
   * the first counts. In 4-4-4 the second counts, because some chips send a dummy byte first and the rest repeat.
   */
  #statusRead(opcode: number, isAddressed: boolean): PreparedOperation {
    const isUsual = opcode === READ_STATUS && !isAddressed;
    if (isUsual && this.#status) return this.#status;
    if (!isAddressed && opcode === this.#otherOpcode) return this.#otherStatus;
    const octal = this.protocol[0] === "8" ? this.chip.octal : undefined;
    const addressBytes = isAddressed ? 4 : octal?.statusAddressBytes;
    const read = this.bus.prepare(this.operation(opcode, "in", addressBytes, octal?.statusDummyCycles));
    if (isUsual) this.#status = read;
    else if (!isAddressed) {
      this.#otherOpcode = opcode;
      this.#otherStatus = read;
    }
    return read;
  }

  /** How to wait on a status register. */
  condition({ opcode, mask, expected, errorMask, offset }: ReadyStatus): PollCondition {
    const status = this.#statusRead(opcode, offset !== undefined);
    const shift = this.protocol === OCTAL_DTR ? 8 : 0;
    const bytes = this.protocol === SINGLE ? 1 : 2;
    return { status, bytes, mask: mask << shift, expected: expected << shift, errorMask: errorMask << shift };
  }

  /** Reads a one-byte status register. Only some take an address. */
  status(opcode = READ_STATUS, address?: number): number {
    const { protocol, scratch } = this;
    const length = protocol === SINGLE ? 1 : 2;
    if (this.#statusRead(opcode, address !== undefined).run(address ?? 0, scratch, 0, length) < length) throw tooLong();
    return scratch[protocol === OCTAL_DTR ? 0 : length - 1];
  }

  /** Makes a die the one that answers, on a chip that has a command for that. */
  selectDie(die: number): void {
    const opcode = this.chip.dies?.selectOpcode;
    if (!opcode || die === this.#die) return;
    this.write(opcode, [die]);
    this.#die = die;
  }

  /** Selects the present die once more, in case the chip has forgotten it. */
  repeatDie(): void {
    const die = this.#die;
    this.#die = -1;
    if (die >= 0) this.selectDie(die);
  }

  /** Clears the write latch, and throws `EBROWNOUT` if a loss of power has done so first. */
  checkLatchKept(): void {
    const status = this.status();
    this.command(WRITE_DISABLE);
    if ((status & 3) !== WRITE_LATCH) throw brownOut();
  }

  /** Runs `task` for each die, from the last to the first, with the die's first address. */
  forEachDie(task: (start: number) => void): void {
    const { dies, sizeBytes } = this.chip;
    for (let die = dies ? Math.ceil(sizeBytes / dies.sizeBytes) - 1 : 0; die >= 0; die--) {
      this.selectDie(die);
      task(die * (dies?.sizeBytes ?? 0));
    }
  }

  /** Waits for a register write or some other short job to end. */
  wait(): void {
    const { ready, dies } = this.chip;
    // Volatile writes take no time.
    if (!dies && (this.status(ready.opcode) & ready.mask) === ready.expected) return;
    const poll = preparePoll(this.bus, this.condition(ready));
    const waitFor = (start: number): void => {
      poll.run(ready.offset === undefined ? 0 : start + ready.offset, 0, 100, REGISTER_TIMEOUT_US);
    };
    if (dies?.separate) waitFor(0);
    else this.forEachDie(waitFor);
  }

  /** Whether the write latch sets and clears, which shows that a chip hears and answers in this protocol. */
  latchResponds(): boolean {
    this.command(WRITE_ENABLE);
    const enabled = this.status();
    this.command(WRITE_DISABLE);
    return (enabled & 3) === WRITE_LATCH && this.status() === enabled - WRITE_LATCH;
  }

  /** Resets an idle chip, which then listens on one line. */
  reset(): void {
    const { clock } = this.bus;
    if (this.chip.softReset === "f0") {
      this.command(0xf0);
    } else {
      this.command(0x66);
      this.command(0x99);
    }
    if (this.#resetPin) {
      this.#resetPin.write(0);
      clock.delay(RESET_PULSE_US);
      this.#resetPin.write(1);
    }
    this.speak(SINGLE);
    this.#die = -1;
    clock.delay(RESET_US);
  }
}

function tooLong(): Error {
  return coded("ENOTSUP", "the bus's transfer limit is too small for this chip's registers");
}

/**
 * Reads `length` bytes into a new buffer. Only an `addressed` operation can go on where a transfer limit stopped it.
 */
export function readAll(prepared: PreparedOperation, address: number, length: number, addressed = true): Uint8Array {
  if (!addressed && length > prepared.maxLength) throw tooLong();
  const bytes = new Uint8Array(length);
  for (let done = 0; done < length;) done += progress(prepared.run(address + done, bytes, done, length - done));
  return bytes;
}
