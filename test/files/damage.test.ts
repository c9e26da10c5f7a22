import { expect, test } from "vitest";
import { type Directory, mount } from "../../src/files/index.js";
import { SimulatedFlash } from "../../src/sim/index.js";
import { Random } from "../../src/sim/random.js";
import { cutDuring } from "./support/cuts.js";
import { planOperations, Session } from "./support/model.js";
import { bytes, failure, mendCrcs, newVolume } from "./support/volumes.js";

const BLOCK = 512;
const BLOCKS = 64;
const SIZE = BLOCK * BLOCKS;

function usedImage(seed: number): Buffer {
  const random = new Random(seed);
  const { flash, files } = newVolume({ size: SIZE, blockLength: BLOCK }, { blockCycles: seed % 3 ? 3 : 500 });
  const session = new Session(files);
  const { operations } = planOperations(random, new Map(), { blockSize: BLOCK, blocks: 35 }, 80);
  cutDuring(flash, 300 + random.below(300), seed, () => operations.forEach((operation) => session.apply(operation)));
  return Buffer.from(flash.cells.peek());
}

function damage(random: Random, image: Buffer): void {
  const blockAt = () =>
    image
      .subarray(random.pick([random.below(2), random.below(BLOCKS), random.below(BLOCKS)]) * BLOCK)
      .subarray(0, BLOCK);
  const block = blockAt();
  const kind = random.below(8);
  if (kind === 0) block.fill(random.pick([0, 0xff]), random.pick([0, random.below(BLOCK)]));
  else if (kind === 1) blockAt().copy(block);
  else if (kind < 5) block[random.below(random.pick([40, BLOCK]))] ^= 1 << random.below(8);
  else {
    // Words that look like block numbers or sizes become others.
    const words = Array.from({ length: BLOCK - 4 }, (_, at) => at).filter((at) => block.readUInt32LE(at) < 2000);
    const value = random.pick([random.below(BLOCKS), random.below(2), BLOCKS, -1, 0x7fffffff, SIZE - 600]);
    block.writeInt32LE(value, random.pick(words) ?? 0);
  }
  if (random.chance(0.8)) mendCrcs(block);
}

test("mounting, reading and writing a damaged volume ends in a result or a coded error, after bounded work", () => {
  const images = Array.from({ length: 12 }, (_, seed) => usedImage(seed));
  const outcomes = new Set<string | undefined>();
  for (let seed = 0; seed < Number(process.env.FUZZ_RUNS ?? 3000); seed++) {
    const random = new Random(seed);
    const image = Buffer.from(random.pick(images));
    for (let left = 1 + random.below(6); left > 0; left--) damage(random, image);
    const flash = new SimulatedFlash({ size: SIZE, blockLength: BLOCK });
    flash.cells.poke(0, image);
    // A call that never ends is stopped here, with an error that has no code.
    let allowance = 0;
    const readRange: NonNullable<typeof flash.readRange> = (buffer, address, offset, length) => {
      if (--allowance < 0 || buffer.byteLength > SIZE) throw new Error("too much work or memory");
      flash.readRange!(buffer, address, offset, length);
    };
    const bounded = new Proxy(flash, {
      get: (_, key: "read") => ((key as string) === "readRange" ? readRange : flash[key].bind(flash)),
    });
    const attempt = (work: () => unknown) => {
      allowance = 200 * BLOCKS;
      const code = failure(work);
      outcomes.add(code);
      if (
        code &&
        !/^E(CORRUPT|LAYOUT|ROFS|NOFS|NOTSUP|NOENT|NOTDIR|ISDIR|NOSPC|NAMETOOLONG|FBIG|NOTEMPTY|INVAL|EXIST|STALE)$/.test(
          code,
        )
      ) {
        expect.fail(`seed ${seed}: ${code}`);
      }
    };
    let files!: Directory;
    attempt(() => (files = mount(bounded, { salvage: seed % 3 === 0 })));
    if (!files) continue;
    attempt(() => files.check());
    attempt(() => files.usage());
    const paths = [""];
    for (let index = 0; index < paths.length && index < 60; index++) {
      const path = paths[index];
      attempt(() => {
        if (files.status(path).isFile()) files.readFile(path);
        else for (const name of files.scan(path)) expect(paths.push(path ? `${path}/${name}` : name)).toBeLessThan(1e5);
      });
    }
    expect(flash.power.operations).toBe(0);
    attempt(() => files.appendFile(random.pick(paths), bytes(700)));
    attempt(() => files.createDirectory("new"));
    attempt(() => files.move(random.pick(paths), "new/moved"));
    attempt(() => files.delete(random.pick(paths)));
  }
  expect([...outcomes]).toEqual(expect.arrayContaining([undefined, "ECORRUPT", "ENOFS", "ENOTSUP"]));
});

test("check names a file whose blocks lie outside the volume, and deleting it makes the volume sound", () => {
  const { flash, files } = newVolume();
  files.writeFile("bad", bytes(10_000, 3));
  files.writeFile("good", bytes(10_000, 5));
  const head = Buffer.from(flash.cells.peek()).indexOf(bytes(10_000, 3).subarray(4096, 8188)) - 4;
  flash.cells.poke(head, Buffer.of(0, 0, 1, 0));
  const damaged = mount(flash);
  expect(damaged.check().problems).toEqual(["/bad: block 65536 lies outside it"]);
  damaged.delete("bad");
  expect(damaged.check()).toEqual({ problems: [], files: 1, directories: 0, interrupted: false });
});

/** A volume whose list the reference has left out of step without saying so. Only the tree leads to "d/new". */
function outOfStep(data: Buffer): SimulatedFlash {
  const { flash, files } = newVolume({ size: "64K" });
  files.createDirectory("d");
  files.writeFile("d/old", bytes(10));
  const stale = Buffer.from(flash.cells.peek());
  const block = Math.floor(stale.indexOf("old") / 4096);
  files.writeFile("d/new", data);
  const image = Buffer.from(flash.cells.peek());
  const free = [2, 7, 12].find((free) => image.readInt32LE(4096 * free) === -1 && free !== block - 1)!;
  // The newer log is in a block that only the parent's entry names. Like any of the reference's, it has no seal.
  image.copy(image, 4096 * free, 4096 * block, 4096 * block + 4096);
  image.writeInt32LE(2, 4096 * free);
  stale.copy(image, 4096 * block, 4096 * block, 4096 * block + 4096);
  const root = image.subarray(4096, 8192);
  root.writeInt32LE(free, root.indexOf(Buffer.from(Int32Array.of(block, block - 1).buffer)) + 4);
  root[root.lastIndexOf(0)] = 0xff;
  for (const at of [4096, 4096 * free]) mendCrcs(image.subarray(at, at + 4096));
  flash.cells.poke(0, image);
  return flash;
}

test("the first write mends a list that the reference has left out of step without saying so", () => {
  const flash = outOfStep(bytes(5000, 3));
  const mounted = mount(flash);
  expect([[...mounted.scan("d")], mounted.check().problems.length]).toEqual([["new", "old"], 1]);
  for (let turn = 0; turn < 20; turn++) mounted.writeFile("other", bytes(5000));
  expect(Buffer.from(mounted.readFile("d/new")).equals(bytes(5000, 3))).toBe(true);
  expect(mount(flash).check().problems).toEqual([]);
});

test.each([
  ["after usage() has mapped the free blocks", 1],
  ["where no missing seal gives warning", 128],
])("the files that such a list misses are kept, %s", (_, writeAlign) => {
  const mounted = mount(outOfStep(bytes(5000, 3)), { writeAlign });
  if (writeAlign === 1) mounted.usage();
  for (let turn = 0; turn < 20; turn++) mounted.writeFile("other", bytes(5000));
  expect(Buffer.from(mounted.readFile("d/new")).equals(bytes(5000, 3))).toBe(true);
});

test("a block of metadata that only its parent names is not free, even where no missing seal gives warning", () => {
  const mounted = mount(outOfStep(bytes(50, 3)), { writeAlign: 128 });
  for (let turn = 0; turn < 20; turn++) mounted.writeFile("other", bytes(5000));
  expect(Buffer.from(mounted.readFile("d/new"))).toEqual(bytes(50, 3));
});

test("formatIfBlank never formats a flash that holds anything", () => {
  const damaged = newVolume().flash;
  for (const block of [0, 4096]) damaged.cells.poke(block + 30, Buffer.of(0x55));
  const stray = new SimulatedFlash({ size: "256K" });
  stray.cells.poke(256 * 1024 - 1, Buffer.of(0xfe));
  const beheaded = newVolume();
  beheaded.files.writeFile("a", bytes(5000));
  beheaded.flash.eraseBlock(0, 2);
  for (const [flash, code] of [
    [damaged, "ECORRUPT"],
    [stray, "ENOFS"],
    [beheaded.flash, "ENOFS"],
  ] as const) {
    const { operations } = flash.power;
    expect(failure(() => mount(flash, { formatIfBlank: true }))).toBe(code);
    expect(flash.power.operations).toBe(operations);
  }
  expect(failure(() => mount(new SimulatedFlash({ size: "64K" })))).toBe("ENOFS");
});

test("one garbled read of metadata loses nothing", () => {
  const { flash, files } = newVolume();
  for (const name of "abcdef") files.writeFile(name, bytes(20));
  for (let nth = 0; nth < 6; nth++) {
    const copy = flash.clone();
    const read = copy.readRange!;
    let calls = 0;
    Object.assign(copy, {
      readRange(buffer: Uint8Array, address: number, offset: number, length: number) {
        read(buffer, address, offset, length);
        if (calls++ === nth) buffer[offset + Math.min(length - 1, 200)] ^= 0x40;
      },
    });
    mount(copy).writeFile("g", bytes(20));
    expect([...mount(copy)].join("")).toBe("abcdefg");
  }
});
