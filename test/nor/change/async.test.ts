import { describe, expect, it } from "vitest";
import { selfTest } from "../../../src/selftest/index.js";
import { Random } from "../../../src/sim/random.js";
import { SpiBus } from "../../../src/bus/index.js";
import { SpiNor } from "../../../src/nor/index.js";
import { blank, expectStores, KIB, MIB, open, pattern, readBytes, usedChip } from "../support.js";
import { demandSame } from "../workload.js";

const SECTOR = 4 * KIB;
const used = (preset = "w25q64jv") => open(usedChip(preset), { lines: 4 });

const CALLS = {
  read: (nor: SpiNor, options = {}) => nor.readAsync(new Uint8Array(5 * SECTOR), MIB, options),
  write: (nor: SpiNor, options = {}) => nor.writeAsync(pattern(5 * SECTOR), MIB, options),
  erase: (nor: SpiNor, options = {}) => nor.eraseAsync(MIB, 5 * SECTOR, options),
};

describe.each(Object.entries(CALLS))("an asynchronous %s", (_, call) => {
  it("reports rising progress, up to the whole", async () => {
    const seen: number[][] = [];
    await call(used().nor, { onProgress: (...values: number[]) => seen.push(values) });
    expect(seen.length).toBeGreaterThan(2);
    expect(seen.at(-1)).toEqual([5 * SECTOR, 5 * SECTOR]);
    expect(seen.every(([done], index) => done > (seen[index - 1]?.[0] ?? 0))).toBe(true);
  });

  it("stops after the present step when it is cancelled, and leaves the chip idle", async () => {
    const rig = used();
    const controller = new AbortController();
    let reached = 0;
    const onProgress = (done: number) => {
      reached = done;
      controller.abort();
    };
    const error = await call(rig.nor, { signal: controller.signal, onProgress }).catch((failure) => failure);
    expect(error).toMatchObject({ code: "ECANCELED", bytesDone: reached });
    expect(reached).toBeLessThanOrEqual(SECTOR);
    expect(rig.chip.busy).toBe(false);
    expectStores(rig, 2 * MIB);
  });

  it("does nothing if it was cancelled beforehand", async () => {
    const { chip, nor } = used();
    await expect(call(nor, { signal: { aborted: true } })).rejects.toMatchObject({ code: "ECANCELED", bytesDone: 0 });
    expect(chip.counts).toMatchObject({ programs: 0, erases: 0 });
  });

  it("fails with what its callback throws, and the next call goes on", async () => {
    const rig = used();
    const onProgress = () => expect.unreachable("from the callback");
    const [first, second] = [call(rig.nor, { onProgress }), rig.nor.writeAsync(pattern(16), 2 * MIB)];
    await expect(first).rejects.toThrow("from the callback");
    await second;
    expect(rig.chip.cells.peek(2 * MIB, 16)).toEqual(pattern(16));
    expectStores(rig, 3 * MIB);
  });

  it("fails with ECLOSED when its callback closes the driver", async () => {
    const { chip, nor } = used();
    await expect(call(nor, { onProgress: () => nor.close() })).rejects.toMatchObject({ code: "ECLOSED" });
    expect({ pending: chip.clock.pending, states: chip.states }).toEqual({ pending: 0, states: [] });
  });
});

describe("an asynchronous erase", () => {
  it("keeps a 10 ms timer running while it clears a slot for an update", async () => {
    const { chip, nor } = used();
    const { clock } = chip;
    let [last, longestGap] = [clock.now(), 0];
    const tick = () => {
      [last, longestGap] = [clock.now(), Math.max(longestGap, clock.now() - last)];
      cancel = clock.schedule(10_000, tick);
    };
    let cancel = clock.schedule(10_000, tick);
    await nor.eraseAsync(MIB, 1280 * KIB);
    cancel();
    expect(last).toBeGreaterThan(2.9e6);
    expect(longestGap).toBeLessThan(11_000);
  });

  it("lets the running command end when it is cancelled", async () => {
    const { chip, nor } = used();
    chip.cells.poke(SECTOR, pattern(16));
    const signal = { aborted: false };
    chip.clock.schedule(10_000, () => (signal.aborted = true));
    await expect(nor.eraseAsync(0, 2 * SECTOR, { signal })).rejects.toMatchObject({
      code: "ECANCELED",
      bytesDone: SECTOR,
    });
    expect([chip.cells.peek(0, 16), chip.cells.peek(SECTOR, 16)]).toEqual([blank(16), pattern(16)]);
  });

  it("does not time out because the event loop was held up", async () => {
    const { chip, nor } = used();
    chip.clock.schedule(10_000, () => chip.clock.delay(60e6));
    await nor.eraseAsync(0, 2 * SECTOR);
    expect(readBytes(nor, 0, 16)).toEqual(blank(16));
  });

  it("is let finish its command by close(), which fails it and all that waits behind it", async () => {
    const { chip, nor } = used();
    const calls = [nor.eraseAsync(0, 2 * SECTOR), nor.writeAsync(pattern(16), MIB)];
    chip.clock.schedule(10_000, () => nor.close());
    expect(await Promise.allSettled(calls)).toMatchObject([
      { reason: { code: "ECLOSED", bytesDone: SECTOR } },
      { reason: { code: "ECLOSED", bytesDone: 0 } },
    ]);
    expect(chip.cells.peek(0, 64)).toEqual(blank(64));
    expect([chip.violations, chip.states, chip.clock.pending, chip.counts.programs]).toEqual([[], [], 0, 0]);
  });

  it("runs on the host's timer with a clock that cannot schedule", async () => {
    const chip = usedChip({ preset: "w25q64jv", slowness: 0.1 });
    const clock = { now: () => chip.clock.now(), delay: (us: number) => chip.clock.delay(us) };
    const nor = new SpiNor({ bus: new SpiBus({ transfer: chip.transfer, clock }) });
    let hasYielded = false;
    const erasing = nor.eraseAsync(0, SECTOR);
    setTimeout(() => (hasYielded = true), 0);
    await erasing;
    await nor.writeAsync(pattern(300, 2), 0);
    expect(hasYielded).toBe(true);
    expect(chip.cells.peek(0, 300)).toEqual(pattern(300, 2));
  });
});

it.each(["w25q64jv", "mx25r6435f", "sst26vf064b", "at45db161d", "cy15x104q"])(
  "any mix of calls on %s acts as if each had been made at once",
  async (preset) => {
    for (let seed = 1; seed <= 8; seed++) {
      const random = new Random(seed);
      const chip = usedChip({ preset, slowness: 0.05 });
      const { nor } = open(chip, { lines: 4 });
      const unit = Math.max(nor.info.eraseSize, 64);
      const model = pattern(40 * unit, seed);
      chip.cells.poke(0, model);
      const pending: Promise<unknown>[] = [];
      const later = (call: Promise<unknown>) => pending.push(call);
      for (let turn = 0; turn < 40; turn++) {
        const isAsync = random.chance(0.5);
        const kind = random.below(4);
        const bytes = pattern(1 + random.below(600), turn);
        const address = random.below(model.length - bytes.length);
        if (kind === 0) {
          const first = random.below(40);
          const [start, length] = [first * unit, (1 + random.below(isAsync ? 40 - first : 1)) * unit];
          model.fill(0xff, start, start + length);
          if (isAsync) later(nor.eraseAsync(start, length));
          else nor.erase(start, length);
        } else if (kind === 1) {
          bytes.forEach((byte, at) => (model[address + at] = unit === 64 ? byte : model[address + at] & byte));
          if (isAsync) later(nor.writeAsync(bytes, address));
          else nor.write(bytes, address);
        } else if (kind === 2) {
          const expected = model.slice(address, address + bytes.length);
          if (isAsync) later(nor.readAsync(bytes, address).then(() => demandSame(bytes, expected, "a read")));
          else demandSame(readBytes(nor, address, bytes.length), expected, "a read");
        } else {
          await new Promise<void>((resolve) => chip.clock.schedule(random.below(4000), resolve));
        }
      }
      await Promise.all(pending);
      demandSame(chip.cells.peek(0, model.length), model, `the chip, with seed ${seed},`);
      expect(chip.violations).toEqual([]);
    }
  },
);

describe.each(["w25q64jv", "m25p16"])("calls that overlap on %s", (preset) => {
  const BLOCK = 64 * KIB;

  it("take effect in the order in which they were made", async () => {
    const { chip, nor } = used(preset);
    const [before, between, after] = [0, 1, 2].map(() => new Uint8Array(64));
    const order: number[] = [];
    const calls = [
      nor.readAsync(before, 0),
      nor.eraseAsync(0, BLOCK),
      nor.readAsync(between, 0),
      nor.writeAsync(pattern(64, 2), 0),
      nor.readAsync(after, 0),
    ];
    await Promise.all(calls.map((call, index) => call.then(() => order.push(index))));
    expect([before, between, after]).toEqual([pattern(64), blank(64), pattern(64, 2)]);
    expect([order, chip.violations]).toEqual([[0, 1, 2, 3, 4], []]);
  });

  it.each([0, 10_000])("are not overtaken by a synchronous call on the same range, %i µs later", async (us) => {
    const { chip, nor } = used(preset);
    const earlier = new Uint8Array(64);
    const calls = [nor.eraseAsync(0, BLOCK), nor.writeAsync(pattern(64, 2), 0), nor.readAsync(earlier, 0)];
    if (us > 0) await new Promise<void>((resolve) => chip.clock.schedule(us, resolve));
    expect(readBytes(nor, 0, 64)).toEqual(pattern(64, 2));
    nor.erase(0, BLOCK);
    nor.write(pattern(64, 3), 0);
    await Promise.all(calls);
    expect([earlier, chip.cells.peek(0, 64), chip.violations]).toEqual([pattern(64, 2), pattern(64, 3), []]);
  });

  it("let a synchronous call elsewhere through without waiting for all of a long erase", async () => {
    const rig = used(preset);
    const erasing = rig.nor.eraseAsync(MIB, 10 * BLOCK);
    await new Promise<void>((resolve) => rig.chip.clock.schedule(10_000, resolve));
    expectStores(rig, 0x1000);
    expect(rig.chip.counts.erases).toBe(1);
    await erasing;
    expect(rig.chip.counts.erases).toBe(10);
  });

  const SLOWEST_US = 1.2e6;
  const calls: Record<string, (nor: SpiNor) => unknown> = {
    "a read at its start": (nor) => readBytes(nor, MIB, 16),
    "a read at its end": (nor) => readBytes(nor, 2 * MIB - 16, 16),
    "a write in it": (nor) => nor.write(pattern(16), MIB + 9 * BLOCK),
    "an erase in it": (nor) => nor.erase(MIB + 9 * BLOCK, nor.info.eraseSize),
    "a lock query": (nor) => [nor.isLocked(MIB, 16), nor.lockedRange(), nor.isStatusLocked()],
    "an unlock": (nor) => nor.unlock(0, nor.info.sizeBytes),
    "a reset": (nor) => nor.reset(),
    "a self-test": (nor) => selfTest(nor),
  };

  it.each(Object.keys(calls))(
    "hold up %s for the running command and at most one more of a long erase",
    async (name) => {
      const { chip, nor } = used(preset);
      const erasing = nor.eraseAsync(MIB, MIB);
      await new Promise<void>((resolve) => chip.clock.schedule(10_000, resolve));
      calls[name](nor);
      const own = name.startsWith("an erase") ? 1 : 0;
      expect(chip.counts.erases).toBeLessThanOrEqual(2 + own);
      await erasing;
      expect([chip.counts.erases, chip.violations]).toEqual([16 + own, []]);
    },
  );

  it("never erase the whole chip with one command, which a read would wait for", async () => {
    const { chip, nor } = open(usedChip({ preset, size: "2M", chipEraseUs: 3 * SLOWEST_US }));
    const erasing = nor.eraseAsync(0, 2 * MIB);
    await new Promise<void>((resolve) => chip.clock.schedule(10_000, resolve));
    const start = chip.clock.now();
    expect(readBytes(nor, 0, 64)).toEqual(blank(64));
    expect(chip.clock.now() - start).toBeLessThan(SLOWEST_US);
    await erasing;
  });

  it("finish an earlier write before they hurry an erase, and a lock waits for what it covers", async () => {
    const { chip, nor } = used(preset);
    const top = chip.traits.size - MIB;
    const pending = [nor.writeAsync(pattern(600), BLOCK), nor.eraseAsync(0, BLOCK), nor.eraseAsync(top, 2 * BLOCK)];
    readBytes(nor, 0, 1);
    expect(chip.cells.peek(BLOCK, 600)).toEqual(pattern(600));
    nor.lock(top, MIB);
    expect(chip.counts.erases).toBe(3);
    await Promise.all(pending);
  });

  it("keep a failure to the call that it belongs to", async () => {
    const { chip, nor } = open(usedChip({ preset, registers: { sr1: 0x04 } }));
    const top = chip.traits.size - 64;
    const [failing, next] = [nor.writeAsync(pattern(64), top), nor.writeAsync(pattern(64), MIB)];
    expect(readBytes(nor, top, 64)).toEqual(blank(64));
    await expect(failing).rejects.toMatchObject({ code: "EPROTECTED" });
    await next;
    expect(chip.cells.peek(MIB, 64)).toEqual(pattern(64));
  });
});
