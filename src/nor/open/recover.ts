// The MCU resets and the chip does not, so the chip may be in any state when the driver first meets it. Nothing can
// tell which, so the commands that leave each state are all sent, in an order that lets a running erase finish.
import { toHex } from "../../base/kernels/index.js";
import type { Protocol } from "../../bus/operation.js";
import { preparePoll } from "../../bus/poll.js";
import { BUSY_BIT, type ReadyStatus, UNKNOWN_CHIP } from "../../chip/facts.js";
import { vendorOf } from "../../chip/lookup.js";
import { NO_COMMAND, OCTAL_DTR, type Port, READ_ID, SINGLE, WRITE_DISABLE } from "../../chip/port.js";
import { vendors } from "../../parts/vendors.js";
import { noChip } from "./diagnose.js";

const WAKE = 0xab;
const WAKE_US = 500;
const RESUME_OPCODES = Object.freeze([0x7a, 0xd0, 0x30]);
const RESUME_US = 50;
const CONTINUATION = 0x7f;

/**
 * The wait before the last try. It covers a chip that is still powering up, or writing a status register that reads FFh
 * meanwhile.
 */
const LAST_CHANCE_US = 50_000;

/**
 * FFh, then more ones, ends a continuous read. The shortest goes first, to end before the chip drives the lines. A quad
 * read with four address bytes needs ten clocks, which only a bus that makes dummy clocks can give exactly.
 */
const CONTINUOUS_READ_EXITS = Object.freeze(
  [8, 10, 16, 24, 40].map((clocks) =>
    Object.freeze({
      command: 0xff,
      addressBytes: (clocks >> 3) - 1,
      dummyClocks: clocks & 7,
      ones: 256 ** ((clocks >> 3) - 1) - 1,
    }),
  ),
);

const WIDE_PROTOCOLS: readonly Protocol[] = Object.freeze(["4S-4S-4S", "2S-2S-2S", OCTAL_DTR, "8S-8S-8S"]);
const EXTENSIONS = Object.freeze([undefined, "invert", "repeat"] as const);

/** Reads the ID bytes in hexadecimal: 6, or 12 if they start with continuation codes, or what the bus allows. */
export function readId(port: Port): string {
  const read = port.bus.prepare(port.operation(READ_ID, "in"));
  const bytes = new Uint8Array(12);
  let length = read.run(0, bytes, 0, 6);
  if (bytes[0] === CONTINUATION) length = read.run(0, bytes, 0, 12);
  return toHex(bytes, 0, length);
}

/** Whether an ID can have come from a chip, and not from a line that floats or is stuck. */
export const isPlausible = (id: string): boolean =>
  !id.startsWith("00") && !id.startsWith("ff") && id.slice(2) !== id.slice(0, -2);

function readStableId(port: Port): string | undefined {
  const id = readId(port);
  return isPlausible(id) && readId(port) === id ? id : undefined;
}

/** Waits if the chip says that it is busy. A silent chip looks busy too, and is not waited for. */
function waitUntilIdle(port: Port, timeoutUs: number, ready: ReadyStatus = BUSY_BIT): void {
  const status = port.status(ready.opcode, ready.offset);
  if (status === 0xff || (status & ready.mask) === ready.expected || port.status(NO_COMMAND) === status) return;
  // After a failure, Infineon's chips stay busy until one of these clears the error. A chip at work ignores them.
  if (status & 0x60 && ready.mask === BUSY_BIT.mask) {
    port.command(0x30);
    port.command(0x82);
  }
  preparePoll(port.bus, port.condition(ready)).run(ready.offset ?? 0, 0, 1000, timeoutUs);
}

/** Lets a running erase or program finish, which a reset would abort, and ends auto-increment programming. */
function letWorkFinish(port: Port, timeoutUs: number): void {
  waitUntilIdle(port, timeoutUs);
  port.command(WRITE_DISABLE);
}

/** Lets a suspended erase finish, with the first `count` of the resume commands. */
function resume(port: Port, timeoutUs: number, count = RESUME_OPCODES.length): void {
  for (let index = 0; index < count; index++) port.command(RESUME_OPCODES[index]);
  port.bus.clock.delay(RESUME_US);
  waitUntilIdle(port, timeoutUs);
}

/**
 * Returns the ID of a chip that answers on one line, once it is idle. It has to answer before it is told to resume:
 * Micron's chips in 2-2-2 take 30h for a read of their ID, and drive the lines against the rest of it.
 */
function greet(port: Port, timeoutUs: number): string | undefined {
  letWorkFinish(port, timeoutUs);
  const id = readStableId(port);
  // Some chips have no ID, ship with a bad one, or keep it to themselves while they are suspended.
  if (!id && !port.latchResponds()) return undefined;
  resume(port, timeoutUs);
  return id ?? readId(port);
}

function wake(port: Port): void {
  port.command(WAKE);
  port.bus.clock.delay(WAKE_US);
}

/** Brings back a chip that listens on several lines. Returns its ID as soon as it answers on one. */
function leaveWideModes(port: Port, timeoutUs: number): string | undefined {
  for (const protocol of WIDE_PROTOCOLS) {
    for (const extension of EXTENSIONS) {
      if (extension ? protocol[0] !== "8" : protocol === OCTAL_DTR) continue;
      port.speak(protocol, extension);
      // Eight clocks before the data suit every chip that repeats its command.
      const statusDummyCycles = protocol === OCTAL_DTR && extension === "repeat" ? 6 : 4;
      port.assumeChip({
        ...UNKNOWN_CHIP,
        octal: {
          extension: "repeat",
          swapsBytePairs: false,
          statusAddressBytes: 4,
          statusDummyCycles,
          latencies: [],
        },
      });
      const isOctal = protocol[0] === "8";
      if (!port.bus.supports(port.operation(BUSY_BIT.opcode, "in", isOctal ? 4 : 0, isOctal ? statusDummyCycles : 0)))
        continue;
      wake(port);
      letWorkFinish(port, timeoutUs);
      resume(port, timeoutUs);
      for (const vendor of vendors)
        vendor.beforeWideReset?.(port, (ready) => void waitUntilIdle(port, timeoutUs, ready));
      port.command(0x66);
      port.command(0x99);
      // For chips without a soft reset.
      if (!isOctal) for (const exit of [0xff, 0xf5]) port.command(exit);
      port.speak(SINGLE);
      port.bus.clock.delay(WAKE_US);
      const id = greet(port, timeoutUs);
      if (id) return id;
    }
  }
  port.speak(SINGLE);
  return undefined;
}

function findChip(port: Port, timeoutUs: number): string {
  const { bus } = port;
  for (let index = 0; index < CONTINUOUS_READ_EXITS.length; index++) {
    const exit = CONTINUOUS_READ_EXITS[index];
    if (bus.supports(exit)) bus.prepare(exit).run(exit.ones);
  }
  wake(port);
  let id = greet(port, timeoutUs) ?? leaveWideModes(port, timeoutUs);
  if (id) return id;
  port.bus.clock.delay(LAST_CHANCE_US);
  // Some chips hear nothing else while a program is suspended. To one in 4-4-4, D0h is the command to leave its mode.
  resume(port, timeoutUs, 2);
  id = greet(port, timeoutUs);
  if (id) return id;
  port.reset();
  id = readStableId(port);
  if (!id) throw noChip(port, readId(port), readId(port));
  return id;
}

/** Brings the chip to its power-on state without aborting an erase, and returns its ID. Throws `ENOCHIP`. */
export function recover(port: Port, timeoutUs: number): string {
  const known = port.chip;
  port.assumeChip(UNKNOWN_CHIP);
  port.speak(SINGLE);
  try {
    const id = findChip(port, timeoutUs);
    vendorOf(vendors, id)?.beforeReset?.(port, id, (ready) => waitUntilIdle(port, timeoutUs, ready));
    port.reset();
    return id;
  } finally {
    port.assumeChip(known);
  }
}
