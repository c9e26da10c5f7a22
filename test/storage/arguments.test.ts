import { describe, expect, it } from "vitest";
import { partition, stack, stripe } from "../../src/storage/index.js";
import { type Failure, open } from "../nor/support.js";

const { chip, bus, nor } = open("w25q64jv", { lines: 4 });
const storage = partition(nor, { data: "64K" });
const joined = stack([nor]);
const bytes = new Uint8Array(4);
const flashOf = (isUsed: boolean) => {
  const flash = storage.open({ path: "data" });
  if (isUsed) flash.write(new Uint8Array(0), 0);
  return flash;
};

const NO_NUMBER = [1n, Symbol("one"), Object.create(null), {}, () => 1, "one", NaN, -1];
const NO_BUFFER = [undefined, null, 1n, Symbol("one"), Object.create(null), {}, "text", [1], new Uint16Array(2)];
const NO_CHIP = [...NO_BUFFER, chip, bus, storage, flashOf(false), { info: {} }, { info: nor.info }, { info: 1 }];

/** Each call, with the values that are wrong in the place of `x`. */
const CALLS: [(x: never) => unknown, unknown[]][] = [
  [(x) => partition(x, { data: "4K" }), NO_CHIP],
  [(x) => partition(nor, x), [undefined, null, 1, 1n, "1M", Symbol("one"), ["1M"], { data: undefined }]],
  [(x) => partition(nor, { data: x }), [...NO_NUMBER, null, true, []]],
  [(x) => partition(nor, { data: { size: x } }), NO_NUMBER],
  [(x) => partition(nor, { data: { size: "4K", address: x } }), [...NO_NUMBER, null]],
  [(x) => partition(nor, { data: { size: "4K", blockLength: x } }), [...NO_NUMBER, null]],
  [(x) => storage.open(x), [...NO_NUMBER, undefined, null, "data"]],
  [(x) => storage.open({ path: x }), [...NO_NUMBER, undefined, null]],
  [(x) => storage.open({ path: "data", mode: x }), NO_NUMBER],
  [(x) => storage.open({ path: "data", format: x }), NO_NUMBER],
  ...[stack, stripe].flatMap((join): typeof CALLS => [
    [(x) => join(x), [...NO_CHIP, nor, [], [nor, nor], Array(1)]],
    [(x) => join([nor, x]), NO_CHIP],
  ]),
  [(x) => joined.read(x, 0), NO_BUFFER],
  [(x) => joined.read(bytes, x), NO_NUMBER],
  [(x) => joined.write(bytes, 0, x), NO_NUMBER],
  [(x) => joined.write(bytes, 0, 0, x), NO_NUMBER],
  [(x) => joined.erase(x, 4096), NO_NUMBER],
  [(x) => joined.eraseAsync(0, x), NO_NUMBER],
  ...[false, true].flatMap((isUsed): typeof CALLS => [
    [(x) => flashOf(isUsed).read(x, 0), NO_BUFFER],
    [(x) => flashOf(isUsed).read(4, x), [...NO_NUMBER, undefined]],
    [(x) => flashOf(isUsed).write(x, 0), NO_BUFFER],
    [(x) => flashOf(isUsed).write(bytes, x), [...NO_NUMBER, undefined]],
    [(x) => flashOf(isUsed).eraseBlock(x), [...NO_NUMBER, undefined]],
    [(x) => flashOf(isUsed).eraseBlockAsync(0, x), NO_NUMBER],
    ...(["readRange", "writeRange"] as const).flatMap((method): typeof CALLS => [
      [(x) => flashOf(isUsed)[method](x, 0, 0, 1), NO_BUFFER],
      [(x) => flashOf(isUsed)[method](bytes, x, 0, 1), [...NO_NUMBER, undefined, 0.5]],
      [(x) => flashOf(isUsed)[method](bytes, 0, x, 1), NO_NUMBER],
      [(x) => flashOf(isUsed)[method](bytes, 0, 0, x), [...NO_NUMBER, undefined, 0.5]],
      [(x) => flashOf(isUsed)[method](bytes, x, 0, x), NO_NUMBER],
    ]),
  ]),
];

describe("a wrong argument", () => {
  it.each(CALLS.map(([call, values]) => [String(call).replace(/__vite\w+\./g, ""), call, values] as const))(
    "gets a code and changes nothing: %s",
    async (_, call, values) => {
      for (const [index, value] of values.entries()) {
        const failure = await (async () => void (await call(value as never)))().catch((error: Failure) => error);
        expect(failure?.code, `value ${index}: ${failure}`).toMatch(/^(EINVAL|ERANGE|ENOENT)$/);
      }
      expect(chip.counts).toMatchObject({ programs: 0, erases: 0 });
    },
  );

  it("is answered with the likely cure", () => {
    expect(() => partition(bus as never, { data: "4K" })).toThrow("give a SpiNor");
    expect(() => partition(nor, "1M" as never)).toThrow('{ files: "1M"');
    expect(() => storage.open("data" as never)).toThrow("{ path }");
    expect(() => flashOf(true).readRange(bytes, 0n as never, 0, 1)).toThrow("Number()");
  });
});
