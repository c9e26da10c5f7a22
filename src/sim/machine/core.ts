import { hex } from "../../base/bytes.js";
import type { Clock } from "../../base/clock.js";
import { Cells } from "../cells.js";
import type { Cut, PowerSupply } from "../power.js";
import { record, type Violation } from "../violation.js";
import { type ChipCommand, type Mode, MODES, type Shape } from "./command.js";
import { Die, type Failure, type DieJob } from "./die.js";
import { type Bit, type ChipTraits, KIB, MIB, type Region } from "./traits.js";

/** A state in which a chip can be left when its host resets. */
export type ChipState =
  | "write-enabled"
  | "four-byte"
  | "upper-bank"
  | "continuous-read"
  | "2-2-2"
  | "4-4-4"
  | "8S-8S-8S"
  | "8D-8D-8D"
  | "asleep"
  | "erasing"
  | "suspended"
  | "failed"
  | "otp"
  | "auto-increment"
  | "other-die";

/** A command that the chip accepted. */
export interface HeardCommand {
  readonly opcode: number;
  readonly name: string;
  readonly address: number;
  /** Bytes of data. */
  readonly length: number;
}

/** How a vendor frames commands on eight lines. */
export interface OctalRules {
  readonly invertsOpcode: boolean;
  readonly register: Shape;
  readonly sfdpDummyClocks: number;
  /** Whether 02h, 20h and D8h work there, or only their four-byte twins. */
  readonly shortOpcodes: boolean;
}

const STATE_OF_MODE = Object.freeze({ "2S": "2-2-2", "4S": "4-4-4", "8S": "8S-8S-8S", "8D": "8D-8D-8D" } as const);

/** The state of a chip, and the hooks by which each mechanism adds its commands and rules. */
export class Core {
  readonly traits: ChipTraits;
  readonly clock: Clock;
  readonly power: PowerSupply;
  readonly cells: Cells;
  readonly violations: Violation[] = [];
  readonly ignored: Violation[] = [];
  readonly counts = { programs: 0, erases: 0, storedWrites: 0, volatileWrites: 0, resets: 0, suspends: 0 };
  readonly dies: Die[];
  /** The die that answers. */
  die: Die;
  /** The read that the next chip select continues, and its opcode. */
  continuous: { readonly opcode: number; readonly command: ChipCommand } | undefined;
  /** The opcode of the last whole command, if the one before this. */
  previousOpcode: number | undefined;
  /** Until then the chip is waking or resetting, and hears nothing. */
  deafUntil = 0;
  writeProtectLow = false;
  stuckBusy = false;
  onCommand: ((command: HeardCommand) => void) | undefined;

  octal: OctalRules | undefined;
  /** What stands in the array's place for reads and programs. */
  window: { byteAt(address: number): number; program(address: number, data: Uint8Array): void } | undefined;
  /** The erase regions in force. */
  regions: () => readonly Region[];
  /** The dummy clocks of a fast read, where a register can change them. */
  latency: (usual: number, modeClocks?: number) => number = (usual) => usual;
  /** Each may name a reason not to hear a command. */
  readonly gates: ((opcode: number) => string | undefined)[] = [];
  /** Each says whether it protects any of a range. */
  readonly locks: ((start: number, end: number) => boolean)[] = [];
  readonly onReset: ((powerUp: boolean) => void)[] = [];
  readonly onDeselect: (() => void)[] = [];
  readonly states = new Map<ChipState, { enter(): void; active(): boolean }>();

  readonly #commands = new Map<Mode, (ChipCommand | undefined)[]>(MODES.map((mode) => [mode, []]));
  readonly #flags: { readonly bit: Bit; test(die: Die): unknown }[] = [];
  readonly #modes: { readonly mode: Mode; test(die: Die): boolean }[] = [];
  #mode: Mode = "1S";

  constructor(traits: ChipTraits, clock: Clock, power: PowerSupply) {
    const { size, erases, dies } = traits;
    this.traits = traits;
    this.clock = clock;
    this.power = power;
    const eraseSizes = erases.map((erase) => erase.size);
    this.cells = new Cells(size, erases.length > 0 ? Math.min(...eraseSizes) : 4 * KIB, traits.writeAlign);
    const dieSize = dies && dies.kind !== "joined" ? dies.size : size;
    this.dies = Array.from({ length: size / dieSize }, (_, index) => new Die(traits, index, dieSize));
    this.die = this.dies[0];
    this.regions = () => [{ size, eraseSizes }];
  }

  /** The dies that hear a command without an address. */
  get listeners(): Die[] {
    return this.traits.dies && this.traits.dies.kind === "stacked" ? [this.die] : this.dies;
  }

  /** Dies are switched one by one, and the chip has changed its mode once all of them have. */
  get mode(): Mode {
    if (this.#modes.length === 0) return "1S";
    const modes = this.listeners.map((die) => this.#modes.find(({ test }) => test(die))?.mode ?? "1S");
    if (modes.every((mode) => mode === modes[0])) this.#mode = modes[0];
    return this.#mode;
  }

  get addressBytes(): number {
    return this.die.has(this.traits.fourByteBit) ? 4 : Math.min(this.traits.addressBytes, 3);
  }

  addMode(mode: Exclude<Mode, "1S">, test: (die: Die) => boolean, enter: (die: Die) => void): void {
    this.#modes.push({ mode, test });
    this.states.set(STATE_OF_MODE[mode], { enter: () => this.dies.forEach(enter), active: () => this.mode === mode });
  }

  /** Adds or replaces a command. On eight lines every address has four bytes. */
  define(opcode: number, command: ChipCommand, modes: readonly Mode[] = MODES): void {
    for (const mode of modes) {
      const widened = mode[0] === "8" && command.addressBytes ? { ...command, addressBytes: 4 } : command;
      (this.#commands.get(mode) as ChipCommand[])[opcode] = widened;
    }
  }

  /** Adds a register read, framed as each mode frames those. */
  defineRegisterRead(
    opcode: number,
    name: string,
    value: ChipCommand["output"] & {},
    more: Partial<ChipCommand> = {},
  ): void {
    const command = { name: `read ${name}`, probe: true, whileBusy: true, output: value, ...more };
    const dummyClocks = this.traits.quadMode && this.traits.quadMode.registerDummyClocks;
    this.define(opcode, command);
    if (dummyClocks) this.define(opcode, { ...command, dummyClocks }, ["4S"]);
    const { register } = this.octal ?? {};
    this.define(opcode, { ...command, ...register, addressBytes: more.addressBytes ?? register?.addressBytes }, [
      "8S",
      "8D",
    ]);
  }

  remove(opcode: number, modes: readonly Mode[]): void {
    for (const mode of modes) (this.#commands.get(mode) as (ChipCommand | undefined)[])[opcode] = undefined;
  }

  commandOf(opcode: number, mode: Mode): ChipCommand | undefined {
    return this.#commands.get(mode)?.[opcode];
  }

  /** Makes a register bit show a condition. */
  addFlag(bit: Bit, test: (die: Die) => unknown): void {
    this.#flags.push({ bit, test });
  }

  readRegister(register: string, die = this.die): number {
    this.settle();
    let value = die.get(register);
    for (const { bit, test } of this.#flags) if (bit[0] === register && test(die)) value |= bit[1];
    return value;
  }

  isBusy(die = this.die): boolean {
    const { errors } = this.traits;
    return die.job !== undefined || (die.failure !== undefined && (errors === "spansion" || errors === "spansion-sr2"));
  }

  /** Turns an address of the array into one of the cells, and gives its die the word. */
  locate(address: number, addressBytes: number): number {
    const { size, dies, technology } = this.traits;
    if (technology === "dataflash") return address;
    if (addressBytes === 3) address += (this.die.get("bank") & 0x7f) * 16 * MIB;
    if (dies && dies.kind === "stacked") return this.die.start + (address % dies.size);
    this.die = this.dies[Math.floor((address % size) / this.die.size)];
    return address % size;
  }

  isLocked(start: number, end: number): boolean {
    return this.locks.some((lock) => lock(start, end));
  }

  /** Turns down a program or erase of something protected. */
  refuse(kind: Failure["kind"], address: number): void {
    this.ignore("protected", `${kind} at ${hex(address)}h`);
    this.die.failure = { kind, refused: true };
    if (this.traits.refusalClearsLatch) this.die.latch = false;
  }

  start(job: DieJob, die = this.die): void {
    if (!this.power.on) return;
    if (this.traits.errors === "macronix") die.failure = undefined;
    die.job = job;
    die.endsAt = this.clock.now() + job.us * this.traits.slowness;
    this.counts[job.kind === "program" ? "programs" : job.kind === "register" ? "storedWrites" : "erases"]++;
    this.power.countOperation();
  }

  /** Finishes the jobs whose time has come. */
  settle(): void {
    for (const die of this.dies) {
      const { job } = die;
      if (!job || this.stuckBusy || this.clock.now() + 1e-6 < die.endsAt) continue;
      die.job = undefined;
      if (!job.keepsLatch) die.latch = false;
      if (job.finish() === false) die.failure = { kind: job.kind === "program" ? "program" : "erase", refused: false };
    }
  }

  /** Ends all work as `cut` says, and returns to the power-on state. */
  reset(powerUp: boolean, cut?: Cut): void {
    this.settle();
    for (const die of this.dies) die.reset(cut);
    this.die = this.dies[0];
    this.continuous = this.previousOpcode = undefined;
    this.deafUntil = 0;
    this.#mode = "1S";
    for (const hook of this.onReset) hook(powerUp);
  }

  violate(kind: string, message: string): void {
    record(this.violations, kind, message);
  }

  ignore(kind: string, message: string): void {
    record(this.ignored, kind, message);
  }
}
