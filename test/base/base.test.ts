import { describe, expect, it } from "vitest";
import { schedule, sleep } from "../../src/base/schedule.js";
import { hostClock } from "../../src/base/host-clock.js";
import {
  copy,
  crc32,
  fill,
  findDifference,
  findOther,
  findUnprogrammed,
  swapPairs,
} from "../../src/base/kernels/index.js";
import { formatSize, parseSize } from "../../src/base/size.js";
import { failureOf } from "../nor/support.js";

describe("sizes", () => {
  it.each([
    [4096, 4096],
    ["4096", 4096],
    ["0x1000", 4096],
    ["0x1B", 27],
    ["512B", 512],
    ["64K", 65536],
    ["64kb", 65536],
    [" 4MiB ", 2 ** 22],
    ["4 MiB", 2 ** 22],
    ["1.5M", 3 * 2 ** 19],
    ["4G", 2 ** 32],
  ])("reads %j", (size, bytes) => expect(parseSize(size)).toBe(bytes));

  it.each(["", " ", "K", "iB", "4iB", "4T", "4KK", "-1", "0.1K", "0x", "0x10K", "rest", -1, 1.5, NaN, null, undefined])(
    "refuses %j",
    (size) => expect(failureOf(() => parseSize(size as string)).code).toBe("EINVAL"),
  );

  it("are written in the largest unit that holds them exactly", () => {
    const sizes = [0, 1023, 1536, 65536, 3 * 2 ** 19, 2 ** 32];
    expect(sizes.map((size) => formatSize(size))).toEqual(["0 B", "1023 B", "1536 B", "64 KiB", "1536 KiB", "4 GiB"]);
    for (const size of sizes) expect(parseSize(formatSize(size))).toBe(size);
  });
});

describe("the kernels", () => {
  it("compute the standard CRC-32, in one piece or two", () => {
    const text = Buffer.from("-123456789");
    expect(~crc32(-1, text, 1, 9) >>> 0).toBe(0xcbf43926);
    expect(~crc32(crc32(-1, text, 1, 4), text, 5, 5) >>> 0).toBe(0xcbf43926);
  });

  it("find the first byte that differs, counted from the slice's start", () => {
    const [stored, data] = [Uint8Array.of(9, 0x0f, 0x00, 0x1f), Uint8Array.of(0x0f, 0x0f, 0x0f)];
    expect([findDifference(stored, 1, data, 0, 3), findDifference(stored, 1, data, 0, 1)]).toEqual([1, -1]);
    expect([findUnprogrammed(stored, 1, data, 0, 3), findUnprogrammed(stored, 1, data, 0, 2)]).toEqual([2, -1]);
    expect([findOther(0x0f, stored, 1, 3), findOther(0x0f, data, 0, 3)]).toEqual([1, -1]);
  });

  it("change only their slice", () => {
    const bytes = Uint8Array.of(0, 1, 2, 3, 4, 5, 6, 7, 8);
    copy(bytes, 1, bytes, 0, 3);
    swapPairs(bytes, 4, 3);
    fill(9, bytes, 7, 1);
    expect([...bytes]).toEqual([0, 0, 1, 2, 5, 4, 6, 9, 8]);
  });

  it.each([
    [-1, 2],
    [3, 2],
    [0, -1],
    [0.5, 1],
    [0, NaN],
  ])("refuse the slice at %d of %d bytes", (offset, length) => {
    expect(failureOf(() => findOther(0, new Uint8Array(4), offset, length)).code).toBe("ERANGE");
  });
});

describe("a clock that cannot schedule", () => {
  function plainClock() {
    let now = 0;
    return { now: () => now, delay: (us: number) => void (now += us) };
  }

  it("sleeps on the host's timer, and has moved on by then", async () => {
    const clock = plainClock();
    await sleep(clock, 1500);
    expect(clock.now()).toBe(1500);
  });

  it("can have a call cancelled", async () => {
    const calls: string[] = [];
    schedule(plainClock(), 0, () => calls.push("cancelled"))();
    schedule(plainClock(), 0, () => calls.push("kept"));
    await sleep(plainClock(), 2000);
    expect(calls).toEqual(["kept"]);
  });
});

it("the host's clock never delays for less than it is asked", () => {
  const start = hostClock.now();
  hostClock.delay(300);
  expect(hostClock.now() - start).toBeGreaterThanOrEqual(300);
});
