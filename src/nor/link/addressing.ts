import { brownOut, coded } from "../../base/errors.js";
import { findDifference, findOther } from "../../base/kernels/index.js";
import { type AddressScheme, type Command, THREE_BYTE_LIMIT, TWO_BYTE_LIMIT } from "../../chip/facts.js";
import type { Parameters } from "../../chip/parameters.js";
import {
  ENTER_4_BYTE,
  OCTAL_DTR,
  type Port,
  SINGLE,
  WRITE_DISABLE,
  WRITE_ENABLE,
  WRITE_LATCH,
} from "../../chip/port.js";

const EXIT_4_BYTE = 0xe9;
const READ_BANK = 0x16;
const WRITE_BANK = 0x17;
const BANK_4_BYTE_MODE = 0x80;
const READ_EXTENDED = 0xc8;
const WRITE_EXTENDED = 0xc5;
const READ_NONVOLATILE = 0xb5;
const WRITE_NONVOLATILE = 0xb1;

function hasFourByteOpcodes({ reads, fastRead, programs, eraseTypes }: Parameters): boolean {
  const erases = eraseTypes.length === 0 || eraseTypes.some(({ opcode4B }) => opcode4B);
  return Boolean((reads[SINGLE]?.opcode4B ?? fastRead?.opcode4B) && programs[SINGLE]?.opcode4B && erases);
}

/**
 * F-RAM, MRAM and EEPROM of 64 KiB or less take two address bytes. But an application may describe only the start of a
 * larger one. To that, each next two-byte address is 256 bytes on, and not one, which any data in the range shows.
 */
function smallMemoryScheme(port: Port): AddressScheme {
  const { name, sizeBytes } = port.chip;
  if (sizeBytes <= 512)
    throw coded("ENOTSUP", `${name} is so small that it takes one address byte; if it takes more, set "addressing"`);
  const read = port.bus.prepare(port.operation(0x03, "in", 2));
  const length = Math.min(258, read.maxLength);
  const bytes = new Uint8Array(2 * length);
  // The last address comes first, since a read from it runs on into the first bytes of either kind.
  read.run(0xffff, bytes, length, length);
  for (let address = 0; address <= sizeBytes / 256; address++) {
    const at = (address % 2) * length;
    read.run(address, bytes, at, length);
    if (findDifference(bytes, length - at + 1, bytes, at, length - 1) >= 0) return "3-byte";
    if (findOther(bytes[at], bytes, at, length) >= 0) break;
  }
  return "2-byte";
}

/** Prefers what leaves no state in the chip, and never chooses to write a non-volatile bit. */
function chooseScheme(port: Port): AddressScheme {
  const { chip } = port;
  const methods = chip.fourByteMethods;
  const isLarge = chip.sizeBytes > THREE_BYTE_LIMIT;
  if ((isLarge || methods.length > 0 || chip.octal) && hasFourByteOpcodes(chip)) return "opcodes";
  if (methods.includes("always")) return "4-byte";
  if (chip.sizeBytes <= TWO_BYTE_LIMIT && chip.eraseTypes.length === 0) return smallMemoryScheme(port);
  if (!isLarge) return port.addressBytes === 4 ? "4-byte" : "3-byte";
  if (methods.includes("command")) return "command";
  if (methods.includes("bank")) return "register";
  if (methods.includes("extended")) return "extended";
  if (methods.includes("nonvolatile") && port.read(READ_NONVOLATILE, 2)[0] & 1) return "4-byte";
  return "3-byte";
}

/** The scheme that the application or the part table asks for, or else the best one. */
export function schemeFor(port: Port): AddressScheme {
  const { chip } = port;
  const scheme = chip.addressing ?? chooseScheme(port);
  if (!" 2-byte 3-byte 4-byte opcodes command register nonvolatile extended bank ".includes(` ${scheme} `)) {
    throw coded("EINVAL", `"${scheme}" is not an addressing scheme`, RangeError);
  }
  if (scheme === "2-byte" && chip.sizeBytes > TWO_BYTE_LIMIT)
    throw coded("EINVAL", "two address bytes reach only 64 KiB", RangeError);
  if (scheme === "opcodes" && !hasFourByteOpcodes(chip)) throw coded("ENOTSUP", `${chip.name} has no 4-byte opcodes`);
  return scheme;
}

/** Gets addresses to the chip: how many bytes, which opcodes, and which mode, bank or die has to be set first. */
export class Addressing {
  readonly scheme: AddressScheme;
  readonly bytes: number;
  /** The size of a bank, a die or else the chip. No operation crosses a multiple of it. */
  readonly window: number;
  /** Addresses in the first window go out as they are, with nothing to set first. */
  readonly isDirect: boolean;
  /** It relies on a volatile setting, so after a loss of power the same addresses would reach other places. */
  readonly isVolatile: boolean;
  readonly #port: Port;
  /** The chip powers up in 4-byte mode, and the scheme has three bytes. */
  readonly #startsWide: boolean;
  readonly #isBanked: boolean;
  #bank = -1;
  /** 4-byte mode has been entered by command, for the scheme or for one die erase. */
  #isInMode = false;

  constructor(port: Port, scheme: AddressScheme) {
    const { chip } = port;
    if (scheme === "4-byte") port.assumeAddressBytes(4);
    this.scheme = scheme;
    this.#port = port;
    this.#isBanked = scheme === "extended" || scheme === "bank";
    this.bytes = scheme === "2-byte" ? 2 : scheme === "3-byte" || this.#isBanked ? 3 : 4;
    this.window = Math.min(
      chip.sizeBytes,
      this.#isBanked ? THREE_BYTE_LIMIT : (chip.dies?.sizeBytes ?? chip.sizeBytes),
    );
    this.isDirect = !this.#isBanked && !chip.dies?.selectOpcode && !chip.toChipAddress;
    this.#startsWide = this.bytes === 3 && port.addressBytes === 4;
    this.isVolatile =
      this.#isBanked || this.#startsWide || scheme === "command" || scheme === "register" || !!chip.dies?.separate;
  }

  /** As `isVolatile`, but for programs and erases, which may also rely on a 4-byte mode that reads do not need. */
  get isVolatileForChanges(): boolean {
    return this.isVolatile || this.#isInMode;
  }

  /**
   * Sends the die and the mode again. The bank is read and checked instead, since writing it clears the write latch.
   */
  #restate(): void {
    const port = this.#port;
    port.repeatDie();
    if (this.#isInMode || this.#startsWide) port.command(this.#isInMode ? ENTER_4_BYTE : EXIT_4_BYTE);
    if (this.#bank > 0 && this.#readBank() !== this.#bank) throw brownOut();
  }

  /**
   * Sets the write latch, and then sends the addressing again. If the latch is still set later, so is the addressing.
   */
  latch(): void {
    const port = this.#port;
    for (let tries = 0; tries < 2; tries++) {
      port.enable.run(0);
      this.#restate();
      if (port.status() & WRITE_LATCH) return;
    }
    // On this chip a change of mode clears the latch.
    port.enable.run(0);
  }

  /** Sends the addressing again, since the chip may have lost it after `enter`. */
  repeat(): void {
    const port = this.#port;
    if (!this.isVolatileForChanges || port.protocol === OCTAL_DTR) return;
    const repeat = (): void => {
      port.enable.run(0);
      this.#restate();
      port.command(WRITE_DISABLE);
    };
    if (port.chip.dies?.separate) port.forEachDie(repeat);
    else repeat();
  }

  /** The form of a command that this scheme uses, if the chip has it. */
  opcodeOf(command: Command | undefined): number | undefined {
    return this.scheme === "opcodes" ? command?.opcode4B : command?.opcode;
  }

  /** Sets the die and bank that hold `address`, and returns what to send. It comes before any write enable. */
  select(address: number): number {
    if (this.isDirect) return address;
    const { dies, toChipAddress } = this.#port.chip;
    if (dies) this.#port.selectDie(Math.floor(address / dies.sizeBytes));
    if (dies?.separate) address %= dies.sizeBytes;
    if (!this.#isBanked) return toChipAddress ? toChipAddress(address) : address;
    this.#setBank(Math.floor(address / THREE_BYTE_LIMIT));
    return address % THREE_BYTE_LIMIT;
  }

  /** Takes a chip from its power-on state to this scheme. */
  enter(): void {
    const port = this.#port;
    const { scheme } = this;
    this.#bank = -1;
    if (scheme === "command" || port.chip.needs4ByteMode) {
      this.setMode(true);
    } else if (scheme === "register") {
      this.#setBank(BANK_4_BYTE_MODE);
      port.assumeAddressBytes(4);
    } else if (scheme === "nonvolatile") {
      this.#setNonvolatileBit();
    } else if (this.bytes === 3 && port.chip.fourByteMethods.includes("command") && !port.chip.resetLeaves4Byte) {
      // A chip without a soft reset may still be in 4-byte mode, where it would ignore the bank.
      this.setMode(false);
    }
  }

  /** Undoes `enter` and `select`, so that a plain 03h reads address 0. */
  leave(): void {
    const port = this.#port;
    const { scheme } = this;
    port.selectDie(0);
    // A write enable reaches every die, and only the one that writes clears it.
    if (port.chip.dies) port.command(WRITE_DISABLE);
    if (scheme === "command" || port.chip.needs4ByteMode || this.#isInMode) {
      this.setMode(false);
    } else if (this.#isBanked || scheme === "register") {
      this.#setBank(0);
      port.assumeAddressBytes(3);
    }
  }

  /** Enters or leaves 4-byte mode by command. Some chips ignore these without a write enable. */
  setMode(fourBytes: boolean): void {
    const port = this.#port;
    this.#isInMode ||= fourBytes;
    if (!fourBytes && port.chip.resetLeaves4Byte) {
      port.reset();
    } else {
      port.command(WRITE_ENABLE);
      port.command(fourBytes ? ENTER_4_BYTE : EXIT_4_BYTE);
      // Winbond's chips leave the top byte of the last 4-byte address in the extended address register.
      if (!fourBytes && port.chip.fourByteMethods.includes("extended")) port.enableAndWrite(WRITE_EXTENDED, [0]);
      port.command(WRITE_DISABLE);
    }
    port.assumeAddressBytes(fourBytes ? 4 : 3);
    this.#isInMode = fourBytes;
  }

  #readBank(): number {
    return this.#port.status(this.scheme === "extended" ? READ_EXTENDED : READ_BANK);
  }

  #setBank(bank: number): void {
    if (bank === this.#bank) return;
    const port = this.#port;
    const isExtended = this.scheme === "extended";
    this.#bank = -1;
    if (isExtended) {
      port.enableAndWrite(WRITE_EXTENDED, [bank]);
      port.command(WRITE_DISABLE);
    } else {
      port.write(WRITE_BANK, [bank]);
    }
    if (this.#readBank() !== bank) throw this.ignored();
    this.#bank = bank;
  }

  #setNonvolatileBit(): void {
    const port = this.#port;
    const configuration = port.read(READ_NONVOLATILE, 2);
    if (!(configuration[0] & 1)) {
      configuration[0] |= 1;
      port.enableAndWrite(WRITE_NONVOLATILE, configuration);
      port.wait();
      // The bit is taken up at a reset.
      port.reset();
      if (!(port.read(READ_NONVOLATILE, 2)[0] & 1)) throw this.ignored();
    }
    port.assumeAddressBytes(4);
  }

  /** The error for a chip that does not follow this scheme, whose addresses would go astray. */
  ignored(): Error {
    return coded(
      "EIGNORED",
      `${this.#port.chip.name} ignores "${this.scheme}" addressing: it takes another number of address bytes; override it with another scheme`,
    );
  }
}
