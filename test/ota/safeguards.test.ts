// Rules that only an unlikely order of events depends on, each with that order.
import { describe, expect, test, vi } from "vitest";
import { coded } from "../../src/base/errors.js";
import { Journal } from "../../src/ota/journal.js";
import { SimulatedFlash } from "../../src/sim/index.js";
import { imageOf, outcomeOf, randomBytes, send, simulatedDevice, stage } from "./support.js";

const BLOCK = 4096;
const SLOT = 3 * BLOCK;
const BLANK = new Uint8Array(128).fill(0xff);
const image = imageOf("2.0.0", { securityCounter: 5 });
const counterOn = (flash) => new Journal(flash).get("securityCounter");
const failWith = (code: string) => () => {
  throw coded(code, "failed");
};

/** Generations from 1 to `count`, each with that counter. Those in `unproven` have lost their second entry. */
function journalOf(count: number, ...unproven: number[]) {
  const flash = new SimulatedFlash({ size: "12K", writeAlign: 16 });
  for (let securityCounter = 1; securityCounter <= count; securityCounter++)
    new Journal(flash).write({ securityCounter });
  for (const generation of unproven) flash.cells.poke((generation % 3) * BLOCK + 128, BLANK);
  return flash;
}

/** The areas that `action` erases. */
async function erasedBy(flash: SimulatedFlash, action: () => unknown) {
  const count = () => [0, 1, 2].map((area) => flash.cells.erasesAt(area * BLOCK));
  const before = count();
  await action();
  return [0, 1, 2].filter((area) => count()[area] > before[area]);
}

describe("the journal", () => {
  test.each([
    ["keeps the proven generation, and erases both above it", () => journalOf(3, 2, 3), [0, 2]],
    ["keeps a first generation that is all there is", () => journalOf(1, 1), [2]],
  ])("%s", async (_, make, areas) => {
    const flash = make();
    expect(await erasedBy(flash, () => new Journal(flash).write({}))).toEqual(areas);
  });

  test("keeps an unproven generation that is far ahead of what a worn area still holds", async () => {
    const flash = journalOf(8, 8);
    flash.eraseBlock(0);
    flash.cells.poke(BLOCK, journalOf(1).cells.peek(BLOCK, BLOCK));
    expect(await erasedBy(flash, () => new Journal(flash).write({}))).toEqual([0]);
  });

  test("adds nothing to an area after a write that may have begun", async () => {
    const flash = journalOf(0);
    const journal = new Journal(flash);
    journal.write({});
    vi.spyOn(flash, "writeRange").mockImplementationOnce(failWith("EIO"));
    expect(await outcomeOf(() => journal.write({}))).toBe("EIO");
    expect(await erasedBy(flash, () => journal.write({}))).toEqual([2]);
  });

  test("lets nothing of a failed write outrank the next", async () => {
    const flash = journalOf(1);
    const journal = new Journal(flash);
    const { writeRange } = flash;
    const refused = failWith("EPROGRAM");
    vi.spyOn(flash, "writeRange")
      .mockImplementationOnce(refused)
      .mockImplementationOnce(writeRange!)
      .mockImplementationOnce(refused);
    expect(await outcomeOf(() => journal.write({ securityCounter: 2 }))).toBe("EIO");
    journal.write({ securityCounter: 3 });
    expect(counterOn(flash)).toBe(3);
  });

  test("programs nothing over what an erase has left", () => {
    const flash = journalOf(3);
    vi.spyOn(flash, "eraseBlock").mockImplementationOnce(() => {});
    new Journal(flash).write({ securityCounter: 4 });
    expect([counterOn(flash), flash.violations]).toEqual([4, []]);
  });

  test("stops erasing ahead once another has written", async () => {
    const flash = journalOf(2, 2);
    const preparing = new Journal(flash).prepare();
    new Journal(flash).write({ securityCounter: 3 });
    await preparing;
    expect(counterOn(flash)).toBe(3);
  });

  test("does not take the area that another has used for one that it erased itself", async () => {
    const flash = journalOf(1);
    const journal = new Journal(flash);
    await journal.prepare();
    new Journal(flash).write({});
    expect(await erasedBy(flash, () => journal.write({}))).toEqual([0]);
  });
});

test.each(["EPROTECTED", "ENOCHIP", "EIO"])("%s is not taken for wear", async (code) => {
  const { flash, boot } = simulatedDevice();
  const download = boot().receive();
  await send(download, image, 1000);
  vi.spyOn(flash, "writeRange").mockImplementationOnce(failWith(code));
  expect(await outcomeOf(() => send(download, image))).toBe(code);
});

test("a worn last block is blamed, and the image that filled the slot can be resumed", async () => {
  const { flash, boot } = simulatedDevice({ size: SLOT + 10 * BLOCK });
  flash.cells.wearOut(SLOT + 9 * BLOCK, "program");
  await expect(stage(boot(), image)).rejects.toThrow("c000h");
  expect(boot().status().offset).toBe(32768);
});

test("a large erase stops at the end of the staging slot", async () => {
  const { flash, installer, boot } = simulatedDevice({ largeEraseLength: 65536 });
  Object.assign(installer, { needsBackup: true });
  const updater = boot();
  const { capacity } = updater.status();
  flash.cells.wearOut(SLOT, "program");
  await stage(updater, image);
  await updater.receive().write(Buffer.concat([image], capacity - BLOCK));
  expect([-1, 0].map((offset) => flash.cells.erasesAt(SLOT + capacity + offset))).toEqual([1, 0]);
});

test("one wrong read does not hide a volume", async () => {
  const { flash, boot } = simulatedDevice();
  flash.cells.poke(8, Buffer.from("littlefs"));
  const updater = boot();
  vi.spyOn(flash, "readRange").mockImplementationOnce((into) => void (into as Uint8Array).fill(0xff));
  expect(await outcomeOf(() => stage(updater, image))).toBe("ELAYOUT");
});

test.each([{ skip: 100 }, { received: 20_000 }])(
  "a journal that gives %j, inside a block, is not believed",
  async (changes) => {
    const { flash, boot } = simulatedDevice();
    await send(boot().receive({ id: "offer", size: image.length }), image, 17_000);
    new Journal(flash).write(changes);
    expect(await outcomeOf(() => stage(boot(), image, "skip" in changes ? "other" : "offer"))).toBe("accepted");
  },
);

test("an entry that was torn does not come back to vouch for blocks that resuming has erased", async () => {
  const { flash, boot } = simulatedDevice();
  const offer = { id: "offer", size: image.length };
  await send(boot().receive(offer), image, 33_000);
  const checkpoint = flash.cells.peek(BLOCK + 3 * 128, 128);
  flash.cells.poke(BLOCK + 3 * 128, BLANK);
  await send(boot().receive(offer), image, 17_000);
  flash.cells.poke(BLOCK + 3 * 128, checkpoint);
  expect(await outcomeOf(() => stage(boot(), image))).toBe("accepted");
});

test("discard ends a download, and forgets nothing else", async () => {
  const { boot, tryOut } = simulatedDevice();
  const updater = await tryOut(boot(), image);
  updater.confirm();
  updater.discard();
  expect(updater.status().state).toBe("confirmed");
  const download = updater.receive({ id: "offer" });
  await send(download, imageOf("3.0.0"), 1000);
  updater.discard();
  expect(await outcomeOf(() => download.write(new Uint8Array(20_000)))).toBe("ECLOSED");
});

test("install ends a download whose header has not come yet", async () => {
  const updater = simulatedDevice().boot();
  await stage(updater, image);
  const download = updater.receive();
  await updater.install();
  expect(await outcomeOf(() => download.write(imageOf("3.0.0")))).toBe("ECLOSED");
});

describe("an updater that has been overtaken", () => {
  const other = imageOf("3.0.0", {}, randomBytes(900));

  test.each([
    ["does not report the other's image as its own", (download) => download.finish()],
    ["does not discard the other's image", (download) => download.write(new Uint8Array(1))],
  ])("%s", async (_, action) => {
    const { open } = simulatedDevice();
    const earlier = open().receive({ id: "offer" });
    await earlier.write(image);
    await earlier.finish();
    const download = open().receive({ id: "offer" });
    await stage(open(), other);
    expect(await outcomeOf(() => action(download))).toBe("ECLOSED");
    expect(open().status().state).toBe("ready");
  });

  test("does not discard it for want of room either", async () => {
    const { flash, open } = simulatedDevice({ size: SLOT + 12 * BLOCK });
    flash.cells.wearOut(SLOT, "program");
    await stage(open(), image);
    const stale = open().receive({ size: image.length });
    await send(stale, image, 9 * BLOCK);
    const refuse = async () => failWith("EERASE")();
    vi.spyOn(flash, "eraseBlockAsync")
      .mockImplementationOnce(refuse)
      .mockImplementationOnce(() => stage(open(), other).then(refuse));
    expect(await outcomeOf(() => send(stale, image))).toBe("ECLOSED");
    expect(open().status().state).toBe("ready");
  });

  test("does not go on with its old download when the same offer comes again", async () => {
    const { open } = simulatedDevice();
    const updater = open();
    await send(updater.receive({ id: "offer", size: image.length }), image, 1000);
    await stage(open(), other, "other");
    expect(await outcomeOf(() => stage(updater, image))).toBe("accepted");
  });

  test("gives its installer no more firmware", async () => {
    const { installer, open } = simulatedDevice();
    await stage(open(), image);
    const consume = vi.fn(() => stage(open(), other, "other"));
    installer.install = ({ read }) => read(consume);
    expect(await outcomeOf(() => open().install())).toBe("ECLOSED");
    expect(consume).toHaveBeenCalledOnce();
  });
});

describe("an installation that the journal does not know", () => {
  /** Counter 5 is confirmed, and an image with counter 9 is on trial. */
  async function onTrial() {
    const device = simulatedDevice();
    const updater = await device.tryOut(device.boot(), image);
    updater.confirm();
    await device.tryOut(updater, imageOf("3.0.0", { securityCounter: 9 }));
    return device;
  }

  test.each(["trial", "confirmed"])("neither lowers nor raises the counter, from the state %s", async (state) => {
    const { installer, open } = await onTrial();
    installer.status = () => ({ state, ticket: 99 });
    installer.confirm = () => void (state = "confirmed");
    open("4.0.0").confirm();
    expect(open("4.0.0").status().securityCounter).toBe(5);
  });

  test("writes nothing for as long as a rollback may come", async () => {
    const { flash, installer, open } = await onTrial();
    Object.assign(installer, { status: () => ({ state: "trial", ticket: 99 }), confirm() {} });
    const before = flash.power.operations;
    const updater = open("4.0.0");
    updater.confirm();
    updater.revert();
    expect(flash.power.operations).toBe(before);
  });
});
