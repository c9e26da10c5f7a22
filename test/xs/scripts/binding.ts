import { traceBus } from "spi-nor/bus";
import { HostBus } from "spi-nor/host";
import { hostClock } from "spi-nor/internal/host-clock";
import { copy, toHex } from "spi-nor/internal/kernels";
import type { Bus } from "../../../src/bus/index.js";
import { refusalOf } from "../../contract/check.js";
import { answerStatus, pageRunOn, readyOn } from "../../contract/offloads.js";
import { Probe } from "../../contract/probe.js";
import { pattern, PROGRAM, READ, WRITE_ENABLE } from "../../contract/subject.js";
import { connect } from "./board.js";

const wiring = { clock: 6, select: 7, data: [2, 3, 4, 5] };
const collect = native("xs_test_collect");
const openTransports = native("xs_test_openTransports");
const probe = new Probe();
connect(probe);

function messageOf(work: () => unknown) {
  try {
    return work();
  } catch (error) {
    return (error as Error).message;
  }
}

const planOn = (bus: Bus) => ({
  enable: bus.prepare(WRITE_ENABLE),
  program: bus.prepare(PROGRAM),
  ready: readyOn(bus),
  pageSize: 16,
  intervalUs: 1,
  timeoutUs: 1,
});

export interface RunCase {
  statuses: number[];
  pageSize: number;
  address: number;
  offset: number;
  length: number;
}

/** Each returns what it saw, for the test to judge. */
const scenes = {
  options: (changes: object[]) =>
    changes.map((change) => refusalOf(() => new HostBus({ ...wiring, ...change }).close())),

  settings: (changes: object[]) =>
    changes.map((change) => new HostBus({ ...wiring, ...change })).map(({ lines, hz }) => [lines, hz]),

  longMessage: () => messageOf(() => new HostBus({ ...wiring, clock: 30 })),

  collected() {
    const [enable, poll, pageRun] = ((bus) => [
      bus.prepare(WRITE_ENABLE),
      bus.preparePoll(readyOn(bus)),
      pageRunOn(bus, 16),
    ])(new HostBus(wiring));
    const before = openTransports();
    collect();
    const refusals = [enable, poll, pageRun].map((prepared) => refusalOf(() => prepared.run(0)));
    return { open: [before, openTransports()], refusals };
  },

  outlivesOperations() {
    const bus = new HostBus(wiring);
    const poll = bus.preparePoll(readyOn(bus));
    collect();
    answerStatus(probe, [1, 0x80]);
    return [poll.run(0, 0, 1, 100), bus.statistics().operations];
  },

  closedByGetter() {
    const bus = new HostBus(wiring);
    const operation = Object.defineProperty({ ...READ }, "maxHz", { get: () => bus.close() });
    return refusalOf(() => bus.prepare(operation));
  },

  wrongReceivers() {
    const bus = new HostBus(wiring);
    const prepared = [bus.prepare(WRITE_ENABLE), bus.preparePoll(readyOn(bus)), pageRunOn(bus, 16)];
    const empty = new prepared[0].constructor();
    const refusals = prepared.flatMap(({ run }, index) =>
      [prepared[(index + 1) % 3], empty, bus, {}, undefined].map((receiver) => refusalOf(() => run.call(receiver, 0))),
    );
    return { refusals: [...refusals, refusalOf(() => bus.close.call(prepared[0]))], selects: probe.selects.length };
  },

  offers() {
    const [bus, other] = [new HostBus(wiring), new HostBus(wiring)];
    const plan = planOn(bus);
    const offered = (change: object) => Boolean(bus.preparePageRun({ ...plan, ...change }));
    return {
      own: [Boolean(bus.preparePoll(plan.ready)), offered({})],
      foreign: [other, traceBus(bus, () => {})].flatMap((foreign) => [
        Boolean(bus.preparePoll(readyOn(foreign))),
        ...["enable", "program", "ready"].map((part) => offered({ [part]: planOn(foreign)[part as "enable"] })),
      ]),
      odd: [{ pageSize: 0 }, { program: bus.prepare(READ) }, { ready: { ...plan.ready, bytes: 3 } }].map(offered),
    };
  },

  rom() {
    const bus = new HostBus(wiring);
    const rom = native("xs_test_rom")();
    bus.prepare(PROGRAM).run(0, rom, 3, 3);
    const copied = new Uint8Array(2);
    copy(copied, 0, rom, 0, 2);
    const refusals = [() => bus.prepare(READ).run(0, rom, 0, 1), () => copy(rom, 0, copied, 0, 1)].map(refusalOf);
    return { sent: probe.selects[0].bytes(32, 3), copied: toHex(copied, 0, 2), refusals };
  },

  movingBuffers() {
    const buffer = new Uint8Array(2);
    probe.answer = { after: 32, lines: 1, bytes: () => [7, 9] };
    native("xs_test_stress")(true);
    const bus = new HostBus(wiring);
    bus.prepare({ ...READ, protocol: ["1S", "1S", "1S"].join("-") }).run(0, buffer, 0, 2);
    const messages = [
      () => bus.prepare({ ...READ, protocol: ["8D", "8D", "8D"].join("-") }),
      () => bus.prepare({ ...READ, dummyClocks: 65 }),
      () => bus.prepare(READ).run(0, buffer, 1, 2),
    ].map(messageOf);
    const { bytes } = bus.statistics();
    native("xs_test_stress")(false);
    return { read: [...buffer], messages, bytes };
  },

  longWait() {
    const bus = new HostBus(wiring);
    const times: number[] = [];
    probe.answer = { after: 8, lines: 1, bytes: () => [(times.push(hostClock.now()), 1)] };
    const message = messageOf(() => bus.preparePoll(readyOn(bus)).run(0, 2 ** 32, 500_000, 2 ** 32 + 3e6));
    return { message, times };
  },

  lateness(readyAt: number) {
    const bus = new HostBus(wiring);
    probe.answer = { after: 8, lines: 1, bytes: () => [hostClock.now() < readyAt ? 1 : 0] };
    bus.preparePoll(readyOn(bus)).run(0, readyAt * 0.9, readyAt, readyAt * 2);
    return hostClock.now() - readyAt;
  },

  /** The outcome and the wire of each run, offloaded and in software. */
  twins: (cases: RunCase[]) =>
    [false, true].map((inSoftware) =>
      cases.map(({ statuses, pageSize, address, offset, length }) => {
        const bus = new HostBus({ ...wiring, port: 0 });
        const pageRun = pageRunOn(inSoftware ? traceBus(bus, () => {}) : bus, pageSize);
        answerStatus(probe, statuses);
        probe.selects = [];
        const done = pageRun.run(address, Uint8Array.from(pattern(offset + length)), offset, length);
        return {
          done,
          wire: probe.selects.map((select) => select.bytes(0, select.clocks / 8)),
          statistics: bus.statistics(),
        };
      }),
    ),

  async clock() {
    hostClock.delay(999);
    const fired: number[] = [];
    hostClock.schedule(500, () => fired.push(-1))();
    await new Promise((resolve) => hostClock.schedule(1000, () => resolve(fired.push(hostClock.now() - 999))));
    const start = hostClock.now();
    for (const us of [2 ** 33, 0.25, 0, -5, NaN]) hostClock.delay(us);
    return { fired, delayed: hostClock.now() - start };
  },
};

export default ({ scene, input }: { scene: keyof typeof scenes; input: never }) => scenes[scene](input);
