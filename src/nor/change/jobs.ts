import { coded, withBytesDone } from "../../base/errors.js";
import type { Owning } from "../../base/owning.js";
import { schedule } from "../../base/schedule.js";
import { ACTIVE, type Device } from "../link/device.js";
import { abandonErase, isEraseOver } from "./erase.js";
import { edgeOfErase } from "./erase-plan.js";
import { takeStep, type Work, workOf } from "./steps.js";
import { canSuspend, suspensionOf } from "./suspend.js";

/** How to follow and stop an asynchronous call. */
export interface AsyncOptions {
  /** Called from the event loop after each step. */
  onProgress?(bytesDone: number, byteLength: number): void;
  /** An `AbortSignal`, or any object like it. Once `aborted`, the call ends with `ECANCELED` after its current step. */
  readonly signal?: { readonly aborted: boolean };
}

/** What jobs need of the session, which brackets each use of the chip. */
interface JobSession {
  readonly device: Device;
  readonly hasJobs: boolean;
  readonly allowsDirect: boolean;
  run(task: () => void): void;
  fail(error: unknown): unknown;
}

/** One asynchronous call. */
interface Job {
  /** What is left, in order. It splits in two when a blocking call needs the middle of the range first. */
  readonly parts: Work[];
  readonly kind: Work["kind"];
  readonly address: number;
  readonly length: number;
  readonly options: AsyncOptions;
  resolve(): void;
  reject(error: unknown): void;
}

const MIN_POLL_US = 1000;

/** A turn of the event loop costs far more than a status read in a loop, so it comes less often. */
const ASYNC_SLOWNESS = 3;

/** How much of a job is done, with no gap from its start. */
const bytesDone = ({ parts, address, length }: Job): number => (parts.length > 0 ? parts[0].at - address : length);

/**
 * Asynchronous calls. At each address they take effect in the order in which they were made, and before any later
 * blocking call. They never erase a whole chip or die with one command, which everything else would have to wait for.
 */
export class Jobs {
  readonly #session: Owning<JobSession, { hasJobs: boolean }>;
  readonly #queue: Job[] = [];
  #cancelTimer: (() => void) | undefined;
  // Made once, because each new function brings the next garbage collection closer.
  readonly #onTimer = (): void => this.#tick();
  readonly #advanceFreely = (): void => this.#advance(false);

  constructor(session: JobSession) {
    this.#session = session;
  }

  add(work: Work, options: AsyncOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      // Suspending is prepared now, so that no read has to wait for that.
      const { device } = this.#session;
      if (work.kind === "erase" && device.state === ACTIVE && canSuspend(device)) suspensionOf(device);
      const { kind, at, end } = work;
      const parts = at < end ? [work] : [];
      this.#queue.push({ parts, kind, address: at, length: end - at, options, resolve, reject });
      this.#session.hasJobs = true;
      if (!this.#cancelTimer) this.#wait(0);
    });
  }

  /**
   * Keeps the order of calls: does now, without yielding, the queued work that must come before a call on this range.
   * `changes` says that the call writes or erases. If the call is itself the job `later`, only earlier jobs count.
   */
  makeWay(start: number, end: number, changes: boolean, later?: Job): void {
    const queue = this.#queue;
    for (let index = 0; index < queue.length && queue[index] !== later; index++) {
      const job = queue[index];
      const { parts } = job;
      let at = 0;
      while (at < parts.length && parts[at].end <= start) at++;
      if (at === parts.length || parts[at].at >= end || start >= end || !(changes || job.kind !== "read")) continue;
      // What is stored after a power cut may depend on the order of writes, so no job overtakes one.
      let first = 0;
      while (first < index && !(queue[first].kind === "write" && queue[first].parts.length > 0)) first++;
      if (queue[0].parts[0]?.command) this.finishCommand();
      else if (first < index) this.#hurry(queue[first], 0, 0, Infinity);
      else this.#hurry(job, at, start, end);
      while (queue[0]?.parts.length === 0) this.#settle(queue[0]);
      index = -1;
    }
  }

  /** Waits for the erase command that is under way, if one is. Its job goes on later. */
  finishCommand(): void {
    while (this.#queue[0]?.parts[0]?.command) this.#advance(true);
  }

  /** Lets the running command end, and fails whatever is left. */
  abandon(): void {
    this.finishCommand();
    while (this.#queue.length > 0) this.#settle(this.#queue[0], coded("ECLOSED", "the driver was closed"));
    this.#cancelTimer?.();
  }

  /** Does the pages or erase commands of one part that touch a range, and takes them out of it. */
  #hurry(job: Job, index: number, start: number, end: number): void {
    const { device } = this.#session;
    const { chip } = device;
    const { at, end: partEnd, kind, bytes, origin } = job.parts[index];
    const first = Math.max(start, at);
    const last = Math.min(end, partEnd) - 1;
    const { pageSize } = chip;
    try {
      if (job.options.signal?.aborted) return this.#cancel(job);
      const from = bytes ? Math.max(first - (first % pageSize), at) : edgeOfErase(chip, at, partEnd, first, false);
      const to = bytes
        ? Math.min(last - (last % pageSize) + pageSize, partEnd)
        : edgeOfErase(chip, at, partEnd, last, true);
      this.makeWay(from, to, kind !== "read", job);
      const work = workOf(kind, from, to, bytes, origin);
      const { parts } = job;
      parts.splice(index, 1, work);
      if (to < partEnd) parts.splice(index + 1, 0, workOf(kind, to, partEnd, bytes, origin));
      if (from > at) parts.splice(index++, 0, workOf(kind, at, from, bytes, origin));
      while (work.at < to) takeStep(device, work);
      parts.splice(index, 1);
    } catch (error) {
      // `bytesDone` counts from the job's start, so bytes done after an unfinished part are left out.
      if (index > 0 && error instanceof Error) Object.assign(error, { bytesDone: 0 });
      this.#fail(job, error);
    }
  }

  /** Takes a step of the first job. */
  #advance(mayBlock: boolean): void {
    const { device } = this.#session;
    const job = this.#queue[0];
    const { parts } = job;
    const work = parts[0] as Work | undefined;
    try {
      if (device.erasing && !mayBlock && device.state === ACTIVE && !isEraseOver(device, device.erasing)) return;
      if (job.options.signal?.aborted && !work?.command && (work || job.length === 0)) return this.#cancel(job);
      if (work) takeStep(device, work);
      if (work && work.at === work.end) parts.shift();
      if (parts.length === 0) this.#settle(job);
    } catch (error) {
      this.#fail(job, error);
    }
  }

  #cancel(job: Job): void {
    this.#settle(job, coded("ECANCELED", `the ${job.kind} was cancelled`));
  }

  /** A failure belongs to its job, and not to a blocking call that was doing the job's work early. */
  #fail(job: Job, error: unknown): void {
    this.#settle(job, this.#session.fail(error));
    abandonErase(this.#session.device);
  }

  #settle(job: Job, error?: unknown): void {
    const queue = this.#queue;
    queue.splice(queue.indexOf(job), 1);
    this.#session.hasJobs = queue.length > 0;
    if (error) job.reject(withBytesDone(error, bytesDone(job)));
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
    // Counting takes a noticeable share of a step, so it is done only if somebody listens.
    const before = job.options.onProgress ? bytesDone(job) : undefined;
    try {
      if (session.allowsDirect) this.#advance(false);
      else session.run(this.#advanceFreely);
      if (before !== undefined && bytesDone(job) > before) job.options.onProgress?.(bytesDone(job), job.length);
    } catch (error) {
      // The bus could not be had, or the callback threw.
      if (this.#queue[0] === job) {
        this.#settle(job, error);
        abandonErase(session.device);
      }
    }
    if (this.#queue.length === 0 || this.#cancelTimer) return;
    const { erasing } = session.device;
    this.#wait(erasing ? Math.max(ASYNC_SLOWNESS * erasing.intervalUs, MIN_POLL_US) : 0);
  }
}
