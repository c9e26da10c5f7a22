// A board's two buses: HostBus here, which is a thin face on the C in ../../binding, and in portable-master.ts the pins
// behind PortableBus, which need no C. Both fulfil src/bus and know nothing of any chip. Read this file first.
import type { ByteBuffer } from "../../../../src/base/bytes.js";
import type { Clock } from "../../../../src/base/clock.js";
import { coded } from "../../../../src/base/errors.js";
import { hostClock } from "../../../../src/base/host-clock.js";
import type {
  Bus,
  Guard,
  GuardedPageRunPlan,
  GuardedReadPlan,
  PageRunPlan,
  PollCondition,
} from "../../../../src/bus/bus.js";
import type { PreparedOperation, PreparedPageRun, PreparedPoll, PreparedRead } from "../../../../src/bus/bus.js";
import type { Lines, Operation } from "../../../../src/bus/operation.js";
import type { BusStatistics } from "../../../../src/bus/statistics.js";
import { checkWiring, type Wiring } from "./wiring.js";

/** The same on every board. */
export interface HostBusOptions extends Wiring {
  /** The most data lines to use. It defaults to 1 with two data pins, and otherwise to all of them. */
  readonly lines?: Lines | undefined;
}

class NativeOperation extends Native("xs_nor_prepared_destructor") implements PreparedOperation {
  get reads(): boolean {
    return native("xs_nor_operation_reads").call(this);
  }

  get maxLength(): number {
    return native("xs_nor_operation_maxLength").call(this);
  }

  run(address: number, buffer?: ByteBuffer, offset?: number, length?: number): number {
    return native("xs_nor_operation_run").call(this, address, buffer, offset, length);
  }
}

class NativePoll extends Native("xs_nor_prepared_destructor") implements PreparedPoll {
  run(address: number, firstDelayUs: number, intervalUs: number, timeoutUs: number): number {
    return native("xs_nor_poll_run").call(this, address, firstDelayUs, intervalUs, timeoutUs);
  }
}

class NativePageRun extends Native("xs_nor_prepared_destructor") implements PreparedPageRun {
  run(address: number, buffer: ByteBuffer, offset: number, length: number): number {
    return native("xs_nor_pageRun_run").call(this, address, buffer, offset, length);
  }
}

class NativeGuardedRead extends Native("xs_nor_prepared_destructor") implements PreparedRead {
  run(address: number, buffer: ByteBuffer, offset?: number, length?: number): number {
    return native("xs_nor_guardedRead_run").call(this, address, buffer, offset, length);
  }
}

// The kinds of offload, as in nor_bus.h.
const POLL = 1;
const PAGE_RUN = 2;
const GUARDED_READ = 3;

/** C can run only the operations that a HostBus prepared. One that is left out is no obstacle. */
function isNative(operation: PreparedOperation | undefined): boolean {
  return operation === undefined || operation instanceof NativeOperation;
}

const NO_GUARD: Partial<Guard> = Object.freeze({});

function isNativeGuard({ status, enable, disable }: Partial<Guard>): boolean {
  return isNative(status) && isNative(enable) && isNative(disable);
}

function open(this: unknown, ...settings: unknown[]): number {
  return native("xs_nor_bus_open").call(this, ...settings);
}

function countsOf(this: unknown, bus: HostBus): number[] {
  return native("xs_nor_bus_counts").call(this, bus);
}

/** Gives `offload` its plan in C, and returns it. Returns undefined if C cannot run the plan, so that TypeScript does. */
function attach<Offload>(this: unknown, offload: Offload, ...settings: unknown[]): Offload | undefined {
  return native("xs_nor_offload_prepare").call(this, offload, ...settings);
}

/** The board's own bus, in C: SPI or PIO on an RP2040, `spi_master` on an ESP32. */
export class HostBus extends Native("xs_nor_bus_destructor") implements Bus {
  readonly clock: Clock = hostClock;
  readonly lines: Lines;
  /** The clock rate in use. */
  readonly hz: number;

  constructor(options: HostBusOptions) {
    super();
    checkWiring(options);
    const { clock, select, data, hz = 0, port = -1, lines = data.length === 2 ? 1 : (data.length as Lines) } = options;
    if (![1, 2, 4, 8].includes(lines) || lines > data.length) {
      throw coded("EINVAL", `lines must be 1, 2, 4 or 8, and at most the ${data.length} data pins`, RangeError);
    }
    this.lines = lines;
    this.hz = open(this, NativeOperation.prototype, hz, lines, port, clock, select, ...data);
  }

  supports(operation: Operation): boolean {
    return native("xs_nor_bus_supports").call(this, operation);
  }

  prepare(operation: Operation): PreparedOperation {
    return native("xs_nor_bus_prepare").call(this, operation);
  }

  preparePoll({ status, bytes, mask, expected, errorMask }: PollCondition): PreparedPoll | undefined {
    if (!(status instanceof NativeOperation)) return undefined;
    return attach(new NativePoll(), this, POLL, status, bytes, mask, expected, errorMask);
  }

  preparePageRun(plan: PageRunPlan): PreparedPageRun | undefined {
    return this.prepareGuardedPageRun(plan as GuardedPageRunPlan);
  }

  prepareGuardedPageRun(plan: GuardedPageRunPlan): PreparedPageRun | undefined {
    const { enable, program, pageSize, intervalUs, timeoutUs, readBack, guardsEachPage } = plan;
    const { status, bytes, mask, expected, errorMask } = plan.ready;
    const { guard = NO_GUARD } = plan;
    if (!(isNativeGuard(guard) && isNative(status) && isNative(enable) && isNative(program) && isNative(readBack)))
      return undefined;
    // prettier-ignore
    return attach(new NativePageRun(), this, PAGE_RUN, status, bytes, mask, expected, errorMask,
      enable, program, pageSize, intervalUs, timeoutUs, readBack, guardsEachPage,
      guard.status, guard.bytes, guard.mask, guard.expected, guard.errorMask, guard.address, guard.enable, guard.disable);
  }

  prepareGuardedRead(plan: GuardedReadPlan): PreparedRead | undefined {
    const { read, end, guard = NO_GUARD } = plan;
    if (!(read instanceof NativeOperation && isNativeGuard(guard))) return undefined;
    // prettier-ignore
    return attach(new NativeGuardedRead(), this, GUARDED_READ, read, end - 1,
      guard.status, guard.bytes, guard.mask, guard.expected, guard.errorMask, guard.address, guard.enable, guard.disable);
  }

  statistics(): BusStatistics {
    const [operations, bytes, bytesIn, bytesOut, errors, timeouts, ...histogram] = countsOf(this);
    return { operations, bytes, bytesIn, bytesOut, errors, timeouts, histogram };
  }

  countTimeout(): void {
    return native("xs_nor_bus_countTimeout").call(this);
  }

  /** Frees the pins, DMA channels and state machines. Closing twice is fine. */
  close(): void {
    return native("xs_nor_bus_close").call(this);
  }
}
