import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { SimulatedFlash } from "../../src/sim/index.js";
import { Reference } from "../oracles/littlefs.js";
import { cli, scratchFolder } from "../support/cli.js";
import { needsPython } from "../support/needs.js";
import { bytes, mendCrcs, newVolume } from "../files/support/volumes.js";

const CONTENTS = new Map([
  ["a.txt", Buffer.from("hello")],
  ["d", null],
  ["d/empty", null],
  ["d/größe.bin", bytes(70_000)],
]);

function scratch() {
  const folder = scratchFolder();
  const [source, image, out] = ["source", "image.bin", "out"].map((name) => path.join(folder, name));
  mkdirSync(source);
  for (const [name, data] of CONTENTS) {
    if (data) writeFileSync(path.join(source, name), data);
    else mkdirSync(path.join(source, name));
  }
  return { folder, source, image, out };
}

function expectUnpacked(image: string, out: string): void {
  expect(cli(["fs", "unpack", image, out])).toMatchObject({ status: 0, stderr: "" });
  expect(readdirSync(out, { recursive: true }).sort()).toEqual([...CONTENTS.keys()]);
  for (const [name, data] of CONTENTS) if (data) expect(readFileSync(path.join(out, name)).equals(data)).toBe(true);
}

describe("spi-nor fs", () => {
  test("packs a folder, then lists, checks and unpacks the image without changing it", () => {
    const { source, image, out } = scratch();
    expect(cli(["fs", "pack", source, image, "--size", "0x30000", "--block-size", "1536"]).status).toBe(0);
    const packed = readFileSync(image);
    expect(packed.length).toBe(0x30000);
    expect(cli(["fs", "ls", image]).stdout).toMatch(/^ +5 {2}a\.txt\n +d\/\n +d\/empty\/\n +70000 {2}d\/größe\.bin\n$/);
    expect(cli(["fs", "check", image])).toMatchObject({ status: 0, stdout: expect.stringContaining("files: 2") });
    expectUnpacked(image, out);
    expect(readFileSync(image).equals(packed)).toBe(true);
  });

  test.runIf(needsPython("littlefs"))("trades images with the reference, even with block 0 erased", async () => {
    const { source, image, out } = scratch();
    cli(["fs", "pack", source, image, "--size", "256K", "--disk-version", "2.0"]);
    const flash = new SimulatedFlash({ size: "256K" });
    flash.cells.poke(0, readFileSync(image));
    const reference = new Reference();
    const config = { block_size: 4096, block_count: 64, prog_size: 16, disk_version: 0x20000 };
    expect((await reference.turn(flash, { config })).before.tree).toEqual(CONTENTS);
    const operations = [...CONTENTS].map(([path, data]) =>
      data ? ({ kind: "replace", path, data } as const) : ({ kind: "mkdir", path } as const),
    );
    await reference.turn(flash, {
      config: { block_size: 8192, block_count: 32, prog_size: 16 },
      format: true,
      operations,
    });
    reference.close();
    const theirs = Buffer.from(flash.cells.peek());
    if (theirs.readInt32LE(0) > theirs.readInt32LE(8192)) theirs.copy(theirs, 8192, 0, 8192);
    writeFileSync(image, theirs.fill(0xff, 0, 8192));
    expectUnpacked(image, out);
  });

  test("writes no image when the folder does not fit, and refuses wrong usage", () => {
    const { source, image } = scratch();
    const pack = (...words: string[]) => cli(["fs", "pack", source, image, ...words]);
    expect(pack("--size", "80K")).toMatchObject({ status: 1, stderr: expect.stringContaining("does not fit") });
    expect([pack(), pack("--size", "lots"), pack("--size", "100001"), cli(["fs"])].map(({ status }) => status)).toEqual(
      [2, 2, 2, 2],
    );
    expect(existsSync(image)).toBe(false);
  });

  test("unpacks nothing outside its folder, whatever the names and whatever links are there", () => {
    const { folder, image, out } = scratch();
    const { flash, files } = newVolume();
    for (const name of ["linked", "zz"]) files.createDirectory(name);
    for (const name of ["+++escaped", "good", "link", "linked/escaped", "zz/escaped"]) files.writeFile(name, bytes(9));
    const volume = Buffer.from(flash.cells.peek());
    volume.write("../", volume.indexOf("+++"));
    volume.write("..", volume.indexOf("zz"));
    for (const block of [0, 4096]) mendCrcs(volume.subarray(block, block + 4096));
    writeFileSync(image, volume);
    mkdirSync(out);
    symlinkSync(folder, path.join(out, "linked"));
    symlinkSync(path.join(folder, "escaped"), path.join(out, "link"));
    expect(cli(["fs", "unpack", image, out])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('"../escaped"'),
    });
    expect(readdirSync(folder).sort()).toEqual(["image.bin", "out", "source"]);
    expect(readFileSync(path.join(out, "good"))).toEqual(bytes(9));
    expect(cli(["fs", "check", image]).status).toBe(1);
  });

  test("pack never replaces a private key", () => {
    const { source, image } = scratch();
    cli(["ota", "keygen", image]);
    const key = readFileSync(image);
    expect(cli(["fs", "pack", source, image, "--size", "256K"])).toMatchObject({ status: 1 });
    expect(readFileSync(image)).toEqual(key);
  });

  test("unpack gives the other directories of a damaged image, and a file whose data has decayed", () => {
    const { source, image, out } = scratch();
    cli(["fs", "pack", source, image, "--size", "256K"]);
    const volume = readFileSync(image);
    volume[volume.indexOf(bytes(4096))] ^= 1;
    volume.write("decay", volume.indexOf("hello"));
    writeFileSync(image, volume);
    const { status, stderr } = cli(["fs", "unpack", image, out]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/a\.txt: .*decayed[^]*größe\.bin: .*checksum/)]);
    expect(readFileSync(path.join(out, "d/größe.bin")).length).toBe(70_000);
  });

  test("unpack never replaces the image itself", () => {
    const { folder, source, image } = scratch();
    writeFileSync(path.join(source, "image.bin"), "inner");
    cli(["fs", "pack", source, image, "--size", "256K"]);
    expect(cli(["fs", "unpack", image, folder])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("image.bin"),
    });
    expect(readFileSync(image).length).toBe(256 * 1024);
    expect(readFileSync(path.join(folder, "a.txt"), "utf8")).toBe("hello");
  });

  test.runIf(process.platform === "linux")("names that are not UTF-8 keep their bytes, out and in again", () => {
    const { image, out } = scratch();
    const { flash, files } = newVolume();
    files.createDirectory("\udce0");
    files.writeFile("\udce0/caf\udce8", bytes(1));
    files.writeFile("\udce0/caf\udce9", bytes(2));
    writeFileSync(image, flash.cells.peek());
    expect(cli(["fs", "unpack", image, out]).status).toBe(0);
    expect(readdirSync(out, "latin1")).toEqual(["à"]);
    expect(cli(["fs", "pack", out, image, "--size", "64K"]).status).toBe(0);
    expect(cli(["fs", "ls", image]).stdout.split(/\s+/).join(" ")).toBe(" \\xe0/ 1 \\xe0/caf\\xe8 2 \\xe0/caf\\xe9 ");
  });

  test("finds the block size where blocks 0 and 1 only lead to the superblock, as older writers leave them", () => {
    const { image } = scratch();
    const { flash, files } = newVolume({ size: "48K", blockLength: 1536 }, { blockCycles: 2 });
    for (let turn = 0; turn < 50; turn++) files.writeFile("a", bytes(100));
    const volume = Buffer.from(flash.cells.peek());
    for (const block of [0, 1536]) {
      volume.write("L", block + 8);
      mendCrcs(volume.subarray(block, block + 1536));
    }
    writeFileSync(image, volume);
    expect(cli(["fs", "ls", image])).toMatchObject({ status: 0, stdout: expect.stringContaining("100  a") });
  });

  test("says so when it takes the missing end of an image for erased", () => {
    const { source, image } = scratch();
    cli(["fs", "pack", source, image, "--size", "256K"]);
    const packed = readFileSync(image);
    // The first has lost the block with the root's entries, and the second those of a directory.
    for (const length of [4096, 8192]) {
      writeFileSync(image, packed.subarray(0, length));
      expect(cli(["fs", "check", image]).stderr).toContain("shorter than its volume");
    }
  });

  test("says what is wrong with an image that is empty, foreign or cut short", () => {
    const { source, image, out } = scratch();
    cli(["fs", "pack", source, image, "--size", "256K"]);
    const packed = readFileSync(image);
    const middle = packed.indexOf(bytes(70_000).subarray(0, 4096)) + 6000;
    for (const data of [Buffer.alloc(0), bytes(100_000), packed.subarray(0, middle)]) {
      writeFileSync(image, data);
      for (const words of [
        ["check", image],
        ["unpack", image, out],
      ]) {
        const { status, stderr } = cli(["fs", ...words]);
        expect([status, stderr]).toEqual([
          1,
          expect.stringMatching(/^spi-nor: .*(not a littlefs|damaged|image).*\n(spi-nor: .*\n)*$/),
        ]);
      }
    }
  });
});
