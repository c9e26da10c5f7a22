// Each public function of the driver, the buses, the self-test and the simulator gets each wrong value in each argument,
// and in each property of an options object. It may accept the value, but whatever it throws must have a code.
import { describe, expect, it } from "vitest";
import * as buses from "../../src/bus/index.js";
import { SpiNor } from "../../src/nor/index.js";
import { selfTest } from "../../src/selftest/index.js";
import * as sfdp from "../../src/sfdp/index.js";
import { MockBus, PowerSupply, randomChip, SimulatedChip, SimulatedClock } from "../../src/sim/index.js";
import { type Failure, open, pattern, usedChip } from "./support.js";

const WRONG: Record<string, unknown> = {
  undefined: undefined,
  null: null,
  true: true,
  "-1": -1,
  "1": 1,
  "0.5": 0.5,
  NaN: NaN,
  "1n": 1n,
  text: "text",
  symbol: Symbol("wrong"),
  "{}": {},
  "a bare object": Object.create(null),
  "[null]": [null],
  "a function": () => {},
  Uint16Array: new Uint16Array(2),
  "a fake buffer": { byteLength: 4 },
};

/** Makes what to call, and right arguments for it. */
type Case = () => [call: (...args: never[]) => unknown, ...right: unknown[]];

const SMALL = { preset: "w25q64jv", slowness: 0.01 };
const bytes = () => new Uint8Array(4);
const STATUS = {
  command: 5,
  commandBytes: 1,
  protocol: "1S-1S-1S",
  addressBytes: 0,
  direction: "in",
  maxHz: 0,
} as const;
const nothing = () => {};
const ASYNC = { onProgress: nothing, signal: { aborted: false } };
const CUT = { tear: "bits", seed: 1, marginal: false };
const COMMON = {
  clock: new SimulatedClock(),
  hz: 1e6,
  maxTransfer: 64,
  acquire: nothing,
  release: nothing,
  close: nothing,
};
const SETTINGS = {
  ...{
    sizeBytes: 2 ** 23,
    pageSize: 256,
    writeAlign: 1,
    chipErase: true,
    quadEnable: 1,
    addressing: "3-byte",
    useSfdp: true,
  },
  eraseTypes: [{ sizeBytes: 4096, opcode: 0x20 }],
  sectorMap: [{ sizeBytes: 2 ** 23, eraseSizes: [4096] }],
  ...{ reads: {}, programs: {}, fastRead: { opcode: 0x0b, dummyCycles: 8 } },
};

/** A case for each method. The driver has written once, so that its direct paths are open. */
function methodsOf<T extends object>(name: string, make: () => T, right: Record<string, () => unknown[]>) {
  const bound =
    (method: string): Case =>
    () => {
      const subject = make() as Record<string, (...args: unknown[]) => unknown>;
      return [subject[method].bind(subject), ...right[method]()];
    };
  return Object.fromEntries(Object.keys(right).map((method) => [`${name}.${method}`, bound(method)]));
}

function driver(isDirect: boolean): SpiNor {
  const { nor } = open(usedChip(SMALL), { lines: 4 });
  nor.write(pattern(4), 256);
  if (!isDirect) nor.prepareForSleep();
  return nor;
}

const transfers = { read: () => [bytes(), 0, 0, 4], write: () => [bytes(), 512, 0, 4] };
const driverMethods = {
  ...transfers,
  erase: () => [4096, 4096],
  readAsync: () => [bytes(), 0, ASYNC],
  writeAsync: () => [bytes(), 512, ASYNC],
  eraseAsync: () => [4096, 4096, ASYNC],
  lock: () => [0, 4096],
  unlock: () => [0, 4096],
  isLocked: () => [0, 4096],
  setStatusLock: () => [false],
  readOtp: () => [bytes(), 0],
  writeOtp: () => [bytes(), 0],
  lockOtp: () => [0, "permanently"],
};

const mock = () => new MockBus(new SimulatedChip(SMALL));
const conditionOn = (bus: buses.Bus) => ({ status: bus.prepare(STATUS), bytes: 1, mask: 1, expected: 0, errorMask: 0 });

/** Some mistakes only show at first use. */
function use(bus: buses.Bus): void {
  bus.acquire?.();
  bus.prepare({ command: 0x0b, addressBytes: 3, dummyClocks: 8, direction: "in", maxHz: 1e9 }).run(0, bytes(), 0, 4);
  buses.preparePoll(bus, { ...conditionOn(bus), mask: 0 }).run(0, 1, 1, 1);
  bus.release?.();
  bus.close?.();
}

function openAndUse(options: never): void {
  const nor = new SpiNor(options);
  nor.erase(0, nor.info.eraseSize);
  nor.write(pattern(4), 0);
  nor.close();
}

const cases: Record<string, Case> = {
  ...methodsOf("SpiNor", () => driver(true), driverMethods),
  ...methodsOf("a sleeping SpiNor", () => driver(false), transfers),
  "SpiNor.read of the rest": () => [((nor) => nor.read.bind(nor))(driver(true)), bytes(), 0, 1],
  "SpiNor.write of the rest": () => [((nor) => nor.write.bind(nor))(driver(true)), bytes(), 512, 1],
  SpiNor: () => [
    openAndUse,
    {
      bus: mock(),
      part: "w25q64",
      parts: [],
      override: {},
      verify: true,
      statefulModes: true,
      restoreWhenIdle: true,
      keepLocked: true,
      idlePowerDownMs: 1,
      busyTimeoutMs: 1,
      resetPin: { write: nothing },
    },
  ],
  override: () => [(override) => openAndUse({ bus: mock(), override } as never), SETTINGS],
  "a part": () => [
    (part) => openAndUse({ bus: mock(), parts: [part] } as never),
    { id: "ef4017", name: "mine", ...SETTINGS },
  ],
  "a named part": () => [
    (part) => openAndUse({ bus: mock(), part: "mine", parts: [part] } as never),
    { id: "ef4017", name: "mine" },
  ],
  selfTest: () => [selfTest, driver(true), { scratch: 4096, fingerprint: "ef4017" }],
  ControllerBus: () => [
    (options) => use(new buses.ControllerBus(options)),
    {
      ...COMMON,
      execute: nothing,
      lines: 1,
      sendLines: 1,
      maxIdleClocks: 8,
      supports: () => true,
      preparePoll: nothing,
    },
  ],
  SpiBus: () => [(options) => use(new buses.SpiBus(options)), { ...COMMON, transfer: nothing, execute: nothing }],
  RegisterBus: () => [
    (options) => use(new buses.RegisterBus(options)),
    { ...COMMON, lines: 1, read: nothing, write: nothing, readRegister: nothing, writeRegister: nothing },
  ],
  traceBus: () => [(bus, print) => use(buses.traceBus(bus, print)), mock(), nothing],
  preparePoll: () =>
    ((bus) =>
      [
        (...args: [never, never]) => buses.preparePoll(...args).run(0, 0, 1, 1),
        bus,
        conditionOn(bus),
      ] as ReturnType<Case>)(mock()),
  ...methodsOf("a poll", () => ((bus) => buses.preparePoll(bus, conditionOn(bus)))(mock()), {
    run: () => [0, 1, 1, 1],
  }),
  ...methodsOf("MockBus", mock, {
    supports: () => [STATUS],
    prepare: () => [{ ...STATUS, modeClocks: 0, modeBits: 0, dummyClocks: 0 }],
    failAt: () => [1, 1],
  }),
  ...methodsOf(
    "an operation",
    () => buses.traceBus(mock(), nothing).prepare({ command: 3, addressBytes: 3, direction: "in" }),
    { run: () => [0, bytes(), 0, 4] },
  ),
  MockBus: () => [
    (chip, options) => use(new MockBus(chip, options)),
    new SimulatedChip(SMALL),
    { ...COMMON, lines: 4, dtr: true, faults: {} },
  ],
  faults: () => [
    (faults) => use(new MockBus(new SimulatedChip(SMALL), { faults })),
    { stuckLow: 0, stuckHigh: 0, absent: false, floating: "low", maxHz: 1e9 },
  ],
  SimulatedChip: () => [
    (description, board) => use(new MockBus(new SimulatedChip(description, board))),
    {
      ...SMALL,
      id: "ef4017",
      size: "8M",
      blockSize: 65536,
      sfdp: { words: 16 },
      pageSize: 256,
      quadEnable: 1,
      registers: {},
    },
    { clock: new SimulatedClock(), power: new PowerSupply() },
  ],
  ...methodsOf("SimulatedChip", () => new SimulatedChip(SMALL), {
    enter: () => ["asleep"],
    register: () => ["sr1", 0],
    listen: () => [nothing],
    writeProtect: () => [true],
    stickBusy: () => [true],
    transfer: () => [Uint8Array.of(5), bytes()],
    edge: () => [true, 1],
    exchange: () => [5],
  }),
  ...methodsOf("Cells", () => new SimulatedChip({ size: "64K" }).cells, {
    peek: () => [0, 4],
    poke: () => [0, bytes()],
    erasesAt: () => [0],
    wearOut: () => [0, "both"],
    copyFrom: () => [new SimulatedChip({ size: "64K" }).cells],
  }),
  SimulatedClock: () => [(options) => new SimulatedClock(options), { manual: true }],
  ...methodsOf("SimulatedClock", () => new SimulatedClock(), {
    delay: () => [1],
    schedule: () => [1, nothing],
    advance: () => [1],
  }),
  ...methodsOf("PowerSupply", () => new PowerSupply(), { cut: () => [CUT], cutAt: () => [1, CUT] }),
  randomChip: () => [randomChip, 1],
  decodeSfdp: () => [sfdp.decodeSfdp, new SimulatedChip(SMALL).sfdp],
  decodeBasicTable: () => [
    sfdp.decodeBasicTable,
    ((dump) => dump.subarray(dump[12], dump[12] + 64))(new SimulatedChip(SMALL).sfdp),
  ],
  decodeSectorMapTable: () => [sfdp.decodeSectorMapTable, Uint8Array.of(0xff, 0, 0, 0xff, 0xf1, 0xff, 0, 0)],
};

const isPlain = (value: unknown): value is object => value instanceof Object && value.constructor === Object;

describe("a wrong argument throws no error without a code", () => {
  it.each(Object.keys(cases))("%s", async (name) => {
    const [rightCall, ...right] = cases[name]();
    await rightCall(...(right as never[]));
    const places = right.flatMap(
      (value, index) =>
        [[index], ...Object.keys(isPlain(value) ? value : {}).map((key) => [index, key])] as [number, string?][],
    );
    const uncoded: string[] = [];
    for (const [index, key] of places) {
      for (const [label, value] of Object.entries(WRONG)) {
        const [call, ...args] = cases[name]();
        args[index] = key ? { ...(args[index] as object), [key]: value } : value;
        try {
          await call(...(args as never[]));
        } catch (error) {
          if (typeof (error as Failure).code !== "string")
            uncoded.push(`${key ?? `argument ${index}`} = ${label}: ${error}`);
        }
      }
    }
    expect(uncoded, uncoded.join("\n")).toEqual([]);
  });

  it("and the table has every method of the driver that takes one", () => {
    const methods = Object.entries(Object.getOwnPropertyDescriptors(SpiNor.prototype));
    const taking = methods.filter(([name, { value }]) => name !== "constructor" && value?.length > 0);
    expect(taking.map(([name]) => name).sort()).toEqual(Object.keys(driverMethods).sort());
  });
});
