import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { clauseNames } from "../contract/contract.js";
import { describeOutcomes } from "../contract/suite.js";
import type { ContractInput } from "./scripts/contract.js";
import { needsXs, runUnderXs } from "./xs.js";

const play = <Result>(scene: string, input?: unknown) =>
  runUnderXs<Result>(new URL("scripts/binding.ts", import.meta.url), { input: { scene, input } });

describe.runIf(needsXs())("HostBus under XS", () => {
  const quad = { clock: 6, select: 7, data: [2, 3, 4, 5] };
  const contracts: Record<string, ContractInput> = {
    "on eight lines": {
      options: { ...quad, data: [8, 9, 10, 11, 12, 13, 14, 15] },
      mustSupport: [{ command: 0xee11, commandBytes: 2, protocol: "8S-8S-8S", addressBytes: 4, direction: "in" }],
    },
    "on one line, with a transfer limit": { options: { ...quad, lines: 1, port: 0 } },
    "traced, and so without its offloads": { options: { ...quad, port: 0 }, traced: true },
  };
  for (const [name, input] of Object.entries(contracts)) {
    describeOutcomes(name, clauseNames, () => runUnderXs(new URL("scripts/contract.ts", import.meta.url), { input }));
  }

  test("refuses wrong options", async () => {
    const refusals = [
      [{ data: [2, 3, 4] }, "TypeError EINVAL"],
      [{ data: 2 }, "TypeError EINVAL"],
      [{ select: "7" }, "TypeError EINVAL"],
      [{ clock: -1 }, "RangeError ERANGE"],
      [{ clock: 65542 }, "RangeError ERANGE"],
      [{ hz: 0 }, "RangeError ERANGE"],
      [{ port: 256 }, "RangeError ERANGE"],
      [{ select: 2 }, "RangeError EINVAL"],
      [{ lines: 3 }, "RangeError EINVAL"],
      [{ lines: 8 }, "RangeError EINVAL"],
      [{ clock: 30 }, "RangeError EINVAL"],
    ];
    const changes = refusals.map(([change]) => change);
    expect(await play("options", changes)).toEqual(refusals.map(([, refusal]) => refusal));
  });

  test("uses all the lines that are wired, but takes two pins for plain SPI", async () => {
    expect(await play("settings", [{ hz: 1e6 }, { data: [2, 3] }, { data: [2, 3], lines: 2 }])).toEqual([
      [4, 1e6],
      [1, 20e6],
      [2, 20e6],
    ]);
  });

  test("passes on the whole of a transport's message", async () => {
    expect(await play("longMessage")).toHaveLength(159);
  });

  test("closes when it is collected, and what was prepared on it then throws", async () => {
    expect(await play("collected")).toEqual({ open: [1, 0], refusals: Array(3).fill("Error ECLOSED") });
  });

  test("keeps an offload working after its operations are collected", async () => {
    expect(await play("outlivesOperations")).toEqual([0x80, 2]);
  });

  test("notices that a getter has closed it", async () => {
    expect(await play("closedByGetter")).toBe("Error ECLOSED");
  });

  test("refuses a method called on the wrong object", async () => {
    const { refusals, selects } = await play<{ refusals: string[]; selects: number }>("wrongReceivers");
    expect(refusals).toHaveLength(16);
    for (const refusal of refusals) expect(refusal).toMatch(/^TypeError EINVAL|^SyntaxError/);
    expect(selects).toBe(0);
  });

  test("offloads its own operations, and declines any others", async () => {
    expect(await play("offers")).toEqual({
      own: [true, true],
      foreign: Array(8).fill(false),
      odd: Array(3).fill(false),
    });
  });

  test("sends from ROM, and refuses to read into it", async () => {
    const sent = [...Buffer.from("ROM")];
    expect(await play("rom")).toEqual({ sent, copied: "696e", refusals: Array(2).fill("TypeError EINVAL") });
  });

  test("works when every allocation moves every buffer", async () => {
    expect(await play("movingBuffers")).toEqual({
      read: [7, 9],
      messages: [
        "this bus cannot run command 03h as 8D-8D-8D",
        "the operation's dummyClocks is not valid",
        "the length must be a whole number from 0 to 1",
      ],
      bytes: 6,
    });
  });

  test("waits for longer than 32 bits of microseconds, reading at each interval", async () => {
    expect(await play("longWait")).toEqual({
      message: "the chip was still busy after 4297967 ms",
      times: Array.from({ length: 7 }, (_, index) => 2 ** 32 + index * 500_000),
    });
  });

  test.each([400, 150_000])("sees the end of a wait of %d us within half a percent", async (readyAt) => {
    expect(await play("lateness", readyAt)).toBeLessThanOrEqual(readyAt / 200);
  });

  test("programs a run of pages exactly as software does", async () => {
    const page = fc.oneof(
      { arbitrary: fc.constantFrom([1, 0], [1, 3, 1, 0]), weight: 8 },
      fc.constantFrom([0], [0x41], [1, 0x40]),
    );
    const run = fc.record({
      statuses: fc.array(page, { minLength: 12, maxLength: 12 }).map((pages) => pages.flat()),
      pageSize: fc.constantFrom(1, 16, 66, 256),
      address: fc.nat(2 ** 24 - 300),
      offset: fc.nat(3),
      length: fc.nat(260),
    });
    const [offloaded, inSoftware] = await play<unknown[]>("twins", fc.sample(run, { seed: 1, numRuns: 60 }));
    expect(offloaded).toEqual(inSoftware);
  });

  test("has a clock that never calls back or wakes early", async () => {
    const { fired, delayed } = await play<{ fired: number[]; delayed: number }>("clock");
    expect(fired).toHaveLength(1);
    expect(fired[0]).toBeGreaterThanOrEqual(1000);
    expect(delayed).toBe(2 ** 33 + 1);
  });
});
