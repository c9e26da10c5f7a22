import { coded } from "../../base/errors.js";
import type {
  Bus,
  PollCondition,
  PreparedOperation,
  PreparedPageRun,
  PreparedPoll,
  PreparedRead,
} from "../../bus/bus.js";
import { prepareGuardedPageRun, prepareGuardedRead } from "../../bus/guard.js";
import { DATA, type Protocol } from "../../bus/operation.js";
import { preparePoll } from "../../bus/poll.js";
import { type Parameters, UNKNOWN_CHIP } from "../../chip/parameters.js";
import { OCTAL_DTR, Port, REGISTER_TIMEOUT_US, SINGLE, WRITE_DISABLE } from "../../chip/port.js";
import { updateStatusWord } from "../../chip/status-word.js";
import { Addressing } from "./addressing.js";
import { persist, startWatch, UNWATCHED, type Watch } from "./watch.js";
import type { RunningErase } from "../change/erase.js";
import { settleErases } from "../change/erase-plan.js";
import { identify, type Identity } from "../open/identify.js";
import { enterMode, leaveMode, modeOf } from "./modes.js";
import { negotiate } from "../open/negotiate.js";
import type { SpiNorOptions } from "../open/options.js";
import { enableQuad, IGNORED } from "../open/quad-enable.js";
import { recover } from "../open/recover.js";
import { plainRoute, type Route } from "./routes.js";
import { ACTIVE, ASLEEP, LOST, PARKED, type State } from "../state.js";
import type { Suspension } from "../change/suspend.js";

const DEFAULT_BUSY_TIMEOUT_MS = 400_000;
const BUFFER_BYTES = 256;

/** The bit of the status register that no known chip changes by itself. */
const STEADY_BIT = 0x10;

/** Twice the chip's own figure, because tables are often optimistic and a false timeout helps nobody. */
export function deadlineFor(maxUs: number): number {
  return 2 * maxUs + 10_000;
}

/** An open chip: what it is, what state it is in, and the operations prepared for it. */
export class Device {
  // XS searches an object's properties in order, so the busiest come first.
  state: State = PARKED;
  readonly port: Port;
  readonly chip: Parameters;
  readonly addressing: Addressing;
  erasing: RunningErase | undefined;
  watch: Watch = UNWATCHED;
  /** Reads in the first window, with its guard, where that takes nothing more. */
  directRead: PreparedRead | undefined;
  read!: PreparedOperation;
  program!: PreparedOperation;
  ready!: PollCondition;
  poll!: PreparedPoll;
  /** Made for the first write on a route, unless each page needs more than an enable, a program and a poll. */
  pageRun: PreparedPageRun | undefined;
  /** No program crosses a multiple of this. */
  pieceSize = 0;
  /** The route in use. */
  route!: Route;
  /** A route that was chosen on blank data. The plain one stands in for it until there is data to try it on. */
  unproven: Route | undefined;
  /** The chip has refused to enable quad. Each further try could cost a non-volatile write. */
  refusesQuad = false;
  /** The chip has been asked to program or erase, so it is worth a mark that shows a loss of power. */
  hasChanged = false;
  suspension: Suspension | undefined;
  /** Kept prepared, because the next erase is usually of the same kind. */
  lastErase: { readonly opcode: number; readonly command: PreparedOperation } | undefined;
  /** Why a wider route failed, if the board looks to be at fault. */
  wiringFault: string | undefined;
  /** The protection that the application last asked for. */
  lastLock: { readonly mask: number; readonly bits: number } | undefined;
  /** How long an erase that failed on the bus may still keep the chip busy. */
  busyForUs = 0;
  /** How many waits in a row have ended with no answer from the status register. */
  silences = 0;
  readonly identity: Identity;
  readonly options: SpiNorOptions;
  #readBack: Uint8Array | undefined;
  #blankCheck: Uint8Array | undefined;
  #oddEnds: Uint8Array | undefined;

  constructor(bus: Bus, options: SpiNorOptions) {
    this.options = options;
    const port = (this.port = new Port(bus, UNKNOWN_CHIP, options.resetPin));
    this.identity = identify(port, recover(port, 1000 * (options.busyTimeoutMs ?? DEFAULT_BUSY_TIMEOUT_MS)), options);
    this.chip = port.chip;
    this.addressing = new Addressing(port);
    settleErases(this.chip, this.addressing);
    persist(this, negotiate);
  }

  /** Room for checking what was written. Like the next, it is made when first needed. */
  get readBack(): Uint8Array {
    return (this.#readBack ??= new Uint8Array(BUFFER_BYTES));
  }

  /** Room for checking what was erased. It is larger, because on some chips every erase is checked. */
  get blankCheck(): Uint8Array {
    return (this.#blankCheck ??= new Uint8Array(4 * BUFFER_BYTES));
  }

  /** Room for widening an odd transfer in 8D-8D-8D: a page or more. */
  get oddEnds(): Uint8Array {
    return (this.#oddEnds ??= new Uint8Array(Math.max(BUFFER_BYTES, this.chip.pageSize)));
  }

  /** Records why something is slower or smaller than it might be. */
  note(text: string): void {
    if (!this.chip.notes.includes(text)) this.chip.notes.push(text);
  }

  /**
   * Takes a parked chip along `route`, and prepares its read. Returns why not, if the chip does not follow; the chip is
   * then parked again. `readsRight` is for a quad enable bit that cannot be read back.
   */
  enter(route: Route, readsRight?: () => boolean): string | undefined {
    const { port, chip } = this;
    const { protocol, dummyClocks = 0 } = route.read;
    const mode = modeOf(protocol);
    this.read = port.bus.prepare(route.read);
    this.state = ACTIVE;
    let failure: string | undefined;
    if (chip.dies?.separate) port.forEachDie(() => (failure ??= this.#setUp(protocol, readsRight)));
    else failure = this.#setUp(protocol, readsRight);
    if (!failure && mode !== SINGLE && !enterMode(port, mode, dummyClocks)) {
      failure = "the chip did not switch to it";
      // It may have switched and not hear the way out either. Recovery finds it, or says that it cannot.
      this.state = LOST;
    }
    if (failure) this.park();
    return failure;
  }

  /** Makes the route that was entered the one in use, and prepares what writing needs. */
  adopt(route: Route): void {
    this.route = route;
    const { port, chip } = this;
    const { bus } = port;
    const { addressing } = this;
    // Until it is watched, an active chip cannot be trusted.
    this.state = LOST;
    const { guard, isSure, guardsReads } = (this.watch = startWatch(this));
    this.state = ACTIVE;
    if (addressing.isDirect && (isSure || !addressing.isVolatile) && port.protocol !== OCTAL_DTR && !port.isQuadUnseen)
      this.directRead = prepareGuardedRead(bus, {
        read: this.read,
        guard: guardsReads ? guard : undefined,
        end: addressing.window,
      });
    this.suspension = this.lastErase = this.pageRun = undefined;
    const program = (this.program = bus.prepare(route.program));
    // A chip that has lost its mode reads as busy for ever. A protection bit that is clear then ends the wait.
    const endsAtSilence = port.protocol !== SINGLE && chip.ready.errorMask === 0 && !(port.status() & STEADY_BIT);
    const ready = (this.ready = port.condition(endsAtSilence ? { ...chip.ready, errorMask: STEADY_BIT } : chip.ready));
    this.poll = preparePoll(bus, ready);
    // A transfer limit must not split a unit that may be programmed only once.
    let pageSize = chip.pageSize;
    while (chip.writeAlign > 1 && pageSize > program.maxLength && pageSize > chip.writeAlign) pageSize /= 2;
    if (program.maxLength < chip.writeAlign)
      throw coded("ENOTSUP", `the bus cannot send ${chip.writeAlign} bytes at once`);
    this.pieceSize = pageSize;
  }

  /** The page run of an active chip, if it can have one. */
  preparePageRun(): PreparedPageRun | undefined {
    const { port, chip, program, ready, pieceSize: pageSize } = this;
    const { guard, isSure } = this.watch;
    const guardsEachPage = this.addressing.isVolatile && port.protocol === SINGLE;
    if (chip.programPiece || chip.ready.offset !== undefined || port.protocol === OCTAL_DTR) return undefined;
    if (this.unproven || port.isQuadUnseen || (guardsEachPage && !isSure)) return undefined;
    return (this.pageRun = prepareGuardedPageRun(port.bus, {
      enable: port.enable,
      program,
      ready,
      pageSize,
      intervalUs: Math.ceil(chip.pageProgramTypicalUs / 20),
      timeoutUs: deadlineFor(chip.pageProgramMaxUs),
      guard,
      guardsEachPage,
      readBack: isSure ? undefined : this.read,
    }));
  }

  /** From any state, makes the chip ready for a program or an erase. */
  activateForChange(): void {
    const isFirst = !this.hasChanged;
    this.hasChanged = true;
    if (this.state !== ACTIVE) this.activate();
    else if (isFirst && !this.watch.isSure) this.adopt(this.route);
  }

  /** Goes over to the plain single-line route. */
  narrow(): void {
    this.park();
    const plain = plainRoute(this.port, this.addressing);
    this.enter(plain);
    this.adopt(plain);
  }

  /** From any state, makes the chip ready for reads and writes. If it no longer follows the route, another is found. */
  activate(): void {
    if (this.state === ACTIVE) return;
    this.park();
    if (this.enter(this.route)) negotiate(this);
    else this.adopt(this.route);
  }

  /** From any state but mid-erase, leaves the chip awake, on one line and with its power-on addressing. */
  park(): void {
    const { port, chip, state } = this;
    if (state === PARKED) return;
    this.state = LOST;
    this.watch = UNWATCHED;
    this.directRead = undefined;
    if (state === ACTIVE) {
      if (port.protocol !== SINGLE) leaveMode(port);
      this.addressing.leave();
    } else if (state === ASLEEP && chip.deepPowerDown) {
      port.command(chip.deepPowerDown.exitOpcode);
      port.bus.clock.delay(Math.ceil(chip.deepPowerDown.exitDelayNs / 1000));
    } else {
      this.#recover();
      // Not every chip has a reset.
      this.addressing.leave();
    }
    this.state = PARKED;
  }

  /** Nobody waits for the running erase any more. Recovery still does. */
  dropErase(): void {
    if (!this.erasing) return;
    this.busyForUs = this.erasing.timeoutUs;
    this.erasing = undefined;
    this.state = LOST;
  }

  /** Clears the error bits and the write latch after a failed program or erase. */
  clearFailure(): void {
    const { clearOpcode } = this.chip.ready;
    if (clearOpcode) this.port.command(clearOpcode);
    if (!this.chip.lacksWriteLatch) this.port.command(WRITE_DISABLE);
  }

  #setUp(protocol: Protocol, readsRight?: () => boolean): string | undefined {
    this.addressing.enter();
    const { chip, port, lastLock } = this;
    // These chips forget their protection when the host cuts their power.
    if (lastLock && chip.unlockAfterPowerUp) updateStatusWord(port, lastLock.mask, lastLock.bits);
    else if (!this.options.keepLocked) chip.unlockAfterPowerUp?.(port);
    const refusal = protocol[DATA] === "4" ? enableQuad(port, readsRight) : undefined;
    if (refusal?.startsWith(IGNORED)) this.refusesQuad = true;
    return refusal;
  }

  #recover(): void {
    // Only the driver's own work can be running now, and that has a shorter deadline than a stranger's.
    const id = recover(this.port, Math.max(this.erasing?.timeoutUs ?? this.busyForUs, REGISTER_TIMEOUT_US));
    this.busyForUs = 0;
    if (id !== this.identity.id) throw coded("ENOCHIP", `the chip's ID has changed from ${this.identity.id} to ${id}`);
    // The reset has cleared any sign of how the erase ended.
    if (this.erasing) this.erasing.isCut = true;
  }
}
