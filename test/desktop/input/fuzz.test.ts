// Each damaged input must give the right bytes, a coded error or a warning, as far as its format can show damage.
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { openImage } from "../../../hosts/desktop/fs/image.js";
import { attempt, listEntries, readPieces } from "../../../hosts/desktop/fs/walk.js";
import { contentsOf, memoriesOf } from "../../../hosts/desktop/input/contents.js";
import { pemOf } from "../../../hosts/desktop/input/key-text.js";
import { firmwareOf } from "../../../hosts/desktop/ota/firmware-file.js";
import { privateKeyOf, publicKeyIn } from "../../../hosts/desktop/ota/keys.js";
import { codeOf } from "../../../src/base/errors.js";
import { Random } from "../../../src/sim/random.js";
import { bytes, newVolume } from "../../files/support/volumes.js";
import { key, keys, randomBytes } from "../../ota/support.js";
import { elf, FLASH, intelHex, piecesOf, uf2 } from "./formats.js";

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 200);
const firmware = Buffer.from(randomBytes(512));
const pages = piecesOf(FLASH, firmware, 256);
const hex = intelHex(piecesOf(FLASH, firmware, 16));

/** One byte is changed, lost or added, or the end is lost. */
function mutated(random: Random, sample: Buffer): Buffer {
  const at = random.below(random.chance(0.3) ? Math.min(120, sample.length) : sample.length);
  const byte = Buffer.of(random.pick([random.below(256), random.pick([...Buffer.from("0F:;# \n\0")]), sample[at] ^ 1]));
  const [before, after] = [sample.subarray(0, at), sample.subarray(at + 1)];
  return Buffer.concat(
    random.pick([
      [before, byte, after],
      [before, byte, after],
      [before, after],
      [before, byte, sample.subarray(at)],
      [before],
    ]),
  );
}

/** Calls `judge` with what `read` gives for each mutation of `sample`, unless it refuses or warns. Both must happen. */
function fuzz<Result>(
  sample: string | Buffer,
  read: (file: Buffer, warn: () => void) => Result,
  judge: (result: Result, file: Buffer) => void,
): void {
  const random = new Random(12);
  let judged = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const file = round === 0 ? Buffer.from(sample) : mutated(random, Buffer.from(sample));
    let warned = false;
    let result: Result;
    try {
      result = read(file, () => (warned = true));
    } catch (error) {
      expect(codeOf(error) ?? error).toMatch(/^E[A-Z]+$/);
      continue;
    }
    if (warned) continue;
    judge(result, file);
    judged++;
  }
  expect([judged > 0, judged < ROUNDS]).toEqual([true, true]);
}

/** A file that has lost its magic number is binary like any other, and so is a stump too short to tell. */
const isRaw = (result: Buffer, file: Buffer, sample: Buffer, magic: number) =>
  result === file && (file.length < 24 || !file.subarray(0, magic).equals(sample.subarray(0, magic)));

test.each([
  ["Intel HEX", Buffer.from(hex), 0],
  ["Intel HEX in UTF-16", Buffer.from(`\ufeff${hex}`, "utf16le"), 0],
  ["gzip", gzipSync(firmware), 4],
])("%s never gives other firmware", (_, sample, magic) => {
  fuzz(sample, firmwareOf, (result, file) =>
    expect(isRaw(result, file, sample, magic) || result.equals(firmware)).toBe(true),
  );
});

test("UF2, which has no checksum, gives what its headers say, within the limit", () => {
  const sample = uf2(pages);
  fuzz(sample, firmwareOf, (result, file) => {
    if (isRaw(result, file, sample, 8)) return;
    const isMoved = [12, 524].some((at) => !file.subarray(at, at + 8).equals(sample.subarray(at, at + 8)));
    if (isMoved) return expect(result.length).toBeLessThanOrEqual(16 << 20);
    expect([result.length, result.filter((byte, at) => byte !== firmware[at]).length < 2]).toEqual([512, true]);
  });
});

test("ELF, which has no checksum, gives what its headers say, within the limit", () => {
  const sample = elf(pages);
  const headers = sample.length - firmware.length;
  fuzz(sample, firmwareOf, (result, file) => {
    if (!file.subarray(0, headers).equals(sample.subarray(0, headers))) expect(result.length).toBeLessThan(17 << 20);
    else expect(result.equals(file.subarray(headers, sample.length))).toBe(true);
  });
});

test.each([
  ["PEM on one line", key.replaceAll("\n", "\\n")],
  ["Base64", Buffer.from(key).toString("base64")],
])("a private key in %s never becomes another", (_, sample) => {
  const { d } = privateKeyOf(key).export({ format: "jwk" });
  fuzz(sample, privateKeyOf, (result) => expect(result.export({ format: "jwk" }).d).toBe(d));
});

test("a public key in hexadecimal never becomes another", () => {
  fuzz(`${keys[0]}\n`, publicKeyIn, (result) => expect(result).toBe(keys[0]));
});

test("a dump that is cut or has a flipped bit never gives other files without a word", () => {
  const { flash, files } = newVolume({ size: 12 * 256, blockLength: 256 }, { blockSize: 256 });
  files.createDirectory("d");
  const contents = { "d/large": bytes(700), small: bytes(9) };
  for (const [name, data] of Object.entries(contents)) files.writeFile(name, data);
  const read = (file: Buffer, warn: () => void) => {
    // The mere remark on where the volume starts excuses nothing.
    const image = openImage(file, {}, (message) => message.startsWith("the volume starts") || warn());
    const [problems, found] = [[...image.problems], {}];
    for (const { path, size } of listEntries(image, problems)) {
      const pieces: Uint8Array[] = [];
      if (size) attempt(image, problems, path, () => readPieces(image, path, (piece) => pieces.push(piece)));
      if (size) found[path] = Buffer.concat(pieces);
    }
    if (problems.length + image.files.check().problems.length > 0) warn();
    return found;
  };
  const dump = Buffer.concat([firmware, flash.cells.peek()]);
  fuzz(dump, read, (found, file) => {
    // To the filesystem, anything worse than a flipped bit may look like a commit that a power cut has torn.
    const flips = file.reduce(
      (count, byte, at) => count + (byte === dump[at] ? 0 : byte === (dump[at] ^ 1) ? 1 : 2),
      0,
    );
    if (flips < 2) expect(found).toEqual(contents);
  });
});

test.each([":", ":10", "\n", " ", "0x00,", "A", "-----BEGIN A-----", "-----BEGIN ", "\\", "S1", "\x1b[", '" ', "0 "])(
  "a megabyte of %j is got through",
  (text) => {
    const file = Buffer.alloc(1 << 20, text);
    expect(pemOf(file)).toBeUndefined();
    expect(contentsOf(file, 1 << 20).bytes).toBe(file);
    const unended = contentsOf(Buffer.concat([Buffer.from(hex.slice(0, -12)), file]), 1 << 21);
    expect(() => memoriesOf(unended)).toThrow("Intel HEX");
  },
);
