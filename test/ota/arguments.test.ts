import { expect, test } from "vitest";
import { generateKey, publicKeyOf, signImage, SimulatedInstaller, verifier } from "../../hosts/desktop/modules/host.js";
import { BootInstaller } from "../../hosts/rp2040/installer/boot-installer.js";
import { SpiNor } from "../../src/nor/index.js";
import { Updater } from "../../src/ota/index.js";
import { MockBus, SimulatedChip } from "../../src/sim/index.js";
import { partition } from "../../src/storage/index.js";
import { wiring } from "../rp2040/boot/pico.js";
import { imageOf, key, keys, outcomeOf, simulatedDevice, stage } from "./support.js";

const image = imageOf("2.0.0", {}, new Uint8Array(100));
const nor = new SpiNor({ bus: new MockBus(new SimulatedChip("w25q64jv")) });
const open = (options) => simulatedDevice().open("1.0.0", options);
const sign = (options) => signImage(image, { key, version: "1", ...options });
const board = { read: (bytes) => bytes.fill(0xff), roomEnd: () => 1e6 };
const bootInstaller = (options) => new BootInstaller(board, verifier, options);
const lacking = (method: string) => Object.assign(new SimulatedInstaller(), { [method]: undefined });

async function ready() {
  const device = simulatedDevice();
  const updater = device.boot();
  await stage(updater, image);
  return { ...device, updater };
}

test.each([
  [() => new Updater(), "{ flash, verifier"],
  [() => open({ flash: nor }), "open({ path })"],
  [() => open({ flash: partition(nor, { update: "1M" }) }), "open({ path })"],
  [() => open({ flash: { read() {}, write() {}, eraseBlock() {}, status() {} } }), "blockLength"],
  [() => open({ verifier: {} }), "spi-nor/host"],
  [() => open({ installer: SimulatedInstaller }), "spi-nor/host"],
  [() => open({ installer: lacking("status") }), "no status method"],
  [() => open({ installer: lacking("check") }).receive(), "no check method"],
  [() => open({ installer: lacking("restart") }).restart(), "no restart method"],
  [() => open({ clock: {} }), "leave it out"],
  [() => open({ clock: { now: Date.now, schedule: 1 } }), "no schedule method"],
  [() => open({ keys: [null] }), "ota pubkey"],
  [() => open({ version: 1 }), "like 1.2.3"],
  [() => open({}).receive(null), "{ id, size }"],
  [() => open({}).receive({ onProgress: 1 }), "must be a function"],
  [() => open({}).receive({ size: "100" }), "must be a number"],
  [() => open({}).receive().write("text"), "Uint8Array"],
  [() => open({}).install(null), "{ onProgress }"],
  [() => open({}).install(() => {}), "{ onProgress }"],
  [() => signImage(image), "{ key, version }"],
  [() => sign({ key: "key.pem" }), "the text of its file"],
  [() => new SimulatedInstaller(null), "{ firmware"],
  [() => new SimulatedInstaller({ maxSize: "1M" }), "must be a number"],
  [() => new SimulatedInstaller().install(image), "the updater's install"],
  [() => bootInstaller(), "{ nor, wiring }"],
  [() => bootInstaller({ nor: { bootRead: 1 }, wiring }), "SpiNor"],
  [() => bootInstaller({ nor }), "pins"],
])("%s names the cure", async (call, cure) => {
  await expect((async () => call())()).rejects.toMatchObject({
    code: "EINVAL",
    message: expect.stringContaining(cure),
  });
});

const ODD = [
  undefined,
  null,
  true,
  -1,
  1.5,
  NaN,
  1n,
  "",
  "text",
  Symbol(),
  [],
  [null],
  {},
  Object.create(null),
  () => {},
];
const withField = (names: string, call: (options) => unknown) =>
  names.split(" ").map((name) => [`${name} in ${call}`, (value) => call({ [name]: value })]);
const asArgument = (...calls) => calls.map((call) => [`${call}`, call]);

test.each([
  ...withField(
    "flash verifier installer clock keys version board securityCounter allowDowngrade allowUnsigned maxAttempts",
    (options) => stage(open(options), image),
  ),
  ...withField("id size onProgress", (offer) => open({}).receive(offer).write(image)),
  ...withField("key version securityCounter board", sign),
  ...withField("firmware trialBoots maxSize", (options) => new SimulatedInstaller(options)),
  ...withField("nor wiring trialBoots", (options) => bootInstaller({ nor, wiring, ...options })),
  ...asArgument(
    (value) => new Updater(value),
    (value) => open({ keys: [value] }),
    (value) => open({}).receive(value),
    (value) => open({}).receive().write(value),
    (value) => open({}).receive().write(image, value),
    (value) => signImage(value, { key, version: "1" }),
    (value) => signImage(image, value),
    (value) => publicKeyOf(value),
    (value) => generateKey(value),
    (value) => verifier.createHash().update(value),
    (value) => verifier.createHash().verify(value, value),
    (value) => new SimulatedInstaller(value),
    (value) => new SimulatedInstaller().install(value),
    (value) => bootInstaller(value),
    (value) => bootInstaller({ nor, wiring }).check(value),
    (value) => bootInstaller({ nor, wiring }).install(value),
  ),
])("any odd value works or is refused with a code: %s", async (_, call) => {
  for (const value of ODD)
    expect(["accepted", "EINVAL", "ERANGE", "EBOARD"]).toContain(await outcomeOf(() => call(value)));
});

test("a wrong argument costs neither the image that is ready nor the way back", async () => {
  const { updater, installer, boot } = await ready();
  for (const onProgress of [1, "text", {}]) {
    expect(await outcomeOf(() => updater.receive({ onProgress }).write(imageOf("3")))).toBe("EINVAL");
    expect(await outcomeOf(() => updater.install({ onProgress }))).toBe("EINVAL");
  }
  await updater.install({ onProgress: null });
  boot("2.0.0", { keys, clock: null }).revert(Object.create(null));
  expect(installer.status().state).toBe("reverted");
});
