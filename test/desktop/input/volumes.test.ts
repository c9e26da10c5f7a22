import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { execFileSync } from "node:child_process";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import fs from "../../../hosts/desktop/commands/fs.js";
import type { Directory } from "../../../src/files/index.js";
import { bytes, newVolume } from "../../files/support/volumes.js";
import { randomBytes } from "../../ota/support.js";
import { scratchFolder } from "../../support/cli.js";
import { needsPython, python } from "../../support/needs.js";
import { elf, FLASH, intelHex, piecesOf, run, uf2, uf2Blocks } from "./formats.js";

type Files = Record<string, Buffer>;
const FILES: Files = { "d/large": bytes(9000), medium: bytes(900, 3), small: bytes(9, 5) };
const OTHER: Files = { other: bytes(5000, 7) };

function volumeOf(contents: Files, blockLength = 4096, size = 65536, before?: (files: Directory) => void): Buffer {
  const { flash, files } = newVolume({ size, blockLength }, { blockCycles: 2, blockSize: blockLength });
  before?.(files);
  for (const [name, data] of Object.entries(contents)) {
    if (name.includes("/")) files.createDirectory(path.posix.dirname(name));
    files.writeFile(name, data);
  }
  return Buffer.from(flash.cells.peek());
}

/** A chip with firmware at its start, and each volume at its offset. */
function dumpOf(volumes: Record<number, Buffer>): Buffer {
  const dump = Buffer.alloc(512 * 1024, 0xff);
  Buffer.concat([randomBytes(2000), Buffer.from("littlefs mounted\0")]).copy(dump);
  for (const [offset, volume] of Object.entries(volumes)) volume.copy(dump, Number(offset));
  return dump;
}

/** With one half of its root erased, as a power cut leaves it, and the newer log in the other. */
function withErased(volume: Buffer, block: number, size = 4096): Buffer {
  const newer = volume.readInt32LE(0) > volume.readInt32LE(size) ? 0 : size;
  const result = Buffer.from(volume).fill(0xff, 0, 2 * size);
  volume.copy(result, (1 - block) * size, newer, newer + size);
  return result;
}

async function fsOn(action: string, file: Buffer | string, ...options: string[]) {
  const folder = scratchFolder();
  const [image, out] = [path.join(folder, "image"), path.join(folder, "out")];
  writeFileSync(image, file);
  const result = await run(fs, action, image, ...(action === "unpack" ? [out] : []), ...options);
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.startsWith("out/"));
  const files = names.map((name) => path.join(folder, name)).filter((name) => statSync(name).isFile());
  return {
    ...result,
    files: Object.fromEntries(files.map((name) => [path.relative(out, name), readFileSync(name).toString("hex")])),
  };
}

async function expectFiles(file: Buffer | string, contents: Files, ...options: string[]): Promise<string> {
  const { status, stderr, files } = await fsOn("unpack", file, ...options);
  const expected = Object.fromEntries(Object.entries(contents).map(([name, data]) => [name, data.toString("hex")]));
  expect({ status, files }, stderr).toEqual({ status: 0, files: expected });
  expect(await fsOn("check", file, ...options)).toMatchObject({ status: 0, stdout: expect.stringContaining("sound") });
  return stderr;
}

const volume = volumeOf(FILES);
const other = volumeOf(OTHER);

test.each([256, 1536, 4096, 32768])(
  "a volume with blocks of %i is found anywhere, even with half its root erased",
  async (size) => {
    const whole = volumeOf(FILES, size, size * Math.max(8, Math.ceil(16384 / size) + 6));
    for (const offset of [0, 0x1000, 0x12345]) {
      for (const image of [whole, withErased(whole, 0, size), withErased(whole, 1, size)]) {
        const stderr = await expectFiles(dumpOf({ [offset]: image }), FILES);
        expect(stderr).toBe(offset ? `spi-nor: warning: the volume starts at offset 0x${offset.toString(16)}\n` : "");
      }
    }
  },
);

test("an image that starts at its volume's second block gets a warning", async () => {
  const late = withErased(volumeOf({ a: bytes(3000), b: bytes(3000, 3) }), 0).subarray(4096);
  expect((await fsOn("unpack", late)).stderr).toContain("read the chip again from 4 KiB earlier");
});

test("a dump is searched even if it starts with a file of another kind", async () => {
  for (const first of [elf(piecesOf(0, bytes(99), 256)), gzipSync(bytes(99)), Buffer.from("PK\x03\x04")]) {
    await expectFiles(dumpOf({ 0: first, 0x10000: volume }), FILES);
  }
});

test.skipIf(process.platform === "win32")(
  "a device that never ends is given up at the size of the largest chip",
  async () => {
    expect(await run(fs, "ls", "/dev/zero")).toMatchObject({
      code: "EFBIG",
      stderr: expect.stringContaining("256 MiB"),
    });
  },
);

test("several volumes are listed, and --offset chooses", async () => {
  const dump = dumpOf({ 0x10000: volume, 0x20000: other });
  const listing = expect.stringMatching(
    /\n {2}--offset 0x10000 {2}64 KiB .* entries: 4\n {2}--offset 0x20000 .* entries: 1$/,
  );
  expect(await fsOn("ls", dump)).toMatchObject({ code: "ELAYOUT", stdout: "", stderr: listing });
  expect(await expectFiles(dump, FILES, "--offset", "64K")).toBe("");
  await expectFiles(dump, OTHER, "--offset", "0x20000");
  for (const wrong of ["0", "0xf000", "0x11000", "0x15000", "1G"]) {
    expect(await fsOn("ls", dump, "--offset", wrong)).toMatchObject({ code: "ELAYOUT", stdout: "", stderr: listing });
  }
  expect((await fsOn("ls", dump, "--offset", "soon")).status).toBe(2);
  expect(await expectFiles(Buffer.concat([volume, other]), FILES)).toContain("--offset 0x10000");
});

test("an image that is stored in the volume, or was, is not taken for it", async () => {
  for (const inner of [volumeOf({ a: bytes(5) }, 4096, 8192), volumeOf({ a: bytes(5) }, 512, 8192)]) {
    const deleted = volumeOf({}, 4096, 65536, (files) => {
      files.writeFile("kept", bytes(5));
      files.writeFile("inner", inner);
      files.delete("inner");
    });
    const cases: [Buffer, Files][] = [
      [volumeOf({ inner }), { inner }],
      [deleted, { kept: bytes(5) }],
    ];
    for (const [outer, contents] of cases) {
      for (const image of [outer, withErased(outer, 0)]) {
        expect(await expectFiles(dumpOf({ 0x10000: image }), contents)).not.toContain("also");
      }
    }
  }
});

test("nor is one that lies just after the root, or whose two first blocks lie side by side", async () => {
  const inner = volumeOf({ a: bytes(5) }, 4096, 8192);
  const { flash, files } = newVolume({ size: 9 * 4096 });
  const isAfterRoot = () => inner.subarray(0, 4096).equals(flash.cells.peek(8192, 4096));
  for (let turn = 0; turn < 20 && !isAfterRoot(); turn++) files.writeFile("inner", inner);
  expect(isAfterRoot()).toBe(true);
  await expectFiles(dumpOf({ 0x10000: withErased(Buffer.from(flash.cells.peek()), 0) }), { inner });
  const halves = { first: inner.subarray(0, 4096), second: inner.subarray(4096) };
  expect(volumeOf(halves).includes(inner)).toBe(true);
  await expectFiles(dumpOf({ 0x10000: volumeOf(halves) }), halves);
});

test("the blocks that a worn root has moved through are not taken for volumes", async () => {
  const worn = volumeOf({ a: bytes(20) }, 512, 16384, (files) => {
    for (let turn = 0; turn < 300; turn++) files.writeFile("a", bytes(60, turn));
  });
  expect(worn.toString("latin1").split("littlefs").length).toBeGreaterThan(5);
  expect(await expectFiles(dumpOf({ 0x10000: worn }), { a: bytes(20) })).not.toContain("also");
});

test("what is left of an older volume does not hide the present one", async () => {
  expect(await expectFiles(dumpOf({ 0x8000: other.subarray(0, 4096), 0x30000: volume }), FILES)).toContain("0x30000");
  const { code, stderr } = await fsOn("ls", dumpOf({ 0x10000: volumeOf({}), 0x14000: volume }));
  expect([code, stderr]).toEqual(["ELAYOUT", expect.stringContaining("--offset 0x14000")]);
});

test("a damaged volume is not swapped for the empty one that its older root describes", async () => {
  const damaged = Buffer.from(volume);
  damaged[damaged.indexOf(bytes(900, 3))] ^= 1;
  const { status, stdout, stderr } = await fsOn("ls", dumpOf({ 0x10000: damaged }));
  expect([status, stdout, stderr]).toEqual([1, expect.stringContaining("medium"), expect.stringContaining("checksum")]);
});

test("a volume is read from UF2, Intel HEX and gzip, with gaps and far from other data", async () => {
  const code = piecesOf(FLASH, Buffer.from(randomBytes(512)), 256);
  const far = { address: 0xf0000000, bytes: bytes(16) };
  const pages = (image: Buffer) => [...piecesOf(FLASH + 0x100000, image, 256), far];
  const files = [
    Buffer.concat(uf2Blocks([...code, ...pages(volume)]).reverse()),
    Buffer.concat([uf2(code), uf2(pages(withErased(volume, 0)))]),
    Buffer.concat([uf2(piecesOf(FLASH + 0x100000, bytes(999), 256), 5), uf2(pages(volume), 6), uf2(pages(volume), 7)]),
    intelHex([...piecesOf(FLASH + 0x100000, volume, 32), far]),
  ];
  for (const file of files) expect(await expectFiles(file, FILES)).toContain("0x10100000");
  for (const offset of ["0x10100000", "1M"]) await expectFiles(files[0], FILES, "--offset", offset);
  await expectFiles(gzipSync(volume), FILES);
  const two = Buffer.concat([uf2(pages(volume), 6), uf2(pages(other), 7)]);
  expect(await fsOn("ls", two)).toMatchObject({ status: 1, stderr: expect.stringContaining("--family 0x07") });
  await expectFiles(two, OTHER, "--family", "0x07");
  const lacking = await fsOn("ls", Buffer.concat(uf2Blocks(pages(volume)).filter((_, index) => index !== 9)));
  expect(lacking).toMatchObject({ status: 1, stderr: expect.stringContaining("UF2 file is cut short") });
});

test("wherever an image is cut, it gives all its files or says that it is short, and is never called damaged", async () => {
  const small = volumeOf({ "d/large": bytes(1500), medium: bytes(300), small: bytes(9) }, 512, 8192);
  const whole = (await fsOn("ls", small)).stdout;
  for (let length = 64; length < small.length; length += 125) {
    for (const action of ["ls", "check"]) {
      const { status, stdout, stderr } = await fsOn(action, small.subarray(0, length));
      expect(stderr, `at ${length}`).not.toMatch(/damaged|decayed|flipped|checksum|neither/);
      if (status !== 0 || (action === "ls" && stdout !== whole)) expect(stderr, `at ${length}`).toContain("cut short");
    }
  }
  const { stdout, stderr } = await fsOn("ls", small.subarray(0, small.indexOf(bytes(1500).subarray(0, 400)) + 700));
  expect([stdout, stderr]).toEqual([
    expect.stringContaining("1500  d/large"),
    expect.stringContaining("d/large: the image is cut short"),
  ]);
});

test("a file without a volume is named for what it is, and one of superblocks alone is refused", async () => {
  const page = "<!DOCTYPE html><title>littlefs</title>";
  expect(await fsOn("ls", page)).toMatchObject({ code: "ENOFS", stderr: expect.stringContaining("web page") });
  expect((await fsOn("ls", dumpOf({}))).code).toBe("ENOFS");
  const many = Buffer.alloc(1 << 20, volumeOf({}, 128, 256));
  expect(await fsOn("ls", many)).toMatchObject({ code: "EFBIG", stderr: expect.stringContaining("--offset") });
  expect((await fsOn("ls", many, "--offset", "512")).status).toBe(0);
});

test.runIf(needsPython("littlefs"))(
  "the reference's volumes are found: grown, cut short, and with no checksums",
  async () => {
    const script = `
import json, littlefs
def made(size, count, files, grown=0):
    fs = littlefs.LittleFS(block_size=size, block_count=count)
    if grown:
        fs.context.buffer += b"\\xff" * size * (grown - count)
        fs.fs_grow(grown)
    for name, length in files:
        with fs.open(name, "wb") as file: file.write(name.encode()[:1] * length)
    return fs.context.buffer[:size * count].hex()
print(json.dumps([made(4096, 16, [("a", 1000), ("b", 1000)]), made(512, 4, [("a", n % 20) for n in range(90)], 4096),
    made(512, 8, [("a", 300), ("b", 300), ("c", 300), ("a", 0), ("c", 0)])]))`;
    const [plain, grown, used] = JSON.parse(execFileSync(python, ["-I", "-c", script], { encoding: "utf8" })).map(
      (hex) => Buffer.from(hex, "hex"),
    );
    for (const image of [plain, withErased(plain, 0), withErased(plain, 1)]) {
      await expectFiles(dumpOf({ 0x11000: image }), { a: Buffer.alloc(1000, "a"), b: Buffer.alloc(1000, "b") });
    }
    // With old data on both sides of a file, nothing shows which half of the root is left.
    const doubtful = dumpOf({ 0x11000: withErased(used, 0, 512) });
    expect(await fsOn("ls", doubtful)).toMatchObject({ code: "ELAYOUT", stderr: expect.stringContaining("0x11200") });
    const [a, b] = [Buffer.of(), Buffer.alloc(300, "b")];
    await expectFiles(doubtful, { a, b, c: a }, "--offset", "0x11000");
    // Once the root of a grown volume is compacted, its geometry is no longer at the start of the block.
    for (const image of [grown, dumpOf({ 0x11000: grown })]) await expectFiles(image, { a: Buffer.alloc(9, "a") });
    expect((await fsOn("check", grown)).stdout).toContain("of 4096 blocks");
  },
);
