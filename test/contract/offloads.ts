import { type Bus, type Guard, preparePoll } from "../../src/bus/index.js";
import { prepareGuardedPageRun, prepareGuardedRead } from "../../src/bus/guard.js";
import { preparePageRun } from "../../src/bus/page-run.js";
import { check, refuses, same } from "./check.js";
import type { Probe } from "./probe.js";
import { type Clause, pattern, PROGRAM, READ, READ_STATUS, WRITE_ENABLE } from "./subject.js";

const BUSY = 0x01;
const FAILED = 0x40;

export const readyOn = (bus: Bus) => ({
  status: bus.prepare(READ_STATUS),
  bytes: 1,
  mask: BUSY,
  expected: 0,
  errorMask: FAILED,
});

/** Answers status reads with these values, and then with the last for ever. */
export function answerStatus(probe: Probe, statuses: number[]): void {
  let next = 0;
  const bytes = () => [statuses[Math.min(next++, statuses.length - 1)]];
  probe.answer = { after: 8, lines: 1, bytes: (select) => (select.sent(0, 8) === 0x05 ? bytes() : undefined) };
}

export function pageRunOn(bus: Bus, pageSize: number) {
  const [enable, program] = [WRITE_ENABLE, PROGRAM].map((operation) => bus.prepare(operation));
  return preparePageRun(bus, { enable, program, ready: readyOn(bus), pageSize, intervalUs: 50, timeoutUs: 300 });
}

const commandsOf = (probe: Probe) => probe.selects.map((select) => select.sent(0, 8));

const KEPT = 0x02;

/** Passes while register 35h has its bit. */
function guardOn(bus: Bus): Guard {
  const status = bus.prepare({ command: 0x35, direction: "in" });
  return { status, address: 0, bytes: 1, mask: KEPT | 1, expected: KEPT, errorMask: 0 };
}

/** A chip that is busy once after each program, holds `stored` everywhere, and answers the guard with `looks` in turn. */
function answerGuard(probe: Probe, looks: number[], stored = 0): void {
  let polls = 0;
  const bytes: NonNullable<Probe["answer"]>["bytes"] = (select) => {
    const command = select.sent(0, 8);
    if (command === 0x05) return [polls++ % 2 ? 0 : BUSY];
    if (command === 0x35) return [looks.shift() ?? 0];
    return command === 0x03 ? new Array<number>(3 + 300).fill(stored) : undefined;
  };
  probe.answer = { after: 8, lines: 1, bytes };
}

function guardedRunOn(bus: Bus, guard: Guard | undefined, guardsEachPage = false, readsBack = false) {
  const [enable, program, read] = [WRITE_ENABLE, PROGRAM, READ].map((operation) => bus.prepare(operation));
  const plan = { enable, program, ready: readyOn(bus), pageSize: 16, intervalUs: 50, timeoutUs: 300 };
  return prepareGuardedPageRun(bus, { ...plan, guard, guardsEachPage, readBack: readsBack ? read : undefined });
}

/** These hold whether the bus offloads the work or leaves it to software. */
export const offloadClauses: Record<string, Clause> = {
  "polls until the status matches, after the first delay"(bus, probe) {
    answerStatus(probe, [0x03, 0x03, 0x82]);
    const start = bus.clock.now();
    same(preparePoll(bus, readyOn(bus)).run(0, 700, 10, 100_000), 0x82, "the status");
    check(bus.clock.now() - start >= 700, "the first delay has passed");
    same([probe.selects.length, bus.statistics!().operations], [3, 3], "status reads");
  },

  "stops polling at an error bit, though the chip stays busy"(bus, probe) {
    answerStatus(probe, [BUSY, BUSY | FAILED]);
    same(preparePoll(bus, readyOn(bus)).run(0, 0, 10, 100_000), BUSY | FAILED, "the status");
  },

  "polls two bytes at an address"(bus, probe) {
    const status = bus.prepare({ command: 0x0f, addressBytes: 1, direction: "in" });
    probe.answer = { after: 16, lines: 1, bytes: () => (probe.selects.length ? [0x81, 0x02] : [0x02, 0x81]) };
    const poll = preparePoll(bus, { status, bytes: 2, mask: 0x8000, expected: 0x8000, errorMask: 0 });
    same(poll.run(0xc0, 0, 10, 100_000), 0x8102, "the status");
    same(probe.selects[1].sent(8, 8), 0xc0, "the address");
    refuses(() => poll.run(0x100, 0, 10, 100_000), "RangeError ERANGE", "too wide an address");
  },

  "gives up only after its timeout, and counts that"(bus, probe) {
    answerStatus(probe, [BUSY]);
    const start = bus.clock.now();
    refuses(() => preparePoll(bus, readyOn(bus)).run(0, 0, 50, 400), "Error ETIMEDOUT", "a chip that stays busy");
    check(bus.clock.now() - start >= 400, "the timeout has passed");
    const { timeouts, errors } = bus.statistics!();
    same({ timeouts, errors }, { timeouts: 1, errors: 0 }, "statistics");
  },

  "reads the status once more after a timeout that has passed"(bus, probe) {
    answerStatus(probe, [0]);
    same(preparePoll(bus, readyOn(bus)).run(0, 200, 10, 0), 0, "the status");
  },

  "does not cut a timeout down to 32 bits"(bus, probe) {
    answerStatus(probe, [BUSY, BUSY, BUSY, 0]);
    same(preparePoll(bus, readyOn(bus)).run(0, 20, 10.5, 2 ** 32), 0, "the status");
  },

  "programs a run in pieces that stop at pages, each enabled and awaited"(bus, probe) {
    answerStatus(probe, [BUSY, BUSY, 0, BUSY, 0, BUSY, 0]);
    const data = pattern(40);
    same(pageRunOn(bus, 24).run(2400 - 5, Uint8Array.from(data), 1, 36), 36, "bytes done");
    same(commandsOf(probe), [6, 2, 5, 5, 5, 6, 2, 5, 5, 6, 2, 5, 5], "commands");
    const pieces = probe.selects
      .filter((select) => select.sent(0, 8) === 2)
      .map((select) => [select.sent(8, 24), select.bytes(32, select.clocks / 8 - 4)]);
    const expected = [
      [2395, data.slice(1, 6)],
      [2400, data.slice(6, 30)],
      [2424, data.slice(30, 37)],
    ];
    same(pieces, expected, "pieces");
  },

  "stops a run short when the chip ignores a piece"(bus, probe) {
    answerStatus(probe, [BUSY, 0, 0]);
    same(pageRunOn(bus, 16).run(0, new Uint8Array(48), 0, 48), 16, "bytes done");
    same(commandsOf(probe), [6, 2, 5, 5, 6, 2, 5], "commands");
  },

  "stops a run short at an error bit"(bus, probe) {
    answerStatus(probe, [BUSY, 0, BUSY, FAILED]);
    same(pageRunOn(bus, 16).run(0, new Uint8Array(48), 0, 48), 16, "bytes done");
    same(commandsOf(probe), [6, 2, 5, 5, 6, 2, 5, 5], "commands");
  },

  "ends a run with a timeout when the chip stays busy"(bus, probe) {
    answerStatus(probe, [BUSY]);
    refuses(() => pageRunOn(bus, 16).run(0, new Uint8Array(48), 0, 48), "Error ETIMEDOUT", "the run");
  },

  "refuses a run's bad arguments before it sends anything"(bus, probe) {
    const pageRun = pageRunOn(bus, 16);
    const buffer = new Uint8Array(40);
    answerStatus(probe, [BUSY, 0]);
    refuses(() => pageRun.run(0, buffer, 1, 40), "RangeError ERANGE", "too long a run");
    refuses(() => pageRun.run(0, buffer, -1, 4), "RangeError ERANGE", "a negative offset");
    refuses(() => pageRun.run(0, buffer, 0, NaN), "RangeError ERANGE", "a length of NaN");
    refuses(() => pageRun.run(0.5, buffer, 0, 4), "RangeError ERANGE", "a fractional address");
    refuses(() => pageRun.run(null as never, buffer, 0, 4), "TypeError EINVAL", "no address");
    refuses(() => pageRun.run(0, [1] as never, 0, 1), "TypeError EINVAL", "an array");
    same(probe.selects.length, 0, "chip selects");
  },

  "never lets a run wrap round to address 0"(bus, probe) {
    answerStatus(probe, [BUSY, 0]);
    refuses(() => pageRunOn(bus, 16).run(2 ** 24 - 4, new Uint8Array(8), 0, 8), "RangeError ERANGE", "the run");
    same(commandsOf(probe).filter((command) => command === 2).length, 1, "pieces");
  },

  "counts a guarded read only if its guard holds afterwards"(bus, probe) {
    answerGuard(probe, [KEPT | 0x80, 0x00, 0xff], 0x5a);
    const read = prepareGuardedRead(bus, { read: bus.prepare(READ), guard: guardOn(bus), end: 13 });
    const buffer = new Uint8Array(6);
    same(
      [0, 0, 0].map(() => read.run(9, buffer, 1, 4)),
      [4, 0, 0],
      "bytes moved",
    );
    same([...buffer], [0, 0x5a, 0x5a, 0x5a, 0x5a, 0], "the buffer");
    same(commandsOf(probe), [3, 0x35, 3, 0x35, 3, 0x35], "commands");
  },

  "leaves a whole read alone if its numbers are wrong, and fills the rest of the buffer by default"(bus, probe) {
    answerGuard(probe, [], 0x5a);
    const read = prepareGuardedRead(bus, { read: bus.prepare(READ), guard: undefined, end: 13 });
    const buffer = new Uint8Array(6);
    const wrong = [[10, 0, 4], [8], [-1], [0, 7], [0, null], [0, 0, "1"], [0, 0, -1]];
    for (const [address, offset, length] of wrong as number[][])
      same(read.run(address, buffer, offset, length), 0, "bytes moved");
    same(read.run(BigInt(1) as never, buffer), 0, "bytes moved");
    refuses(() => read.run(0, null as never, 0, 1), "TypeError EINVAL", "no buffer");
    same(probe.selects.length, 0, "chip selects");
    same([read.run(9, buffer, 2), [...buffer]], [4, [0, 0, 0x5a, 0x5a, 0x5a, 0x5a]], "the count and the buffer");
  },

  "sends a guard's commands round its look, which may have an address"(bus, probe) {
    probe.answer = { after: 16, lines: 1, bytes: (select) => (select.sent(0, 8) === 0x65 ? [KEPT] : undefined) };
    const status = bus.prepare({ command: 0x65, addressBytes: 1, direction: "in" });
    const [enable, disable] = [6, 4].map((command) => bus.prepare({ command }));
    const read = prepareGuardedRead(bus, {
      read: bus.prepare(READ),
      guard: { ...guardOn(bus), status, address: 0xc1, enable, disable },
      end: 1,
    });
    same(read.run(0, new Uint8Array(1), 0, 1), 1, "bytes moved");
    same([commandsOf(probe), probe.selects[2].sent(8, 8)], [[3, 6, 0x65, 4], 0xc1], "commands, and the address");
  },

  "doubts a whole run if its guard fails at the end"(bus, probe) {
    answerGuard(probe, [KEPT, 0]);
    const pageRun = guardedRunOn(bus, guardOn(bus));
    same(
      [0, 0].map(() => pageRun.run(0, new Uint8Array(32), 0, 32)),
      [32, -1],
      "results",
    );
    same(commandsOf(probe).slice(0, 9), [6, 2, 5, 5, 6, 2, 5, 5, 0x35], "commands");
  },

  "sends no page after a guard has failed behind its enable"(bus, probe) {
    answerGuard(probe, [KEPT, 0]);
    same(guardedRunOn(bus, guardOn(bus), true).run(0, new Uint8Array(48), 0, 48), 16, "bytes done");
    same(commandsOf(probe), [6, 0x35, 2, 5, 5, 6, 0x35], "commands");
  },

  "doubts a run that does not read back, to its last byte, but not one that finds more zeros"(bus, probe) {
    answerGuard(probe, [], 0x11);
    const pageRun = guardedRunOn(bus, undefined, false, true);
    const data = new Uint8Array(301).fill(0x13);
    data[0] = 0;
    same(pageRun.run(0, data, 1, 300), 300, "bytes done");
    data[300] = 0x12;
    same(pageRun.run(0, data, 1, 300), -1, "the result");
  },

  "neither polls nor programs once it is closed"(bus) {
    const [poll, pageRun] = [preparePoll(bus, readyOn(bus)), pageRunOn(bus, 16)] as const;
    bus.close!();
    refuses(() => poll.run(0, 0, 1, 1), "Error ECLOSED", "a poll");
    refuses(() => pageRun.run(0, new Uint8Array(1), 0, 1), "Error ECLOSED", "a run");
  },
};
