// The files in stored/ are what devices in the field hold. Never change them: add new ones for a new format.
// Both directions matter, because the boot stage and rolled-back firmware read what later versions write.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import type { SimulatedFlash } from "../../src/sim/index.js";
import { Journal } from "../../src/ota/journal.js";
import { needsProgram } from "../support/needs.js";
import { FIRMWARE, Pico } from "../rp2040/boot/pico.js";
import { imageOf, send, simulatedDevice, stage } from "./support.js";

const ROW = 32;
const JOURNAL_LENGTH = 3 * 4096;

/** One line for each row that is not blank, or for each page of zeros. */
function dump(flash: SimulatedFlash, start: number, end: number) {
  const lines: string[] = [];
  for (let at = start, length; at < end; at += length) {
    const isZeros = flash.cells.peek(at, 256).every((byte) => byte === 0);
    length = isZeros ? 256 : ROW;
    const hex = isZeros ? "zeros" : Buffer.from(flash.cells.peek(at, ROW)).toString("hex");
    if (hex !== "ff".repeat(ROW)) lines.push(`${at.toString(16).padStart(4, "0")} ${hex}\n`);
  }
  return lines.join("");
}

const stored = (name: string) => readFileSync(new URL(`stored/${name}.hex`, import.meta.url), "utf8");

function restore(flash: SimulatedFlash, name: string) {
  for (const [, at, hex] of stored(name).matchAll(/(\w+) (\w+)/g)) {
    flash.cells.poke(parseInt(at, 16), hex === "zeros" ? new Uint8Array(256) : Buffer.from(hex, "hex"));
  }
}

const pattern = (length: number, step: number) => Uint8Array.from({ length }, (_, index) => index * step);

/** Signatures vary in length, so the image is padded. */
const fixedImage = (version, securityCounter, firmware) =>
  Buffer.concat([imageOf(version, { securityCounter }, firmware)], firmware.length + 256);

describe("a journal of format 1", () => {
  const second = { version: "2.1.300+70000", securityCounter: 7 };
  const failure = { version: "3.0.0", reason: "rejected", detail: "no sensor", count: 1 };
  const staged = { version: "1.0.0", securityCounter: 0, stagedVersion: second.version };
  /** The version that opens it, how its installer stands, and the status that follows. */
  const states = {
    receiving: ["1.0.0", "confirmed", 0, { ...staged, offset: 16384 }],
    ready: ["1.0.0", "confirmed", 0, { ...staged, offset: 20_256 }],
    installing: ["1.0.0", "installing", 1, staged],
    trial: ["2.0.0", "trial", 1, { ...second, securityCounter: 0 }],
    confirmed: ["2.0.0", "confirmed", 1, second],
    reverting: ["2.0.0", "reverted", 2, { ...second, state: "reverted", failure }],
    reverted: ["2.0.0", "reverted", 2, { ...second, failure }],
    idle: ["2.0.0", "reverted", 2, { ...second, failure }],
  };

  test.each(Object.entries(states))("is read in the state %s", (name, [version, state, ticket, status]) => {
    const { flash, installer, open } = simulatedDevice();
    restore(flash, `journal-1-${name}`);
    expect(new Journal(flash).get("state")).toBe(name);
    installer.status = () => ({ state, ticket });
    const updater = open(version);
    expect(updater.status()).toMatchObject({ state: name, ...status });
    if (status.offset) expect(updater.receive({ id: "offer", size: 20_256 }).offset).toBe(status.offset);
  });

  test("is still written the same", async () => {
    const { flash, boot, open, tryOut } = simulatedDevice();
    const check = (name) => expect(dump(flash, 0, JOURNAL_LENGTH), name).toBe(stored(`journal-1-${name}`));
    const image = fixedImage(second.version, 7, pattern(20_000, 3));
    let updater = boot();
    await send(updater.receive({ id: "offer", size: image.length }), image, 17_000);
    check("receiving");
    await stage(updater, image);
    check("ready");
    await updater.install();
    check("installing");
    updater = boot("2.0.0");
    check("trial");
    updater.confirm();
    check("confirmed");
    (await tryOut(updater, fixedImage("3.0.0", 8, pattern(100, 5)))).revert("no sensor");
    check("reverting");
    updater = open("2.0.0");
    check("reverted");
    await stage(updater, fixedImage("4.0.0", 8, pattern(100, 5)));
    updater.discard();
    check("idle");
  });
});

// Release 0.1.0 has read the first two of these samples, with the statuses given here, and wrote the third.
describe("a journal of format 1 that uses its spare bytes", () => {
  const image = fixedImage("2.0.0", 7, pattern(20_000, 3));

  test("is still written the same", async () => {
    const { flash, installer, boot, open } = simulatedDevice();
    const check = (name) => expect(dump(flash, 0, JOURNAL_LENGTH), name).toBe(stored(`journal-1-${name}`));
    flash.cells.wearOut(JOURNAL_LENGTH + 4096, "program");
    const updater = boot();
    await stage(updater, image);
    check("moved");
    expect(updater.status()).toMatchObject({ state: "ready", stagedVersion: "2.0.0", offset: 20_256 });
    await updater.install();
    installer.status = () => ({ state: "reverted", ticket: 1, reason: "damaged" });
    expect(open().status()).toMatchObject({ state: "reverted", failure: { reason: "damaged", count: 1 } });
    check("damaged");
  });

  test.each([
    ["moved", JOURNAL_LENGTH + 8192],
    ["carried", JOURNAL_LENGTH],
  ])("leads to its image when it is %s", async (name, address) => {
    const { flash, open } = simulatedDevice();
    restore(flash, `journal-1-${name}`);
    flash.cells.poke(address, image);
    expect(new Journal(flash).get("skip")).toBe(8192);
    expect(await open().install()).toMatchObject({ version: "2.0.0" });
  });
});

describe.runIf(needsProgram("cc", "build-essential"))("a boot record of format 1", () => {
  const releases = [1, 2].map((major) => {
    const bytes = Buffer.concat([Buffer.alloc(FIRMWARE, 0xff), pattern(600 + major, 2 * major + 1)]);
    bytes.write("NORB", 0x110);
    bytes.writeUInt32LE(0x10004101, FIRMWARE + 4);
    return { version: `${major}.0.0`, bytes, image: fixedImage(`${major}`, 0, bytes) };
  });

  test.each([
    ["armed", 0, "2.0.0", "trial"],
    ["trial", 1, "2.0.0", "trial"],
    ["confirmed", 1, "2.0.0", "confirmed"],
    ["rejected", 1, "1.0.0", "reverted"],
    ["restored", 0, "1.0.0", "reverted"],
  ])("that is %s is followed", (name, installed, version, state) => {
    const pico = new Pico(releases);
    pico.own.cells.poke(0, releases[installed].bytes);
    restore(pico.own, `record-1-${name}`);
    restore(pico.chip, "journal-1-installing");
    pico.chip.cells.poke(0x3020, releases[1].bytes);
    pico.chip.cells.poke(0xd000, releases[0].bytes.subarray(FIRMWARE));
    expect([pico.boot(), pico.open().status().state]).toEqual([version, state]);
  });

  test("is still written the same", async () => {
    const pico = new Pico(releases);
    const check = (name) => expect(dump(pico.own, 0x2000, FIRMWARE), name).toBe(stored(`record-1-${name}`));
    pico.boot();
    const updater = pico.open();
    await stage(updater, releases[1].image);
    await updater.install();
    check("armed");
    pico.boot();
    check("trial");
    const backToTrial = pico.save();
    pico.open().confirm();
    check("confirmed");
    backToTrial();
    pico.open().revert();
    check("rejected");
    pico.boot({ hung: true });
    check("restored");
  });
});
