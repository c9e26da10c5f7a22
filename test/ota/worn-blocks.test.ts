import { describe, expect, test } from "vitest";
import { coded } from "../../src/base/errors.js";
import { MockBus, SimulatedChip, SimulatedFlash } from "../../src/sim/index.js";
import { SpiNor } from "../../src/nor/index.js";
import { Journal } from "../../src/ota/journal.js";
import { partition } from "../../src/storage/index.js";
import { needsProgram } from "../support/needs.js";
import { Pico, release } from "../rp2040/boot/pico.js";
import { imageOf, outcomeOf, randomBytes, send, simulatedDevice, stage } from "./support.js";

const BLOCK = 4096;
const SLOT = 3 * BLOCK;
const firmware = randomBytes(40_000);
const image = imageOf("2.0.0", { securityCounter: 5 }, firmware);
const CODES = ["EIGNORED", "EPROGRAM", "EERASE", "EVERIFY", "ETIMEDOUT", "silence"];

/** Makes each program or erase of one block do nothing, and throw `code`. With `anyway`, it works and still throws. */
function breakBlock(flash, block: number, work: "program" | "erase", code: string, anyway = false) {
  const failing = (name: string, touches: (...args) => boolean) => {
    const original = flash[name].bind(flash);
    flash[name] = (...args) => {
      if (!touches(...args)) return original(...args);
      if (anyway) (work === "erase" ? SimulatedFlash.prototype.eraseBlock.bind(flash) : original)(...args);
      if (code !== "silence") throw coded(code, "worn");
    };
  };
  if (work === "program") {
    failing("writeRange", (_, at, __, length) => at < (block + 1) * BLOCK && at + length > block * BLOCK);
  } else {
    for (const name of ["eraseBlock", "eraseBlockAsync"]) failing(name, (start, end) => start <= block && end > block);
  }
}

async function updateWholly({ boot, installer, flash, tryOut }) {
  (await tryOut(boot(), image)).confirm();
  expect(Buffer.compare(installer.firmware, firmware)).toBe(0);
  expect(boot("2.0.0").status()).toMatchObject({ state: "confirmed", securityCounter: 5, failure: undefined });
  expect(flash.violations).toEqual([]);
}

describe.each(["program", "erase"] as const)("a block that fails to %s", (work) => {
  test.each(CODES)("with %s is stepped over, wherever it lies", async (code) => {
    // The journal's three areas, and the first, a middle and the last block of the image.
    for (const block of [0, 1, 2, 3, 8, 12]) {
      const device = simulatedDevice({ largeEraseLength: 32768 });
      device.flash.cells.poke(0, new Uint8Array(device.flash.cells.size));
      breakBlock(device.flash, block, work, code);
      await updateWholly(device);
    }
  });

  test("by the chip's own word is not trusted, however right it reads", async () => {
    const device = simulatedDevice();
    breakBlock(device.flash, 1, work, "ETIMEDOUT", true);
    breakBlock(device.flash, 5, work, "ETIMEDOUT", true);
    await stage(device.boot(), image);
    expect(device.flash.cells.peek(6 * BLOCK, image.length)).toEqual(image);
    device.flash.cells.poke(BLOCK, new Uint8Array(BLOCK));
    expect(device.boot().status().state).toBe("ready");
  });
});

test.each([
  {},
  { extras: false },
  { writeAlign: 16 },
  { writeAlign: 2048, pageSize: 2048 },
  { writeAlign: 8, blockLength: 256 },
  { blockLength: 264, pageSize: 264, size: 264 * 1024 },
])("on flash like %j, an image moves past stuck bits as often as it must", async (geometry) => {
  const device = simulatedDevice(geometry);
  const { cells } = device.flash;
  cells.poke(0, new Uint8Array(cells.size));
  // The second is met while the image is being moved. Bits that stay 0 would make a write unit count as programmed.
  for (const at of [30_000, 45_000, 80_000]) cells.wearOut(SLOT + at, "writeAlign" in geometry ? "program" : "erase");
  await updateWholly(device);
});

test("a worn block under the last, padded write unit is stepped over", async () => {
  const device = simulatedDevice({ writeAlign: 2048, pageSize: 2048 });
  const short = imageOf("2.0.0", {}, randomBytes(2 * BLOCK));
  device.flash.cells.wearOut(SLOT + 2 * BLOCK, "program");
  await stage(device.boot(), short);
  expect(await device.boot().install()).toMatchObject({ version: "2.0.0" });
});

test.each(["w25q64jv", "sst25vf016b", "mt25ql256a"])(
  "through the driver, worn blocks of a %s cost nothing",
  async (name) => {
    const chip = new SimulatedChip(name);
    const flash = partition(new SpiNor({ bus: new MockBus(chip) }), { update: "128K" }).open({ path: "update" });
    for (const block of [1, 4]) chip.cells.wearOut(block * BLOCK, "program");
    const open = () => simulatedDevice().open("1.0.0", { flash, clock: chip.clock });
    await stage(open(), imageOf("2.0.0", {}, randomBytes(6000)));
    expect(await open().install()).toMatchObject({ version: "2.0.0" });
  },
);

test("a download that has moved resumes where it moved to, and the next starts there", async () => {
  const { flash, boot } = simulatedDevice();
  flash.cells.wearOut(SLOT + 5000, "program");
  await send(boot().receive({ id: "offer", size: image.length }), image, 20_000);
  expect(boot().receive({ id: "offer", size: image.length }).offset).toBe(16384);
  await stage(boot(), image);
  await stage(boot(), imageOf("3.0.0"), "another");
  expect(flash.cells.erasesAt(SLOT + 5000)).toBe(1);
});

test("a power cut at any point of a move loses nothing that was recorded", async () => {
  for (let nth = 60, cut = true; cut; nth += 3) {
    const device = simulatedDevice({ writeAlign: 16 });
    const updater = device.boot();
    device.flash.cells.wearOut(SLOT + 21_000, "program");
    device.flash.power.cutAt(nth, { seed: nth, marginal: true });
    cut = (await outcomeOf(() => stage(updater, image))) === "EPOWER";
    if (cut) await updateWholly(device);
    else expect(nth).toBeGreaterThan(250);
  }
});

describe.each([{ size: image.length }, {}])("with no room after a worn block, and the offer %j", (offer) => {
  async function fetch(updater, bytes) {
    const download = updater.receive({ id: "offer", ...offer });
    await send(download, bytes);
    return download.finish();
  }

  test("the flash is blamed by address, and nothing is held against the version or written past the slot", async () => {
    const { flash, boot } = simulatedDevice({ size: "64K" });
    flash.cells.wearOut(0x8000, "program");
    for (let turn = 0; turn < 5; turn++) {
      await expect(fetch(boot(), image)).rejects.toMatchObject({
        code: "EIO",
        message: expect.stringContaining("8000h"),
      });
    }
    expect(boot().status().failure).toBeUndefined();
    expect(await outcomeOf(() => stage(boot(), imageOf("2.0.0", {}, randomBytes(9000)), "small"))).toBe("accepted");
  });

  test("the room before an earlier one is tried next", async () => {
    const { flash, boot } = simulatedDevice({ size: "128K" });
    flash.cells.wearOut(SLOT + 11 * BLOCK, "program");
    await stage(boot(), imageOf("1.5.0", {}, randomBytes(50_000)), "large");
    flash.cells.wearOut(SLOT + 20 * BLOCK, "program");
    expect(await outcomeOf(() => fetch(boot(), image))).toBe("EIO");
    expect(await outcomeOf(() => fetch(boot(), image))).toBe("accepted");
  });
});

test("an image that no longer fits after the worn blocks starts before them", async () => {
  const { flash, boot } = simulatedDevice({ size: "128K" });
  const { writeRange } = flash;
  breakBlock(flash, 12, "program", "EPROGRAM");
  await stage(boot(), image);
  Object.assign(flash, { writeRange });
  expect(await outcomeOf(() => stage(boot(), imageOf("3.0.0", {}, randomBytes(100_000)), "large"))).toBe("accepted");
});

test("a chip that stops answering is not tried block by block", async () => {
  const { flash, boot } = simulatedDevice();
  const download = boot().receive();
  await download.write(image.subarray(0, BLOCK));
  let calls = 0;
  const hang = () => {
    calls++;
    throw coded("ETIMEDOUT", "busy");
  };
  Object.assign(flash, { eraseBlockAsync: hang, readRange: hang });
  expect(await outcomeOf(() => download.write(image, 0))).toBe("ETIMEDOUT");
  expect(calls).toBeLessThan(5);
});

test("an image that decays once it is ready is laid at the flash's door, and fetched anew", async () => {
  const { flash, boot } = simulatedDevice();
  await stage(boot(), image);
  flash.cells.damage(SLOT + 999);
  await expect(boot().install()).rejects.toThrow(/the flash .* 3000h/);
  expect(boot().status()).toMatchObject({ state: "idle", failure: undefined });
});

test("an unproven entry that will not be erased does not outrank a later one", () => {
  const flash = new SimulatedFlash({ size: "12K" });
  for (const securityCounter of [1, 2, 3]) new Journal(flash).write({ securityCounter });
  // As if generation 2 had been stepped over, and 3 cut short after its first entry.
  flash.eraseBlock(2);
  flash.cells.poke(128, new Uint8Array(128).fill(0xff));
  breakBlock(flash, 0, "erase", "EIGNORED");
  new Journal(flash).write({ securityCounter: 4 });
  expect(new Journal(flash).get("securityCounter")).toBe(4);
});

test.each(["confirm", "revert"])(
  "with the journal worn out, firmware can still %s, and every boot works",
  async (call) => {
    const { flash, installer, boot, open } = simulatedDevice();
    const updater = boot();
    await stage(updater, image);
    await updater.install();
    for (const area of [0, 2]) flash.cells.wearOut(area * BLOCK, "program");
    boot("2.0.0")[call]();
    const [version, state, securityCounter] = call === "confirm" ? ["2.0.0", "confirmed", 5] : ["1.0.0", "reverted", 0];
    expect(installer.status().state).toBe(state);
    expect(open(version).status()).toMatchObject({ state, securityCounter, flashError: { code: "EIO" } });
    await expect(stage(open(version), imageOf("3.0.0"))).rejects.toThrow("at 2000h and 00h");
  },
);

describe.runIf(needsProgram("cc", "build-essential"))("on an RP2040", () => {
  const releases = [1, 2].map((major) => release(major));
  const BACKUP = 13 * BLOCK;

  async function install(pico: Pico) {
    const updater = pico.open();
    await stage(updater, releases[1].image);
    await updater.install();
  }

  test("the boot stage finds an image and a backup that have both moved", async () => {
    const pico = new Pico(releases);
    pico.boot();
    for (const at of [SLOT + BLOCK, BACKUP + BLOCK]) pico.chip.cells.wearOut(at);
    await install(pico);
    expect(pico.boot()).toBe("2.0.0");
    pico.open().revert();
    expect(pico.boot()).toBe("1.0.0");
  });

  test("a backup that changes after it was written is not relied on", async () => {
    const pico = new Pico(releases);
    pico.boot();
    await stage(pico.open(), releases[1].image);
    const onProgress = (done, total, step) => step === "backup" && done === total && pico.chip.cells.damage(BACKUP);
    await expect(pico.open().install({ onProgress })).rejects.toMatchObject({ code: "EIO" });
    expect([pico.boot(), pico.open().status().state]).toEqual(["1.0.0", "ready"]);
  });

  test("what the boot stage could not read uses none of a version's attempts, but does not go on for ever", async () => {
    const pico = new Pico(releases);
    async function fail(times: number, how: () => void) {
      for (let turn = 0; turn < times; turn++) {
        await install(pico);
        how();
        pico.chipPresent = true;
        expect(pico.boot()).toBe("1.0.0");
      }
    }
    const unread = () => ((pico.chipPresent = false), pico.boot());
    const rejected = () => (pico.boot(), pico.open().revert());
    pico.boot();
    await fail(5, unread);
    await fail(2, rejected);
    const back = pico.save();
    await fail(1, rejected);
    expect(await outcomeOf(() => install(pico))).toBe("EREVERTED");
    back();
    await fail(11, unread);
    expect(await outcomeOf(() => install(pico))).toBe("EIO");
  });
});
