import { continuesRead, describe, objectionToCommand, objectionToOpcode } from "./admission.js";
import type { ChipCommand, Mode } from "./command.js";
import type { Core } from "./core.js";

/** After `"end"` nothing more is expected. In `"deaf"` the chip waits for chip select to rise. */
type WirePhase = "idle" | "opcode" | "address" | "mode" | "dummy" | "output" | "input" | "end" | "deaf";

/** What a host says that it does during a clock. The pins alone do not tell. */
export type Intent = "send" | "idle" | "receive";

const FAULTS: Readonly<Record<string, string>> = Object.freeze({
  width: "the host used other lines or another rate than the chip",
  dummy: "the host counted the address bytes or dummy clocks differently from the chip",
  "mode-bits": "the host left the mode bits floating",
  length: "chip select rose too early or too late",
  alignment: "8D-8D-8D moves whole pairs of bytes at even addresses",
  "too-fast": "the clock is too fast for this command",
});

/** The chip's side of the pins: it takes clock edges and makes commands of them. */
export class Wire {
  readonly #core: Core;
  #phase: WirePhase = "idle";
  #mode: Mode = "1S";
  #lines = 1;
  #double = false;
  /** The bits (or dummy clocks) that the phase or the byte still lacks, and those that it has. */
  #missing = 0;
  #shift = 0;
  /** The levels at the last rising edge, until the falling edge acts on them; -1 if there are none. */
  #sampled = -1;
  #secondEdgeDue = false;
  #opcode = 0;
  #command: ChipCommand | undefined;
  #addressBytes = 0;
  #address = 0;
  #count = 0;
  #data = new Uint8Array(1024);
  /** The byte being sent, or -1 if nobody has looked yet. */
  #byte = -1;
  #fault: string | undefined;
  /** The host did not mean the opcode that the chip heard. */
  #misheard = false;
  #hasContended = false;

  constructor(core: Core) {
    this.#core = core;
  }

  /** The lines that the chip drives. */
  get driving(): number {
    return this.#phase !== "output" ? 0 : this.#lines === 1 ? 0b10 : (1 << this.#lines) - 1;
  }

  get levels(): number {
    if (this.#phase !== "output") return 0;
    if (this.#byte < 0) this.#byte = this.#command?.output?.(this.#address, this.#count) ?? 0xff;
    const bits = (this.#byte >> (this.#missing - this.#lines)) & ((1 << this.#lines) - 1);
    return this.#lines === 1 ? bits << 1 : bits;
  }

  select(): void {
    const core = this.#core;
    this.deselect();
    if (!core.power.on) return;
    core.settle();
    this.#mode = core.mode;
    this.#command = this.#fault = undefined;
    this.#address = this.#count = 0;
    this.#misheard = this.#hasContended = false;
    if (!core.continuous) return this.#enter("opcode", 0, this.#mode[0] === "8" ? 16 : 8);
    this.#opcode = core.continuous.opcode;
    this.#command = core.continuous.command;
    this.#misheard = true;
    this.#enterAddress(this.#command);
  }

  /** At single rate the chip samples on the rising edge and changes its output on the falling one. */
  edge(rising: boolean, levels: number): void {
    if (rising) {
      this.#secondEdgeDue = this.#double;
      if (this.#double) this.#beat(levels);
      else this.#sampled = levels;
    } else if (this.#secondEdgeDue) {
      this.#secondEdgeDue = false;
      this.#beat(levels);
    } else {
      this.#finishClock();
    }
  }

  deselect(): void {
    this.#finishClock();
    const core = this.#core;
    const phase = this.#phase;
    const halfClock = this.#secondEdgeDue;
    this.abandon();
    if (phase === "idle") return;
    const command = this.#command;
    if (phase === "opcode") core.ignore("incomplete", "chip select rose within the opcode");
    if (command && phase !== "deaf") this.#conclude(command, phase, halfClock);
    else core.previousOpcode = undefined;
    for (const hook of core.onDeselect) hook();
  }

  /** Forgets the command in progress. */
  abandon(): void {
    this.#phase = "idle";
    this.#sampled = -1;
    this.#secondEdgeDue = this.#double = false;
  }

  /** Compares what the host means to do in the coming clock with what the chip expects. */
  observe(intent: Intent, lines: number, double: boolean, canLetGo = false): void {
    const phase = this.#phase;
    if (canLetGo && phase === "output" && intent === "send") this.#checkContention((1 << lines) - 1);
    const sameLanes = lines === this.#lines && double === this.#double;
    if (phase === "opcode") this.#misheard ||= intent !== "send" || !sameLanes;
    else if (phase === "dummy") this.#fault ??= intent === "receive" ? "dummy" : undefined;
    else if (phase === "mode" && intent === "idle") this.#fault ??= "mode-bits";
    else if (phase === "end" || phase === "deaf") return;
    else if (intent === (phase === "output" ? "receive" : "send")) this.#fault ??= sameLanes ? undefined : "width";
    // A register repeats itself, so reading it late does no harm.
    else if (phase !== "output" || !this.#command?.probe) this.#fault ??= "dummy";
  }

  /** The host drives these lines. Two outputs on one can damage both, whether or not the host meant the command. */
  #checkContention(hostLines: number): void {
    if (this.#hasContended || !(this.driving & hostLines)) return;
    this.#hasContended = true;
    const command = describe(this.#opcode, this.#command);
    this.#core.violate("contention", `the host drove a line while the chip answered ${command}`);
  }

  /** Whether a clock of `hz` is more than the command in progress allows. */
  isTooFast(hz: number): boolean {
    if (this.#phase !== "output" || hz <= (this.#command?.maxHz?.() ?? Infinity)) return false;
    this.#fault ??= "too-fast";
    return true;
  }

  /** Moves whole bytes of data without their edges, if host and chip are in step. Returns how many it moved. */
  moveBytes(intent: Intent, bytes: Uint8Array, offset: number, length: number, lines: number, double: boolean): number {
    const command = this.#command;
    if (this.#phase !== (intent === "send" ? "input" : "output") || !command) return 0;
    if (lines !== this.#lines || double !== this.#double || this.#missing !== 8 || this.#secondEdgeDue) return 0;
    if (lines === 8 && double) length -= length % 2;
    if (intent === "send") this.#room(length).set(bytes.subarray(offset, offset + length), this.#count);
    else if (command.outputMany) command.outputMany(this.#address, this.#count, bytes, offset, length);
    else
      for (let at = 0; at < length; at++) bytes[offset + at] = command.output?.(this.#address, this.#count + at) ?? 0;
    this.#count += length;
    this.#byte = -1;
    return length;
  }

  #finishClock(): void {
    if (this.#sampled >= 0) this.#beat(this.#sampled);
    this.#sampled = -1;
  }

  #beat(levels: number): void {
    const phase = this.#phase;
    if (phase === "idle" || phase === "deaf") return;
    if (phase === "end") return void this.#count++;
    this.#shift = this.#shift * (1 << this.#lines) + (levels & ((1 << this.#lines) - 1));
    this.#missing -= this.#lines;
    if (this.#missing > 0) return;
    const command = this.#command;
    if (!command) this.#takeOpcode();
    else if (phase === "address") this.#takeAddress(command, this.#shift);
    else if (phase === "mode") this.#takeModeBits(command);
    else if (phase === "dummy") this.#enterData(command);
    else {
      if (phase === "input") this.#room(1)[this.#count] = this.#shift;
      this.#count++;
      this.#enter(phase, 6, 8);
    }
  }

  /** `at` is where the phase stands in a protocol's name. */
  #enter(phase: WirePhase, at: number, bits: number): void {
    const protocol = this.#command?.protocol;
    this.#phase = phase;
    this.#lines = phase === "dummy" ? 1 : Number(protocol ? protocol[at] : this.#mode[0]);
    this.#double = phase !== "dummy" && (protocol ? protocol[at + 1] : this.#mode[1]) === "D";
    this.#missing = bits;
    this.#shift = 0;
    this.#byte = -1;
  }

  #takeOpcode(): void {
    const core = this.#core;
    const long = this.#mode[0] === "8";
    const opcode = (this.#opcode = long ? this.#shift >> 8 : this.#shift);
    const extended = !long || (this.#shift & 0xff) === (core.octal?.invertsOpcode ? opcode ^ 0xff : opcode);
    const command = (this.#command = extended ? core.commandOf(opcode, this.#mode) : undefined);
    const objection = objectionToOpcode(core, opcode, command, this.#mode);
    if (objection || !command) this.#object(objection ?? "unknown");
    else this.#enterAddress(command);
  }

  #enterAddress(command: ChipCommand): void {
    const { addressBytes = 0 } = command;
    this.#addressBytes = addressBytes === "mode" ? this.#core.addressBytes : addressBytes;
    if (this.#addressBytes > 0) this.#enter("address", 3, this.#addressBytes * 8);
    else this.#takeAddress(command, 0);
  }

  #takeAddress(command: ChipCommand, address: number): void {
    const core = this.#core;
    if (command.array && this.#mode === "8D" && address % 2 && (command.output || command.takesData)) {
      this.#fault ??= "alignment";
      address--;
    }
    this.#address = command.array ? core.locate(address, this.#addressBytes) : address;
    const objection = objectionToCommand(core, command);
    if (objection) return this.#object(objection);
    if (!command.modeClocks || !core.traits.continuousRead) return this.#enterDummy(command, command.modeClocks ?? 0);
    this.#enter("mode", 3, 0);
    this.#missing = this.#modeBitCount(command);
  }

  #modeBitCount({ modeClocks = 0 }: ChipCommand): number {
    return modeClocks * this.#lines * (this.#double ? 2 : 1);
  }

  #takeModeBits(command: ChipCommand): void {
    // The first eight count, and any that are lacking count as ones.
    const bits = Math.ceil((this.#shift + 1) * 2 ** (8 - this.#modeBitCount(command))) - 1;
    this.#core.continuous = continuesRead(this.#core.traits, bits) ? { opcode: this.#opcode, command } : undefined;
    this.#enterDummy(command, 0);
  }

  #enterDummy(command: ChipCommand, clocks: number): void {
    const { dummyClocks = 0 } = command;
    clocks += typeof dummyClocks === "number" ? dummyClocks : dummyClocks(this.#address);
    if (clocks > 0) this.#enter("dummy", 0, clocks);
    else this.#enterData(command);
  }

  #enterData({ output, takesData }: ChipCommand): void {
    this.#enter(output ? "output" : takesData ? "input" : "end", 6, 8);
  }

  #room(length: number): Uint8Array {
    if (this.#count + length > this.#data.length) {
      const larger = new Uint8Array(2 * (this.#count + length));
      larger.set(this.#data);
      this.#data = larger;
    }
    return this.#data;
  }

  #object(kind: string): void {
    this.#phase = "deaf";
    this.#report(kind, `${describe(this.#opcode, this.#command)} was ignored: ${kind}`, this.#command?.array);
  }

  #report(kind: string, message: string, harmful: boolean | undefined): void {
    if (harmful && !this.#misheard) this.#core.violate(kind, message);
    else this.#core.ignore(kind, message);
  }

  #conclude(command: ChipCommand, phase: WirePhase, halfClock: boolean): void {
    const core = this.#core;
    const count = phase === "end" ? 0 : this.#count;
    const whole =
      phase === "output" ||
      (phase === "end" && (this.#count === 0 || command.lenient)) ||
      (phase === "input" && count > 0 && this.#missing === 8 && !halfClock);
    if (halfClock && this.#mode === "8D" && (phase === "input" || command.array)) this.#fault ??= "alignment";
    if (!whole) this.#fault ??= "length";
    const fault = this.#fault;
    // An opcode with nothing after it was meant for another make of chip, and touches no data.
    const bare = phase === "address" && this.#missing === 8 * this.#addressBytes;
    const harmful = !bare && !command.probe && Boolean(command.addressBytes || command.output || command.takesData);
    if (fault) this.#report(fault, `${describe(this.#opcode, command)}: ${FAULTS[fault]}`, harmful);
    if (whole) {
      if (this.#misheard && command.needsLatch)
        core.violate("misheard", `the chip ran ${describe(this.#opcode, command)}`);
      core.onCommand?.({ opcode: this.#opcode, name: command.name, address: this.#address, length: count });
      if (!this.#misheard) command.afterOutput?.(this.#address, count);
      command.run?.(this.#address, this.#data.slice(0, phase === "input" ? count : 0));
    }
    core.previousOpcode = whole ? this.#opcode : undefined;
  }
}
