// Partitions that have changed under the updater, and updaters that share one.
import { describe, expect, test } from "vitest";
import { coded } from "../../src/base/errors.js";
import { CHECK_LAYOUT } from "../../src/base/flash.js";
import { mount } from "../../src/files/index.js";
import { Journal } from "../../src/ota/journal.js";
import { Random } from "../../src/sim/random.js";
import { needsProgram } from "../support/needs.js";
import { Pico, release } from "../rp2040/boot/pico.js";
import { imageOf, outcomeOf, randomBytes, send, simulatedDevice, stage } from "./support.js";

const BLOCK = 4096;
const image = imageOf("2.0.0", { securityCounter: 5 });
const other = imageOf("3.0.0", { securityCounter: 5 }, randomBytes(40_000, 7));

/** Another Flash object, for `size` bytes of `flash` from `start`. */
function view(flash, start: number, size: number, status = {}) {
  const { blockLength } = { ...flash.status(), ...status };
  return {
    read: (buffer, at) => flash.read(buffer, start + at),
    write: (buffer, at) => flash.write(buffer, start + at),
    eraseBlock: (first, end = first + 1) =>
      flash.eraseBlock((start + first * blockLength) / BLOCK, (start + end * blockLength) / BLOCK),
    status: () => ({ ...flash.status(), ...status, size, blocks: size / blockLength, address: start }),
    close() {},
  };
}

async function expectRefusal(flash, action: () => unknown, message: RegExp) {
  const before = flash.power.operations;
  await expect((async () => action())()).rejects.toMatchObject({
    code: "ELAYOUT",
    message: expect.stringMatching(message),
  });
  expect(flash.power.operations).toBe(before);
}

test("a partition is asked once, before the first write and not at an ordinary boot", async () => {
  const { flash, boot } = simulatedDevice();
  const asked: unknown[] = [];
  flash[CHECK_LAYOUT] = (use) => void asked.push([use, flash.power.operations]);
  const updater = boot();
  expect(asked).toEqual([]);
  await stage(updater, image);
  expect(asked).toEqual([["update", 0]]);
  flash[CHECK_LAYOUT] = () => {
    throw coded("ELAYOUT", "no");
  };
  await expectRefusal(flash, () => boot().discard(), /no/);
  await expectRefusal(flash, () => boot().install(), /no/);
});

test.each([
  ["at its start", 0, undefined],
  ["whose first block is erased", 0, 0],
  ["a little way in", 20 * BLOCK, undefined],
])("a littlefs volume %s is not written over, until it is erased", async (_, start, erased) => {
  const { flash, boot } = simulatedDevice();
  mount(view(flash, start, 65536), { formatIfBlank: true }).writeFile("precious", randomBytes(9000));
  if (erased !== undefined) flash.eraseBlock(erased);
  const updater = boot();
  for (let turn = 0; turn < 2; turn++)
    await expectRefusal(flash, () => stage(updater, image), /littlefs volume at \w+h, .* 262144 bytes at 00h.*erase/);
  flash.eraseBlock(0, 64);
  expect(await outcomeOf(() => stage(updater, image))).toBe("accepted");
});

test.each([
  [-8, {}],
  [-2, {}],
  [-1, {}],
  [1, {}],
  [0, { blockLength: 16384 }],
])("a journal that is seen from %i blocks on, with %j, is not written over", async (shift, status) => {
  const { flash, open } = simulatedDevice({ size: "512K" });
  const at = (block: number, changes = {}) => open("1.0.0", { flash: view(flash, block * BLOCK, 262144, changes) });
  await stage(at(8), image);
  await expectRefusal(flash, () => stage(at(8 + shift, status), other), /journal that starts elsewhere at 9000h/);
  expect(await at(8).install()).toMatchObject({ version: "2.0.0" });
});

describe.each([
  ["grown", 1 << 19, 1 << 20, /at 3000h, .* at 10000h/],
  ["shrunk", 1 << 20, 1 << 19, /at 10000h, .* at 3000h/],
  ["shrunk below its image", 1 << 19, 1 << 15, /at 3000h, .* slot of 20480 bytes/],
])("a partition that has %s", (_, before, after, message) => {
  function device() {
    const { flash, open } = simulatedDevice({ size: "1M", largeEraseLength: 65536 });
    return { flash, sized: (size: number) => open("1.0.0", { flash: view(flash, 0, size) }) };
  }

  test("does not blame or forget the image that was ready, and discard is the cure", async () => {
    const { flash, sized } = device();
    await stage(sized(before), image);
    await expectRefusal(flash, () => sized(after).install(), message);
    expect(sized(before).status().state).toBe("ready");
    sized(after).discard();
    expect(await outcomeOf(() => stage(sized(after), imageOf("2.0.0", {}, randomBytes(999))))).toBe("accepted");
  });

  if (after < image.length) return;

  test("does not resume in the wrong place, and takes another offer", async () => {
    const { flash, sized } = device();
    await send(sized(before).receive({ id: "offer", size: image.length }), image, 20_000);
    await expectRefusal(flash, () => stage(sized(after), image), message);
    expect(await outcomeOf(() => stage(sized(after), other, "other"))).toBe("accepted");
  });
});

test("firmware on trial whose partition lies on a volume cannot confirm, and can revert", async () => {
  const { flash, installer, boot, open } = simulatedDevice({ size: "512K" });
  const [first, second] = [0, 262144].map((start) => view(flash, start, 262144));
  mount(first, { formatIfBlank: true }).writeFile("precious", randomBytes(9000));
  const updater = open("1.0.0", { flash: second });
  await stage(updater, image);
  await updater.install();
  const before = flash.power.operations;
  const onTrial = boot("2.0.0", { flash: first });
  expect(onTrial.status()).toMatchObject({ state: "trial", flashError: { code: "ELAYOUT" } });
  expect(await outcomeOf(() => onTrial.confirm())).toBe("ELAYOUT");
  onTrial.revert();
  expect([installer.status().state, flash.power.operations]).toEqual(["reverted", before]);
  expect(open("1.0.0", { flash: second }).status().state).toBe("reverted");
});

describe("two updaters on one partition", () => {
  function pair() {
    const device = simulatedDevice();
    return { ...device, first: device.open(), second: device.open("1.0.0", { flash: view(device.flash, 0, 262144) }) };
  }

  test.each([10, 1000, 4096, 20_000, image.length])("the later download ends one that has %i bytes", async (end) => {
    const { flash, first, second, boot } = pair();
    const download = first.receive({ id: "first", size: image.length });
    await send(download, image, end);
    await stage(second, other);
    const before = flash.power.operations;
    expect(await outcomeOf(() => send(download, image).then(() => download.finish()))).toBe("ECLOSED");
    expect(flash.power.operations).toBe(before);
    expect(await boot().install()).toMatchObject({ version: "3.0.0" });
  });

  test("each sees what the other has done, and may take its turn", async () => {
    const { first, second } = pair();
    await send(first.receive({ id: "offer", size: image.length }), image, 20_000);
    await send(second.receive({ id: "offer", size: image.length }), image, 35_000);
    expect(first.status().offset).toBe(32768);
    await stage(first, image);
    await second.install();
    expect(await outcomeOf(() => first.receive())).toBe("ESTATE");
  });

  test("an old one does not bring back the state that it knew", async () => {
    const { first, boot, tryOut } = pair();
    (await tryOut(boot(), image)).confirm();
    await stage(first, other);
    expect(boot("2.0.0").status()).toMatchObject({ state: "ready", securityCounter: 5 });
  });

  test("one cannot revert what the other has confirmed", async () => {
    const { first, open, tryOut } = pair();
    const onTrial = await tryOut(first, image);
    open("2.0.0").confirm();
    expect(await outcomeOf(() => onTrial.revert())).toBe("ESTATE");
  });

  test("an installer that is overtaken before it begins commits nothing", async () => {
    const { installer, first, second } = pair();
    await stage(first, image);
    installer.install = async ({ read, begin }) => {
      await read(() => {});
      await stage(second, other, "other");
      begin(1);
    };
    expect(await outcomeOf(() => first.install())).toBe("ECLOSED");
    expect(first.status()).toMatchObject({ state: "ready", stagedVersion: "3.0.0" });
  });

  test("however their calls interleave, one ends with its image whole and the other is told", async () => {
    const ends = new Set();
    for (let delay = 0; delay < 400; delay += 1 + (delay >> 5)) {
      const { flash, first, open } = pair();
      const late = async () => {
        for (let turn = 0; turn < delay; turn++) await Promise.resolve();
        return stage(open(), other, "other");
      };
      const outcomes = await Promise.all([outcomeOf(() => stage(first, image)), outcomeOf(late)]);
      ends.add(`${outcomes}`);
      expect(await open().install()).toMatchObject({ version: outcomes[1] === "accepted" ? "3.0.0" : "2.0.0" });
      expect(flash.violations).toEqual([]);
    }
    ends.delete("accepted,ECLOSED");
    expect(ends).toEqual(new Set(["ECLOSED,accepted", "accepted,accepted"]));
  });

  test("their journals lose no write of the other's, whatever each has prepared", async () => {
    const { flash } = simulatedDevice({ size: "12K", writeAlign: 16 });
    const journals = [new Journal(flash), new Journal(flash)];
    const random = new Random(1);
    for (let count = 1; count < 300; count++) {
      const journal = random.pick(journals);
      journal.refresh();
      journal.isOvertaken = false;
      const preparing = random.chance(0.5) && journal.prepare();
      if (random.chance(0.5)) await preparing;
      random.pick(journals).write(count % 2 ? { size: count } : { received: count });
      journal.refresh();
      await preparing;
      const stored = new Journal(flash);
      expect(stored.get("size") + stored.get("received")).toBe(2 * count - 1);
    }
    expect(flash.violations).toEqual([]);
  });

  test("updaters on different flashes do not disturb each other", async () => {
    const staged = await Promise.all([image, other].map((bytes) => stage(simulatedDevice().boot(), bytes)));
    expect(staged.map(({ version }) => version)).toEqual(["2.0.0", "3.0.0"]);
  });
});

describe.runIf(needsProgram("cc", "build-essential"))("on an RP2040", () => {
  const releases = [1, 2].map((major) => release(major));

  async function ready() {
    const pico = new Pico(releases);
    pico.boot();
    await stage(pico.open(), releases[1].image);
    return pico;
  }

  test.each([
    ["moved onto the backup", 12 * BLOCK, 12 * BLOCK],
    ["shrunk", 0, 12 * BLOCK],
  ])("firmware on trial whose partition has %s keeps its way back", async (_, start, size) => {
    const pico = await ready();
    await pico.open().install();
    pico.boot();
    const open = () => pico.open({ flash: view(pico.chip, start, size) });
    const back = pico.save();
    open().revert();
    expect(pico.boot()).toBe("1.0.0");
    back();
    pico.boot();
    const updater = open();
    updater.confirm();
    expect([pico.boot(), open().status().state]).toEqual(["2.0.0", "confirmed"]);
  });

  test("two installs at once leave one, with a backup that works", async () => {
    for (let delay = 0; delay < 120; delay += 2) {
      const pico = await ready();
      const late = async () => {
        for (let turn = 0; turn < delay; turn++) await Promise.resolve();
        return pico.open().install();
      };
      const outcomes = await Promise.all([outcomeOf(() => pico.open().install()), outcomeOf(late)]);
      expect(outcomes.filter((outcome) => outcome === "accepted")).toHaveLength(1);
      expect(pico.boot()).toBe("2.0.0");
      pico.open().revert();
      expect(pico.boot()).toBe("1.0.0");
    }
  });
});
