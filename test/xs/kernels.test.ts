import zlib from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as twins from "../../src/base/kernels/index.js";
import { callKernel, type KernelCall } from "./kernel-calls.js";
import { needsXs, runUnderXs } from "./xs.js";

const SIZE = 48;

// Mostly one value, so that comparisons and blank checks get some way before they stop.
const memory = fc.oneof(
  fc.array(fc.nat(255), { minLength: SIZE, maxLength: SIZE }),
  fc.array(fc.oneof({ arbitrary: fc.constant(0xff), weight: 12 }, fc.nat(255)), { minLength: SIZE, maxLength: SIZE }),
);
const view = fc.tuple(fc.nat(8), fc.nat(8)).map(([start, cut]) => [start, SIZE - start - cut]);
const wrong = fc.constantFrom(-1, 0.5, SIZE + 1, 2 ** 31, 2 ** 32 - 1, 2 ** 32, "1", null);
const offset = fc.oneof({ arbitrary: fc.nat(24), weight: 12 }, wrong);
const byte = fc.oneof(fc.constant(0xff), fc.nat(255));

const signatures = {
  crc32: [fc.integer({ min: -(2 ** 31), max: 2 ** 32 - 1 }), view, offset, offset],
  findDifference: [view, offset, view, offset, offset],
  findUnprogrammed: [view, offset, view, offset, offset],
  findOther: [fc.oneof({ arbitrary: byte, weight: 12 }, fc.constantFrom(-1, 0x1ff)), view, offset, offset],
  copy: [view, offset, view, offset, offset],
  fill: [byte, view, offset, offset],
  swapPairs: [view, offset, offset],
  toHex: [view, offset, offset],
};

function callsOf(name: string, numRuns: number) {
  const parameters = fc.tuple(...(signatures[name as keyof typeof signatures] as fc.Arbitrary<unknown>[]));
  return fc.sample(fc.record({ name: fc.constant(name), memory, parameters }), { seed: 1, numRuns }) as KernelCall[];
}

/** A gzip file ends with the CRC and the length of its contents. */
const crcOf = (value: number) => zlib.gzipSync(Uint8Array.of(value)).subarray(-8).readUInt32LE();

const runInC = (calls: KernelCall[], stress = false) =>
  runUnderXs<{ names: string[]; results: { outcome: unknown }[] }>(new URL("scripts/kernels.ts", import.meta.url), {
    input: { calls, stress },
  });

describe.runIf(needsXs())("the C kernels", () => {
  test("are the same set as the TypeScript ones", async () => {
    expect((await runInC([])).names.sort()).toEqual(Object.keys(twins).sort());
  });

  test.each(Object.keys(signatures))("%s agrees with its twin, refusals included", async (name) => {
    const calls = callsOf(name, 600);
    expect((await runInC(calls)).results).toEqual(calls.map((call) => callKernel(twins, call)));
  });

  test("agree with their twins when every allocation moves every buffer", async () => {
    const calls = Object.keys(signatures).flatMap((name) => callsOf(name, 2));
    calls.push({ name: "toHex", memory: [1, 0xab], parameters: [[0, 2], 0, 2] });
    expect((await runInC(calls, true)).results).toEqual(calls.map((call) => callKernel(twins, call)));
  });

  test("crc32 is zlib's for every byte value", async () => {
    const all = Array.from({ length: 256 }, (_, value) => value);
    const { results } = await runInC(
      all.map((value) => ({ name: "crc32", memory: [value], parameters: [-1, [0, 1], 0, 1] })),
    );
    expect(results.map(({ outcome }) => ~(outcome as number) >>> 0)).toEqual(all.map((value) => crcOf(value)));
  });
});
