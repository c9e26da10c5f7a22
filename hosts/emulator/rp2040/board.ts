// An emulated Raspberry Pi Pico. This folder adds to rp2040js what it lacks, and is the only one that touches it.
// Read this file first. A board has a processor (mcu.ts), memory, a boot ROM and a socket for the chip (chip-socket.ts).
// xs-engine.ts and script-stack.ts look into Moddable firmware; fast-core.ts and timer-spin.ts only make a run faster.
import { USBCDC } from "rp2040js";
import type { Clock } from "../../../src/base/clock.js";
import { type CutOptions, PowerSupply, SimulatedFlash } from "../../../src/sim/index.js";
import { hasSecondStage, hookFlashFunctions, standInRom } from "./boot-rom.js";
import { type ElfSymbol, type Firmware, FLASH_BASE, flashImage } from "./firmware.js";
import { type Hook, Mcu } from "./mcu.js";
import { Memory } from "./memory.js";
import { describeAbort, NO_TIMER_MS } from "./xs-engine.js";
import { ScriptStack } from "./script-stack.js";
import { DEFAULT_PINS, type PinChip, type Pins, ChipSocket } from "./chip-socket.js";

export interface BoardOptions {
  /** Put in the boot flash. */
  readonly firmware: Firmware;
  /** Firmware that an update may install later, so that its output and failures are caught too. */
  readonly laterFirmware?: readonly Firmware[];
  /** From `loadBootRom`. Without it there are only the ROM's flash functions, which is too little for Moddable. */
  readonly bootRom?: Uint8Array;
  readonly pins?: Pins;
  readonly onOutput?: (text: string) => void;
  /** Leaves every instruction to rp2040js. It is slower, and gives the same results. */
  readonly plain?: boolean;
}

/** Why `run` returned. Running again carries on. */
export interface Stop {
  /**
   * - `time`: the time given has passed.
   * - `stopped`: `stop()` was called, or `until` matched.
   * - `idle`: a Moddable application has no timer, no pending job and no watchdog.
   * - `abort`: XS gave up. The firmware restarts if it runs on.
   * - `fault`: the processor would have crashed, or it drove a line that the chip was driving. Only the watchdog can
   *   restart it.
   * - `power`: the power was cut. Call `powerCycle()`.
   */
  readonly reason: "time" | "stopped" | "idle" | "abort" | "fault" | "power";
  readonly message?: string;
}

const VECTORS = FLASH_BASE + 0x100;
const WATCHDOG = 0x40058;
const BOOT_FLASH_SIZE = 2 * 2 ** 20;
/** Where a function that the host calls returns to: the last instruction of ROM. */
const HOST_RETURN = 0x3ffe;

/** What is used of rp2040js's watchdog, whose class it does not export. */
interface Watchdog {
  readonly scratchData: Uint32Array;
  readonly enable: boolean;
  readonly alarm: { enable: boolean };
  reason: number;
  onWatchdogTrigger(): void;
}

/** An emulated Raspberry Pi Pico with a socket for a flash chip. Its flash, chip and time last through resets. */
export class Board {
  /** Make the chip with this supply and `clock`. Then `power.cutAt()` counts the operations of both flashes. */
  readonly power = new PowerSupply();
  /** Microseconds since the board was made. */
  readonly clock: Clock = { now: () => this.nanos / 1000, delay: (us) => this.mcu.pio.advance(us * 1000) };
  readonly memory = new Memory();
  /** The boot flash. After changing its cells, call `powerCycle()`. */
  readonly flash: SimulatedFlash;
  readonly socket: ChipSocket;
  mcu!: Mcu;
  /** All that the firmware has printed. */
  output = "";
  /** How often the processor has started. */
  boots = 0;
  readonly #options: BoardOptions;
  readonly #bootListeners: ((mcu: Mcu) => void)[] = [];
  readonly #scriptStack = new ScriptStack(this.memory);
  readonly #decoder = new TextDecoder();
  /** The board's time, in nanoseconds, at the latest reset. The processor's own clock starts again from 0 there. */
  #resetAt = 0;
  #stop: Stop | undefined;
  #resetting = false;
  #until: ((output: string) => boolean) | undefined;

  constructor(options: BoardOptions) {
    this.#options = options;
    const image = flashImage(options.firmware);
    const size = image.length > BOOT_FLASH_SIZE ? this.memory.flash.length : BOOT_FLASH_SIZE;
    this.flash = new SimulatedFlash({ size, largeEraseLength: 65536, power: this.power, clock: this.clock });
    this.flash.cells.poke(0, image);
    this.memory.rom.set(options.bootRom ?? standInRom());
    this.socket = new ChipSocket(options.pins ?? DEFAULT_PINS);
    this.power.connect({ powerOff: () => this.#halt({ reason: "power" }), powerOn() {} });
    this.#powerOn();
    this.#listen();
  }

  get nanos(): number {
    return this.#resetAt + this.mcu.clock.nanos;
  }

  get watchdogRunning(): boolean {
    return this.#watchdog.enable;
  }

  /** The JavaScript calls in progress, outermost first. */
  scriptStack(): string[] {
    return this.#scriptStack.names(this.mcu.core.SP);
  }

  /** Puts a chip in the socket, or with no argument takes it out. */
  plug(chip?: PinChip): void {
    this.socket.plug(chip);
  }

  /** Calls back now, and after every reset. */
  onBoot(listener: (mcu: Mcu) => void): void {
    this.#bootListeners.push(listener);
    listener(this.mcu);
  }

  /** Calls back on entry to a function of whichever firmware is installed. Returns whether any firmware has it. */
  hook(name: string, hook: (mcu: Mcu, firmware: Firmware) => void): boolean {
    const { firmware: first, laterFirmware = [] } = this.#options;
    const candidates = [first, ...laterFirmware].flatMap((firmware) => {
      const symbol = firmware.symbols.get(name);
      if (!symbol) return [];
      const start = symbol.address - FLASH_BASE;
      const code = Buffer.from(flashImage(firmware).subarray(start, start + symbol.size));
      return [{ firmware, address: symbol.address, code }];
    });
    for (const address of new Set(candidates.map(({ address }) => address))) {
      const dispatch: Hook = (mcu) => {
        const installed = candidates.find(
          (other) => other.address === address && other.code.equals(this.memory.view(address, other.code.length)),
        );
        if (installed) hook(mcu, installed.firmware);
      };
      this.onBoot((mcu) => mcu.hook(address, dispatch));
    }
    return candidates.length > 0;
  }

  /** Runs for some emulated seconds, through any resets. `until` is matched against what this run prints. */
  run(seconds: number, until?: RegExp): Stop {
    const end = this.nanos + seconds * 1e9;
    const printed = this.output.length;
    this.#until = until && ((output) => until.test(output.slice(printed)));
    this.#stop = this.power.on ? undefined : { reason: "power" };
    while (!this.#stop && this.nanos < end) {
      try {
        if (this.#resetting) this.#watchdogReset();
        this.mcu.run(Math.ceil(end - this.nanos));
      } catch (error) {
        this.mcu.lockedUp = true;
        this.#stop = this.power.on ? { reason: "fault", message: (error as Error).message } : { reason: "power" };
      }
    }
    return this.#stop ?? { reason: "time" };
  }

  /** From a hook: ends the run. */
  stop(): void {
    this.#halt({ reason: "stopped" });
  }

  symbol(name: string): ElfSymbol {
    const symbol = this.#options.firmware.symbols.get(name);
    if (!symbol) throw new Error(`the firmware has no ${name}`);
    return symbol;
  }

  /** Calls a C function of the firmware, which must be stopped, with 32-bit arguments. Throws unless it returns. */
  call(name: string, ...values: number[]): number {
    const { core } = this.mcu;
    const { SP: stack } = core;
    core.SP = (stack - 4 * values.length) & ~7;
    values.slice(4).forEach((value, index) => this.mcu.rp2040.writeUint32(core.SP + 4 * index, value));
    core.registers.set(values.slice(0, 4));
    core.LR = HOST_RETURN | 1;
    core.PC = this.symbol(name).address;
    const { reason, message = reason } = this.run(60);
    if (reason !== "stopped") throw new Error(`${name} did not return: ${message}`);
    core.SP = stack;
    return core.registers[0];
  }

  /** Cuts the power after some emulated seconds, tearing whatever either flash is doing. */
  cutPowerAfter(seconds: number, options?: CutOptions): void {
    const due = this.nanos + seconds * 1e9;
    let pending = true;
    this.onBoot(({ clock }) => {
      if (!pending) return;
      const cut = (): void => {
        pending = false;
        this.power.cut(options);
      };
      clock.createAlarm(cut).schedule(Math.max(0, due - this.nanos));
    });
  }

  /** Cuts the power, unless it is cut already, and brings it back. */
  powerCycle(): void {
    this.power.restart();
    this.#powerOn();
  }

  #halt(stop: Stop): void {
    this.#stop ??= stop;
    this.mcu.stop();
  }

  #print(bytes: Uint8Array): void {
    const text = this.#decoder.decode(bytes, { stream: true });
    this.output += text;
    this.#options.onOutput?.(text);
    if (this.#until?.(this.output)) this.stop();
  }

  /** Watches the firmware's own functions for its output, for an abort, and for having nothing left to do. */
  #listen(): void {
    const { memory } = this;
    // Text is caught before it reaches USB, which would drop whatever is printed until a terminal has connected.
    const caught = this.hook("stdio_usb_out_chars", ({ core: { registers } }) =>
      this.#print(memory.view(registers[0], registers[1])),
    );
    this.hook("fxRunID", ({ core }, firmware) => this.#scriptStack.enter(core, firmware));
    this.hook("fxAbort", ({ core: { registers } }) => {
      const calls = this.scriptStack().join(" > ");
      const message = describeAbort(memory, registers[0], registers[1]) + (calls && `, in ${calls}`);
      this.#halt({ reason: "abort", message });
    });
    this.hook("modMessageService", ({ core }, { symbols }) => {
      if (core.registers[1] !== NO_TIMER_MS || this.watchdogRunning) return;
      if (memory.word(symbols.get("gMessageQueue")?.address ?? 0) === 0) this.#halt({ reason: "idle" });
    });
    this.onBoot((mcu) => {
      for (const uart of mcu.rp2040.uart) uart.onByte = (byte) => this.#print(Uint8Array.of(byte));
      if (!caught) new USBCDC(mcu.rp2040.usbCtrl).onSerialData = (bytes) => this.#print(bytes);
      mcu.hook(HOST_RETURN, () => {
        mcu.core.PC = VECTORS;
        this.stop();
      });
    });
  }

  get #watchdog(): Watchdog {
    return this.mcu.rp2040.peripherals[WATCHDOG] as unknown as Watchdog;
  }

  #powerOn(): void {
    // RAM comes up with anything in it.
    this.memory.ram.fill(0xa5);
    this.#reset();
  }

  #watchdogReset(): void {
    const { scratchData, reason } = this.#watchdog;
    this.#reset();
    this.#watchdog.scratchData.set(scratchData);
    this.#watchdog.reason = reason;
  }

  #reset(): void {
    const { memory } = this;
    if (this.boots++ > 0) this.#resetAt = this.nanos;
    memory.flash.fill(0xff).set(this.flash.cells.peek());
    this.#resetting = false;
    const mcu = (this.mcu = new Mcu(memory, this.#options.plain ?? false));
    this.#watchdog.onWatchdogTrigger = () => {
      // It would otherwise fire again at once, for ever.
      this.#watchdog.alarm.enable = false;
      this.#resetting = true;
      mcu.stop();
    };
    hookFlashFunctions(mcu, this.flash);
    this.socket.attach(mcu);
    // The ROM and the second stage only set up the flash controller, which is not emulated, and then jump like this.
    mcu.core.VTOR = VECTORS;
    mcu.core.reset();
    if (this.#options.bootRom && !hasSecondStage(memory)) {
      mcu.hook(mcu.core.PC, () => {
        throw new Error("the boot flash has no valid second stage, so a board would wait in BOOTSEL mode");
      });
    }
    for (const listener of this.#bootListeners) listener(mcu);
  }
}
