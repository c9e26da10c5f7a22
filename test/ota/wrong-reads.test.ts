// One wrong bit in each read of a whole history, in turn. The application must not be able to tell.
import { afterAll, describe, expect, test } from "vitest";
import type { SimulatedFlash } from "../../src/sim/index.js";
import { Journal } from "../../src/ota/journal.js";
import { Random } from "../../src/sim/random.js";
import { needsProgram } from "../support/needs.js";
import { Pico, release } from "../rp2040/boot/pico.js";
import { imageOf, outcomeOf, randomBytes, send, simulatedDevice, stage } from "./support.js";

/** Counts the reads of some flashes, and spoils the one whose number is `target`. */
class Noise {
  reads = 0;
  target = -1;
  /** While false, reads are neither counted nor spoiled. */
  isOn = true;

  constructor(...flashes: SimulatedFlash[]) {
    for (const { cells } of flashes) {
      const read = cells.read.bind(cells);
      cells.read = (address, into, offset, length) => {
        read(address, into, offset, length);
        if (!this.isOn || this.reads++ !== this.target || length === 0) return;
        const random = new Random(this.target);
        into[offset + random.below(length)] ^= 1 << random.below(8);
      };
    }
  }
}

let total = 0;
afterAll(() => void process.stderr.write(`updater: ${total} wrong reads\n`));

/**
 * Each step is one boot, and gives what the application saw. With a wrong read it must see the same, and leave the
 * flashes just as they are without one.
 */
async function sweep(noise: Noise, flashes: SimulatedFlash[], steps: (() => unknown)[], save = () => () => {}) {
  const contents = () => Buffer.concat(flashes.map(({ cells }) => cells.peek()));
  for (const [index, step] of steps.entries()) {
    const copies = flashes.map((flash) => flash.clone());
    const restore = save();
    const run = (target: number) => {
      flashes.forEach((flash, at) => flash.cells.copyFrom(copies[at].cells));
      restore();
      Object.assign(noise, { reads: 0, target });
      return step();
    };
    const expected = JSON.stringify(await run(-1));
    const [count, after] = [noise.reads, contents()];
    expect(count).toBeGreaterThan(0);
    for (let target = 0; target < count; target++, total++) {
      const isSame = JSON.stringify(await run(target)) === expected && contents().equals(after);
      if (!isSame) expect.fail(`read ${target} of step ${index} made a difference`);
    }
    await run(-1);
  }
}

/** An installer with no backup, as on an ESP32, whose state can be saved. */
function plainInstaller() {
  const state = { status: { state: "confirmed", ticket: 0 }, firmware: "" };
  const become = (name: string) => void (state.status = { ...state.status, state: name });
  const installer = {
    needsBackup: false,
    maxSize: Infinity,
    check(firmware) {
      const start = new Uint8Array(24);
      firmware.read(start, 0);
      expect(start).toEqual(randomBytes(24, 1));
    },
    async install({ read, begin }) {
      state.firmware = "";
      await read((piece) => void (state.firmware += Buffer.from(piece).toString("base64")));
      begin(state.status.ticket + 1);
      state.status = { state: "installing", ticket: state.status.ticket + 1 };
    },
    status: () => state.status,
    confirm: () => become("confirmed"),
    revert: () => become("reverted"),
  };
  return { installer, state, become };
}

test.each([
  ["sound flash", {}, []],
  ["worn flash without the extras", { extras: false, writeAlign: 16 }, [4096, 12288 + 9000]],
])("on %s: a resumed update, a refused one and a rejected one", async (_, geometry, worn) => {
  const { flash, open } = simulatedDevice({ size: "48K", ...geometry });
  const { installer, state, become } = plainInstaller();
  const second = imageOf("2.0.0", { securityCounter: 5 }, randomBytes(18_000, 1));
  const [older, third] = [4, 6].map((securityCounter) => imageOf("3.0.0", { securityCounter }, randomBytes(99, 1)));
  for (const at of worn) flash.cells.wearOut(at, "program");
  const boot = (version: string, action: (updater) => unknown) => async () => {
    if (state.status.state === "installing") become("trial");
    const updater = open(version, { installer });
    return [updater.status(), await outcomeOf(() => action(updater)), updater.status(), { ...state }];
  };
  const save =
    (before = { ...state }) =>
    () =>
      void Object.assign(state, before);
  const steps = [
    boot("1.0.0", (updater) => send(updater.receive({ id: "offer", size: second.length }), second, 17_000, 3000)),
    boot("1.0.0", (updater) => stage(updater, second)),
    boot("1.0.0", (updater) => updater.install()),
    boot("2.0.0", (updater) => updater.confirm()),
    boot("2.0.0", (updater) => stage(updater, older)),
    boot("2.0.0", (updater) => stage(updater, third).then(() => updater.install())),
    boot("3.0.0", (updater) => updater.revert("no sensor")),
    boot("2.0.0", () => {}),
  ];
  await sweep(new Noise(flash), [flash], steps, save);
  expect(open("2.0.0", { installer }).status()).toMatchObject({ securityCounter: 5, failure: { detail: "no sensor" } });
});

test("after a power cut, a wrong read does not pass for the proof of a torn entry", async () => {
  const { flash } = simulatedDevice({ size: "12K" });
  new Journal(flash).write({ securityCounter: 1 });
  flash.power.cutAt(2, { tear: "after" });
  expect(await outcomeOf(() => new Journal(flash).write({ securityCounter: 2 }))).toBe("EPOWER");
  flash.power.restart();
  await sweep(new Noise(flash), [flash], [() => new Journal(flash).write({ securityCounter: 3 })]);
});

test("flash that never reads the same twice is blamed, and the image is kept", async () => {
  const { flash, boot } = simulatedDevice();
  await stage(boot(), imageOf("2.0.0"));
  const { readRange } = flash;
  let turn = 0;
  const noisy = (into, at, offset, length) => (
    readRange!(into, at, offset, length),
    length > 1000 && (into[0] ^= ++turn)
  );
  Object.assign(flash, { readRange: noisy });
  expect(await outcomeOf(() => boot().install())).toBe("EIO");
  Object.assign(flash, { readRange });
  expect(await outcomeOf(() => boot().install())).toBe("accepted");
});

describe.runIf(needsProgram("cc", "build-essential"))("on an RP2040, in reads of the chip and of its own flash", () => {
  test.each([
    ["confirm", "2.0.0"],
    ["revert", "1.0.0"],
  ])("an update with a backup that moves, which ends in %s", async (call, version) => {
    const releases = [1, 2].map((major) => release(major));
    const pico = new Pico(releases);
    const noise = new Noise(pico.own, pico.chip);
    pico.chip.cells.wearOut(14 * 4096, "program");
    const boot = (action: (updater) => unknown) => async () => {
      // The boot stage has tests of its own.
      noise.isOn = false;
      pico.boot();
      noise.isOn = true;
      const updater = pico.open();
      return [updater.status(), await outcomeOf(() => action(updater)), updater.status(), pico.watchdog];
    };
    pico.boot();
    await stage(pico.open(), releases[1].image);
    const steps = [boot((updater) => updater.install()), boot((updater) => updater[call]()), boot(() => {})];
    if (call === "revert") await steps.shift()!();
    await sweep(noise, [pico.own, pico.chip], steps);
    expect(pico.boot()).toBe(version);
  });
});
