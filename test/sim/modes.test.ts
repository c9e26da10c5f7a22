import { describe, expect, it } from "vitest";
import { Bench, MIB } from "./bench.js";

const DATA = [0x12, 0x34, 0x56, 0x78];
const at4 = (at: number, dummyClocks = 0) => ({ at, addressBytes: 4, dummyClocks });

describe("4-4-4 and 2-2-2", () => {
  it.each([
    ["w25q128jvm", (bench) => (bench.write(0x31, {}, [2]), bench.send(0x38)), 2, (bench) => bench.send(0xff)],
    ["mx25l25645g", (bench) => bench.status(0x35), 6, (bench) => bench.send(0xf5)],
    ["mt25ql256a", (bench) => bench.begin(0x61, {}, [0x7f]), 10, (bench) => bench.begin(0x61, {}, [0xff])],
    [
      "s25hl512t",
      (bench) => bench.begin(0x71, { at: 0x800003 }, [0x48]),
      10,
      (bench) => bench.begin(0x71, { at: 0x800003 }, [0x08]),
    ],
  ])("%s enters 4-4-4, stores data there, and leaves", (name, enter, clocks, leave) => {
    const bench = new Bench(name);
    enter(bench);
    expect(bench.read(0x9f, 1)).toEqual([0xff]);
    bench.inQuadMode();
    bench.write(0x02, { at: 0 }, DATA);
    expect(bench.read(0xeb, 4, { at: 0, modeClocks: 2, dummyClocks: clocks - 2 })).toEqual(DATA);
    leave(bench);
    expect([bench.chip.states, bench.violations]).toEqual([[], []]);
  });

  it("is refused by a Winbond part until quad is enabled", () => {
    const bench = new Bench("w25q128jvm");
    bench.send(0x38);
    expect(bench.chip.states).toEqual([]);
  });

  it("reads on two lines on a Micron part, with the dummy clocks of its register", () => {
    const bench = new Bench("mt25ql256a");
    bench.poke(0, ...DATA);
    bench.begin(0x81, {}, [0x4b]);
    bench.begin(0x61, {}, [0xbf]);
    expect(bench.read(0xbb, 4, { protocol: "2S-2S-2S", at: 0, dummyClocks: 4 })).toEqual(DATA);
  });
});

describe("8D-8D-8D", () => {
  function semper(options = {}) {
    const bench = new Bench("s28hs512t", options);
    bench.begin(0x71, { at: 0x800003 }, [0x0b]);
    bench.begin(0x71, { at: 0x800006 }, [0x43]);
    bench.inOctalMode();
    return bench;
  }

  function octaFlash(name: string, options = {}) {
    const bench = new Bench(name, options);
    bench.begin(0x72, at4(0), [0x02]);
    bench.inOctalMode(true);
    return bench;
  }

  it("works on Semper, whose latency outlasts the mode", () => {
    const bench = semper();
    expect(bench.read(0x9f, 2, at4(0, 3))).toEqual([0x34, 0x5b]);
    bench.begin(0x12, at4(0), DATA);
    expect(bench.read(0x05, 2, at4(0, 4))).toEqual([3, 3]);
    bench.wait();
    expect(bench.read(0xee, 4, at4(0, 24))).toEqual(DATA);
    bench.begin(0x71, at4(0x800006), [0x40, 0]);
    bench.inSingleMode();
    expect([bench.read(0x0b, 4, { at: 0, dummyClocks: 11 }), bench.violations]).toEqual([DATA, []]);
  });

  it.each(["mt35xu512aba", "is25wx01g"])("works on %s", (name) => {
    const bench = new Bench(name);
    bench.begin(0x81, { at: 1 }, [20]);
    bench.begin(0x81, { at: 0 }, [0xe7]);
    bench.inOctalMode();
    bench.write(0x12, at4(0), DATA);
    expect([bench.read(0x70, 2, { dummyClocks: 8 }), bench.read(0xfd, 4, at4(0, 20))]).toEqual([[0x80, 0x80], DATA]);
    bench.begin(0x81, at4(0), [0xff, 0x1f]);
    expect([bench.chip.states, bench.violations]).toEqual([[], []]);
  });

  it("needs the inverted opcode on OctaFlash, which doubles the bytes of its ID", () => {
    const bench = octaFlash("mx25uw51345g");
    expect(bench.read(0x9f, 4, at4(0, 4))).toEqual([0xc2, 0xc2, 0x84, 0x84]);
    bench.inOctalMode(false);
    expect(bench.read(0x9f, 2, at4(0, 4))).toEqual([0xff, 0xff]);
  });

  it.each([
    ["mx25uw51345g", DATA],
    ["mx66lm1g45g", [0x34, 0x12, 0x78, 0x56]],
  ])("on %s stores its bytes as %j", (name, stored) => {
    const bench = octaFlash(name);
    bench.write(0x12, at4(0), DATA);
    expect([bench.peek(0, 4), bench.read(0xee, 4, at4(0, 20))]).toEqual([stored, DATA]);
  });

  it("rejects odd addresses and lengths", () => {
    const bench = semper();
    bench.poke(0, ...DATA);
    expect(bench.read(0xee, 2, at4(1, 24))).toEqual([0x12, 0x34]);
    bench.read(0xee, 3, at4(0, 24));
    bench.write(0x12, at4(16), [0]);
    expect([bench.peek(16), bench.violations]).toEqual([[0xff], ["alignment", "alignment", "alignment"]]);
  });

  it.each([
    [100e6, []],
    [200e6, ["too-fast"]],
  ])("with ten dummy clocks at %i Hz records %j", (hz, violations) => {
    const bench = octaFlash("mx25uw51345g", { hz });
    bench.begin(0x72, at4(0x300), [5, 5]);
    bench.read(0xee, 2, at4(0, 10));
    expect(bench.violations).toEqual(violations);
  });

  it("is left by a reset in that protocol only", () => {
    const bench = semper();
    const reset = () => ([0x66, 0x99].forEach((opcode) => bench.send(opcode)), bench.chip.states);
    bench.inSingleMode();
    expect(reset()).toEqual(["8D-8D-8D"]);
    bench.inOctalMode();
    expect(reset()).toEqual([]);
  });
});

describe("reset", () => {
  it.each([
    ["66h and 99h", (bench) => (bench.send(0x66), bench.send(0x99))],
    ["the pin", (bench) => bench.chip.pulseReset()],
  ])("by %s leaves a running erase half done, and the chip deaf for a while", (_, reset) => {
    const bench = new Bench("w25q64jv");
    bench.poke(0, ...Array(4096).fill(0));
    bench.begin(0x20, { at: 0 });
    reset(bench);
    expect([bench.status(), (bench.wait(30), bench.status()), bench.violations]).toEqual([0xff, 0, ["aborted"]]);
    expect(new Set(bench.peek(0, 4096)).size).toBeGreaterThan(1);
  });

  it("needs 99h straight after 66h", () => {
    const bench = new Bench("w25q64jv");
    for (const opcode of [0x66, 0x06, 0x99]) bench.send(opcode);
    expect(bench.chip.counts.resets).toBe(0);
  });
});

describe("deep power-down", () => {
  it("hears only ABh, and then nothing until it has woken", () => {
    const bench = new Bench("w25q64jv");
    bench.send(0xb9);
    expect([bench.status(), bench.chip.states]).toEqual([0xff, ["asleep"]]);
    bench.send(0xab);
    expect([bench.status(), (bench.wait(3), bench.status())]).toEqual([0xff, 0]);
    expect(bench.ignored).toEqual(["asleep", "not-ready"]);
  });

  it("ends at any chip select on MX25R", () => {
    const bench = new Bench("mx25r6435f");
    bench.send(0xb9);
    expect([bench.status(), (bench.wait(35), bench.status())]).toEqual([0xff, 0]);
  });
});

describe("erase suspend", () => {
  function erasing() {
    const bench = new Bench("w25q64jv");
    bench.poke(0, 0);
    bench.poke(MIB, ...DATA);
    bench.begin(0x20, { at: 0 });
    return bench;
  }

  it("frees the rest of the chip after its latency, and holds the erase until resumed", () => {
    const bench = erasing();
    bench.send(0x75);
    expect([bench.status() & 1, (bench.wait(), bench.status() & 1), bench.status(0x35)]).toEqual([1, 0, 0x80]);
    expect([bench.read(0x03, 4, { at: MIB }), bench.takes(2 * MIB), bench.violations]).toEqual([DATA, true, []]);
    bench.read(0x03, 1, { at: 0 });
    bench.write(0x20, { at: MIB });
    expect([bench.violations, bench.peek(0)]).toEqual([["suspended", "suspended"], [0]]);
    bench.send(0x7a);
    bench.wait(45_000);
    expect([bench.peek(0), bench.status(0x35)]).toEqual([[0xff], 0]);
  });

  it.each([
    [100, true],
    [200, false],
  ])("every %i µs starves the erase: %s", (us, starves) => {
    const bench = erasing();
    for (let turn = 0; turn < 1000; turn++) {
      bench.send(0x75);
      bench.wait(20);
      bench.send(0x7a);
      bench.wait(us);
    }
    expect(bench.chip.busy).toBe(starves);
  });
});

it("counts it as a violation when the mock bus drives a line that the chip is driving", () => {
  const bench = new Bench("mt25ql256a");
  bench.read(0x65, 1, { at: 0 });
  expect(bench.violations).toEqual([]);
  bench.chip.enter("4-4-4");
  bench.inQuadMode();
  bench.read(0x65, 1);
  expect(bench.violations).toEqual([]);
  bench.read(0x65, 1, { at: 0 });
  expect(bench.violations).toEqual(["contention"]);
});
