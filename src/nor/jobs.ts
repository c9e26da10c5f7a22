import { schedule } from "../base/clock.js";
import { coded, withBytesDone } from "../base/errors.js";
import { forgive } from "./brown-out.js";
import type { Device } from "./device.js";
import { finishErase, isEraseOver, startErase } from "./erase.js";
import type { AsyncOptions } from "./options.js";
import { readAndProve } from "./negotiate.js";
import type { Session } from "./session.js";
import { ACTIVE } from "./state.js";
import { canSuspend, suspensionOf } from "./suspend.js";
import { writeSome } from "./write.js";

/** A read, write or erase, and how far it has come. Synchronous and asynchronous calls take the same steps. */
export interface Work {
  readonly kind: "read" | "write" | "erase";
  readonly address: number;
  readonly length: number;
  readonly bytes?: Uint8Array;
  readonly offset?: number;
  done: number;
  /** How often the present step has failed for want of power. */
  tries: number;
}

interface Job extends Work {
  readonly options: AsyncOptions;
  resolve(): void;
  reject(error: unknown): void;
}

/** About a millisecond on one line. */
const READ_STEP_BYTES = 4096;
const MIN_POLL_US = 1000;

/** A turn of the event loop costs far more than a status read in a loop, so it comes less often. */
const ASYNC_SLOWNESS = 3;

/** Takes one short step: reads a piece, programs a page, starts an erase command, or waits for the one that is running. */
export function step(device: Device, work: Work): void {
  const { kind, bytes, offset = 0, done } = work;
  const address = work.address + done;
  const left = work.length - done;
  if (kind === "write") {
    const { pageSize } = device.chip;
    const length = Math.min(left, pageSize - (address % pageSize));
    work.done += writeSome(device, address, bytes as Uint8Array, offset + done, length);
    return;
  }
  try {
    if (device.state !== ACTIVE) device.activate();
    if (bytes) {
      const length = Math.min(left, READ_STEP_BYTES);
      readAndProve(device, address, bytes, offset + done, length);
      work.done += length;
    } else {
      work.done += device.erasing ? finishErase(device, device.erasing) : startErase(device, address, address + left);
    }
    if (work.done > done) work.tries = 0;
  } catch (error) {
    forgive(device, error, work.tries++);
    device.dropErase();
  }
}

/** Asynchronous calls, which take effect one after another in the order in which they were made. */
export class Jobs {
  readonly #session: Session;
  readonly #queue: Job[] = [];
  #cancelTimer: (() => void) | undefined;
  // Made once, because each new function brings the next garbage collection closer.
  readonly #onTimer = (): void => this.#tick();
  readonly #advanceFreely = (): void => this.#advance(false);

  constructor(session: Session) {
    this.#session = session;
  }

  add(work: Work, options: AsyncOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      // Now, so that no read has to wait for it.
      const { device } = this.#session;
      if (work.kind === "erase" && device.state === ACTIVE && canSuspend(device)) suspensionOf(device);
      this.#queue.push({ ...work, options, resolve, reject });
      this.#session.hasWork = true;
      if (!this.#cancelTimer) this.#wait(0);
    });
  }

  /** Finishes, without yielding, every job up to the last one that a call on this range must not overtake. */
  makeWay(address: number, length: number, changes: boolean): void {
    const queue = this.#queue;
    let count = queue.length;
    for (; count > 0; count--) {
      const job = queue[count - 1];
      const overlaps = address < job.address + job.length && address + length > job.address + job.done;
      if (overlaps && (changes || job.kind !== "read")) break;
    }
    for (const left = queue.length - count; queue.length > left;) this.#advance(true);
  }

  /** Waits for the erase command that is running, if one is. Its job goes on later. */
  finishCommand(): void {
    while (this.#queue.length > 0 && this.#session.device.erasing) this.#advance(true);
  }

  /** Lets the running command end, and fails whatever is left. */
  abandon(): void {
    this.finishCommand();
    while (this.#queue.length > 0) this.#settle(coded("ECLOSED", "the driver was closed"));
    this.#cancelTimer?.();
  }

  /** Takes a step of the first job. A failure belongs to that job, and not to the call that happened to push it on. */
  #advance(mayBlock: boolean): void {
    const session = this.#session;
    const { device } = session;
    const job = this.#queue[0];
    try {
      if (device.erasing && !mayBlock && device.state === ACTIVE && !isEraseOver(device, device.erasing)) return;
      if (job.options.signal?.aborted && !device.erasing)
        return this.#settle(coded("ECANCELED", `the ${job.kind} was cancelled`));
      if (job.done < job.length) step(device, job);
      if (job.done === job.length) this.#settle();
    } catch (error) {
      this.#settle(session.fail(error));
      device.dropErase();
    }
  }

  #settle(error?: unknown): void {
    const job = this.#queue.shift() as Job;
    this.#session.hasWork = this.#queue.length > 0;
    if (error) job.reject(withBytesDone(error, job.done));
    else job.resolve();
  }

  #wait(us: number): void {
    this.#cancelTimer = schedule(this.#session.device.port.bus.clock, us, this.#onTimer);
  }

  #tick(): void {
    const session = this.#session;
    const job = this.#queue[0];
    this.#cancelTimer = undefined;
    if (!job) return;
    const before = job.done;
    try {
      if (session.isPlain) this.#advance(false);
      else session.run(this.#advanceFreely);
      if (job.done > before) job.options.onProgress?.(job.done, job.length);
    } catch (error) {
      // The bus could not be had, or the callback threw.
      if (this.#queue[0] === job) {
        this.#settle(error);
        session.device.dropErase();
      }
    }
    if (this.#queue.length === 0 || this.#cancelTimer) return;
    const { erasing } = session.device;
    this.#wait(erasing ? Math.max(ASYNC_SLOWNESS * erasing.intervalUs, MIN_POLL_US) : 0);
  }
}
