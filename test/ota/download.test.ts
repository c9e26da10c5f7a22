import { describe, expect, test } from "vitest";
import { SimulatedClock } from "../../src/sim/index.js";
import { Random } from "../../src/sim/random.js";
import { imageOf, outcomeOf, randomBytes, send, simulatedDevice, stage } from "./support.js";

const firmware = randomBytes(100_000);
const image = imageOf("2.0.0", {}, firmware);
const offer = { id: "a", size: image.length };

describe.each([
  {},
  { extras: false },
  { writeAlign: 16, largeEraseLength: 32768, largeEraseOffset: 8192, size: "1M" },
  { writeAlign: 512, blockLength: 262144, size: "2M", pageSize: 512 },
  { writeAlign: 8, blockLength: 256 },
  { blockLength: 264, pageSize: 264, size: 264 * 1024 },
])("on flash like %j", (geometry) => {
  test("pieces of any size and kind, with resets between them, make the image", async () => {
    const { flash, installer, boot } = simulatedDevice(geometry);
    const random = new Random(3);
    flash.cells.poke(0, new Uint8Array(flash.cells.size));
    let updater = boot();
    let download = updater.receive(offer);
    for (let resets = 0; download.offset < image.length;) {
      const length = random.pick([0, 1, 7, 31, 256, 1460, 9000]);
      const piece = image.slice(download.offset, download.offset + length);
      await download.write(random.pick([piece, piece.buffer, new DataView(piece.buffer)]));
      if (download.offset > 30_000 * (resets + 1) && resets++ < 2) download = (updater = boot()).receive(offer);
    }
    await download.finish();
    await updater.install();
    boot("2.0.0").confirm();
    expect(Buffer.compare(installer.firmware, firmware)).toBe(0);
    expect(flash.violations).toEqual([]);
  });
});

test("after a reset it says where to resume, having lost less than 16 KiB", async () => {
  const { boot } = simulatedDevice();
  await send(boot().receive(offer), image, 40_000);
  const updater = boot();
  expect(updater.status()).toMatchObject({ state: "receiving", stagedVersion: "2.0.0", offset: 32768 });
  expect(updater.receive(offer).offset).toBe(32768);
});

test("without a reset it resumes from the very byte", async () => {
  const updater = simulatedDevice({ writeAlign: 16 }).boot();
  await send(updater.receive(offer), image, 20_001);
  expect(updater.status().offset).toBe(20_001);
  expect(updater.receive(offer).offset).toBe(20_001);
  expect(await stage(updater, image, "a")).toMatchObject({ version: "2.0.0" });
});

test.each([
  [offer, { ...offer, id: "b" }],
  [offer, { ...offer, size: image.length + 1 }],
  [{ size: image.length }, { size: image.length }],
])("after %j, the offer %j starts from 0", async (first, second) => {
  const { boot } = simulatedDevice();
  const updater = boot();
  const earlier = updater.receive(first);
  await send(earlier, image, 40_000);
  expect(updater.receive(second).offset).toBe(0);
  expect(await outcomeOf(() => earlier.write(image))).toBe("ECLOSED");
  expect(boot().receive(second).offset).toBe(0);
});

test("an image that changed under one id is refused, and then fetched anew", async () => {
  const { boot } = simulatedDevice();
  await send(boot().receive({ id: "a" }), imageOf("2.0.0", {}, randomBytes(100_000, 9)), 40_000);
  const updater = boot();
  const download = updater.receive({ id: "a" });
  await send(download, image);
  expect(await outcomeOf(() => download.finish())).toBe("EHASH");
  expect(boot().receive({ id: "a" }).offset).toBe(0);
});

test("an image that is ready does not bar a longer one of the same id and no stated size", async () => {
  const { boot } = simulatedDevice();
  const earlier = boot().receive({ id: "a" });
  await earlier.write(imageOf("1.5.0"));
  await earlier.finish();
  expect(await outcomeOf(() => send(boot().receive({ id: "a" }), image))).toBe("EFBIG");
  const download = boot().receive({ id: "a" });
  await send(download, image);
  expect(await download.finish()).toMatchObject({ version: "2.0.0" });
});

test("bytes that are sent again are skipped, and a gap is refused", async () => {
  const { flash, boot } = simulatedDevice({ writeAlign: 16 });
  await send(boot().receive(offer), image, 40_000);
  const download = boot().receive(offer);
  expect(await outcomeOf(() => download.write(image.subarray(40_000), 40_000))).toBe("ERANGE");
  for (let at = 0; at < image.length; at += 5000) await download.write(image.subarray(at, at + 5000), at);
  expect(await outcomeOf(() => download.finish())).toBe("accepted");
  expect(flash.violations).toEqual([]);
});

test("finishing early is refused, and the rest can still come", async () => {
  const download = simulatedDevice().boot().receive(offer);
  await send(download, image, 50_000);
  expect(await outcomeOf(() => download.finish())).toBe("ETRUNCATED");
  await send(download, image);
  expect(await outcomeOf(() => download.finish())).toBe("accepted");
});

test("an image that is ready needs no bytes and no writes when it is offered again", async () => {
  const { flash, boot } = simulatedDevice();
  await stage(boot(), image);
  const before = flash.power.operations;
  expect(await stage(boot(), image)).toMatchObject({ version: "2.0.0" });
  expect(flash.power.operations).toBe(before);
});

test.each([
  ["EDOWNGRADE", imageOf("0.9.0")],
  ["EALREADY", imageOf("1.0.0")],
  ["EFBIG", imageOf("2.0.0", {}, new Uint8Array(300_000))],
  ["EFBIG", imageOf("2.0.0", {}, new Uint8Array(150_000))],
  ["EIMAGE", Buffer.from("<html><body>Sign in to use this network</body></html>")],
])("%s comes from the first 32 bytes, and spares the image that is ready", async (code, bytes) => {
  const { flash, boot } = simulatedDevice({}, { maxSize: 120_000 });
  const updater = boot();
  await stage(updater, image);
  const before = flash.power.operations;
  expect(await outcomeOf(() => updater.receive({ id: "other" }).write(bytes.subarray(0, 32)))).toBe(code);
  expect(flash.power.operations).toBe(before);
  expect(await updater.install()).toMatchObject({ version: "2.0.0" });
});

test("sizes that cannot be right are refused at once, and nothing is written past the slot", async () => {
  const updater = simulatedDevice().boot();
  const { capacity } = updater.status();
  expect(await outcomeOf(() => updater.receive({ size: capacity + 1 }))).toBe("EFBIG");
  expect(await outcomeOf(() => updater.receive({ size: 0 }))).toBe("ETRUNCATED");
  expect(await outcomeOf(() => updater.receive({ size: NaN }))).toBe("ERANGE");
  expect(await outcomeOf(() => updater.receive({ size: 1000 }).write(image.subarray(0, 32)))).toBe("ETRUNCATED");
  expect(await outcomeOf(() => updater.receive(offer).write(Buffer.concat([image, image])))).toBe("EFBIG");
  const endless = updater.receive();
  await endless.write(Buffer.concat([image], capacity));
  expect(await outcomeOf(() => endless.write(Uint8Array.of(0)))).toBe("EFBIG");
});

test("verification reads the flash, and not what was sent", async () => {
  const { flash, boot } = simulatedDevice();
  const download = boot().receive(offer);
  await send(download, image);
  flash.cells.damage(50_000);
  expect(await outcomeOf(() => download.finish())).toBe("EHASH");
});

test("a failed write ends the download, and the next resumes from what was recorded", async () => {
  const { flash, boot } = simulatedDevice({ writeAlign: 16 });
  const updater = boot();
  flash.power.cutAt(100, { tear: "bits" });
  expect(await outcomeOf(() => stage(updater, image))).toBe("EPOWER");
  flash.power.restart();
  expect(updater.status().offset).toBe(16384);
  expect(await outcomeOf(() => stage(updater, image))).toBe("accepted");
  expect(flash.violations).toEqual([]);
});

test("calls that overlap are refused, and closing stops the one under way", async () => {
  const updater = simulatedDevice().boot();
  const download = updater.receive(offer);
  const writing = download.write(image);
  const overlapping = [() => download.write(image), () => updater.receive(offer), () => updater.discard()];
  const outcomes = Promise.all(overlapping.map(outcomeOf));
  updater.close();
  expect(await outcomeOf(() => writing)).toBe("ECLOSED");
  expect(await outcomes).toEqual(["EBUSY", "EBUSY", "EBUSY"]);
});

test("progress rises to the size", async () => {
  const reports: number[][] = [];
  const updater = simulatedDevice().boot();
  await updater.receive({ ...offer, onProgress: (...report) => reports.push(report) }).write(image);
  expect(reports.length).toBeGreaterThan(5);
  expect(reports).toEqual([...reports].sort(([a], [b]) => a - b));
  expect(reports.at(-1)).toEqual([image.length, image.length]);
});

test("a timer keeps running while a large image is staged, and only what it needs is erased", async () => {
  const clock = new SimulatedClock();
  const { flash, open } = simulatedDevice({ size: "2M", largeEraseLength: 65536, clock });
  const large = imageOf("2.0.0", {}, randomBytes(700_000));
  let [last, longest] = [0, 0];
  let cancel = clock.schedule(0, function tick() {
    longest = Math.max(longest, clock.now() - last);
    last = clock.now();
    cancel = clock.schedule(1000, tick);
  });
  const download = open("1.0.0", { clock }).receive({ id: "a", size: large.length });
  await download.write(large);
  await download.finish();
  cancel();
  expect(last).toBeGreaterThan(2e6);
  expect(longest).toBeLessThan(10_000);
  expect(flash.counts.bytesErased).toBeLessThan(large.length + 4 * 4096);
});
