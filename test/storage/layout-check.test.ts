import { describe, expect, it } from "vitest";
import { bytesOf } from "../../src/base/bytes.js";
import { CHECK_LAYOUT, checkLayout } from "../../src/base/flash.js";
import { crc32 } from "../../src/base/kernels/index.js";
import { format, mount } from "../../src/files/index.js";
import { Random } from "../../src/sim/random.js";
import { holdingAt } from "../../src/storage/holdings.js";
import { type Layout, type Memory, partition, stack, stripe } from "../../src/storage/index.js";
import { blank, failureOf, KIB, MIB, open, pattern } from "../nor/support.js";
import { bench, expectRefused, firmwareOn } from "./support.js";

type Bench = ReturnType<typeof bench>;

/** "mount files", "update update" or "erase log". */
function act(rig: Pick<Bench, "files" | "update" | "flashOf">, layout: Layout, action: string): unknown {
  const [verb, path] = action.split(" ");
  if (verb === "mount") return rig.files(layout, path);
  if (verb === "update") return rig.update(layout, path);
  const flash = rig.flashOf(layout, path);
  return verb === "write" ? flash.write(Uint8Array.of(0), 40) : flash.eraseBlock(0, flash.status().blocks);
}

const at = (address: number | string, size: string) => ({ address, size });

/** What the chip was written with, what new firmware says, and what it must then be refused. */
const CHANGES: [string, Layout, Layout, string[]][] = [
  ["shrunk", { files: "1M" }, { files: "512K" }, ["mount files"]],
  [
    "shrunk for a neighbour",
    { files: "1M", update: "rest" },
    { files: "512K", update: "rest" },
    ["mount files", "update update", "erase update", "write update"],
  ],
  ["a block later", { files: "64K" }, { factory: "4K", files: "64K" }, ["mount files", "erase factory"]],
  ["a block earlier", { factory: "4K", files: "64K" }, { files: "64K" }, ["mount files"]],
  ["a block earlier and larger", { factory: "4K", files: "64K" }, { files: "128K" }, ["mount files"]],
  ["much later", { files: "1M" }, { factory: "200K", files: "1M" }, ["mount files", "erase factory", "write files"]],
  ["much earlier", { files: at("300K", "1M") }, { files: "1M" }, ["mount files"]],
  ["later, and the rest", { files: "rest" }, { factory: "64K", files: "rest" }, ["mount files", "erase factory"]],
  ["later, in a partial layout", { data: at("20K", "1M") }, { data: at("512K", "1M") }, ["mount data", "write data"]],
  ["clear of itself", { log: "12K", data: "64K" }, { log: "1M", data: "64K" }, ["mount data", "erase log"]],
  ["clear of itself, from the start", { files: "64K" }, { log: "1M", files: "64K" }, ["mount files", "erase log"]],
  [
    "clear of itself, backwards",
    { log: "2M", files: "64K" },
    { files: "64K", log: "rest" },
    ["mount files", "erase log"],
  ],
  [
    "swapped",
    { files: "256K", update: "256K" },
    { update: "256K", files: "256K" },
    ["mount files", "update update", "erase update"],
  ],
  ["covered by another", { log: "64K", files: "64K" }, { update: "256K" }, ["update update"]],
  ["cut through by another", { log: "64K", data: "64K" }, { log: "96K" }, ["erase log", "write log"]],
];

describe("a layout that contradicts a volume", () => {
  for (const blockSize of [4096, 8192]) {
    it.each(CHANGES)(`of ${blockSize}-byte blocks is refused: %s`, (_, before, after, actions) => {
      const rig = bench();
      const path = "files" in before ? "files" : "data";
      rig.fill(before, path, { blockSize });
      for (const action of actions) expectRefused(rig.chip, () => act(rig, after, action));
      rig.expectIntact(before, path);
    });
  }

  it("is answered with both sides and the cure, and can still be read", () => {
    const rig = bench();
    rig.fill({ files: "1M" });
    const flash = rig.flashOf({ files: "512K", update: "512K" }, "update");
    expect(expectRefused(rig.chip, () => flash.eraseBlock(0))).toMatch(
      /littlefs volume of 1 MiB at 00h.*"update" 512 KiB at 80000h.*layout that wrote it.*changeLayout/,
    );
    expectRefused(rig.chip, () => flash.writeRange(pattern(4), 0, 0, 4));
    expect(flash.read(16, 0).byteLength).toBe(16);
  });

  it("is refused by an asynchronous erase", async () => {
    const rig = bench();
    rig.fill({ files: "1M" });
    const erase = rig.flashOf({ files: "512K", log: "rest" }, "log").eraseBlockAsync(0);
    await expect(erase).rejects.toMatchObject({ code: "ELAYOUT" });
  });

  it("is refused when two volumes of different sizes are swapped", () => {
    const rig = bench();
    for (const path of ["a", "b"]) rig.fill({ a: "64K", b: "128K" }, path);
    for (const path of ["a", "b"]) expectRefused(rig.chip, () => rig.files({ b: "128K", a: "64K" }, path));
  });

  it("is refused although an old journal lies under the volume", () => {
    const rig = bench();
    rig.update({ files: "512K", update: "rest" });
    for (let turn = 0; turn < 2; turn++) rig.chip.cells.poke(turn * 4096, superblock(turn + 1, [256]));
    expectRefused(rig.chip, () => rig.update({ files: "512K", update: "rest" }));
  });

  it("is refused when only a later commit has grown the volume", () => {
    const rig = bench();
    rig.chip.cells.poke(0, superblock(1, [128]));
    rig.chip.cells.poke(4096, superblock(2, [...Array<number>(90).fill(128), 256]));
    expect(expectRefused(rig.chip, () => rig.update({ files: "512K", update: "rest" }))).toContain("of 1 MiB");
  });

  it.each([0, 1])("is refused with superblock %i erased", (block) => {
    const rig = bench();
    rig.fill({ files: at("20K", "1M") });
    rig.nor.erase(20 * KIB + block * 4096, 4096);
    expectRefused(rig.chip, () => rig.update({ files: at("20K", "512K"), update: "rest" }));
    expectRefused(rig.chip, () => rig.files({ files: "1M" }));
  });

  it("is refused when the partition begins at the superblocks to which a tired root has moved", () => {
    const rig = bench();
    const files = mount(rig.flashOf({ files: "128K" }, "files"), { formatIfBlank: true, blockCycles: 2 });
    let tried = 0;
    for (let turn = 0; turn < 200; turn++) {
      files.writeFile("settings", pattern(100, turn));
      const log = holdingAt(rig.nor, [], 0, 4096)?.next;
      if (!log || !holdingAt(rig.nor, [], log + 4096, 4096)) continue;
      for (const action of ["mount files", "erase files"])
        expectRefused(rig.chip, () => act(rig, { log, files: "128K" }, action));
      tried++;
    }
    expect(tried).toBeGreaterThan(10);
  });

  it("is refused for any shift, whatever the chip's blocks", () => {
    const random = new Random(10);
    for (const preset of ["w25q64jv", "s25hl512t"]) {
      for (let turn = 0; turn < 12; turn++) {
        const rig = bench(preset);
        const unit = rig.nor.info.eraseSize;
        const layoutAt = (block: number): Layout => ({ log: block * unit, files: 16 * unit, spare: "rest" });
        const from = 2 + random.below(40);
        const to = 2 + ((from - 1 + random.below(39)) % 40);
        rig.fill(layoutAt(from));
        expectRefused(rig.chip, () => rig.files(layoutAt(to)));
      }
    }
  });

  it.each([stack, stripe])("is refused when the chips of a %o change places", (join) => {
    const [first, second] = [open("w25q64jv", { lines: 4 }), open("w25q64jv", { lines: 4 })];
    const layout = { files: "256K", update: "rest" };
    const right = firmwareOn(join([first.nor, second.nor]));
    right.fill(layout);
    right.update(layout);
    const wrong = firmwareOn(join([second.nor, first.nor]));
    for (const action of ["mount files", "update update"]) expectRefused(first.chip, () => act(wrong, layout, action));
    right.expectIntact(layout);
  });
});

describe("a layout that contradicts a journal", () => {
  const before = { files: "256K", update: "256K" };
  it.each<[string, Layout, string[]]>([
    ["a block later", { files: "260K", update: "256K" }, ["update update", "erase update"]],
    ["a block earlier", { files: "252K", update: "256K" }, ["update update", "erase update"]],
    ["far later", { files: "1M", update: "rest" }, ["update update", "mount files"]],
    ["far earlier", { update: "128K", log: "rest" }, ["update update", "erase log"]],
    ["behind a new partition", { files: "256K", log: "64K", update: "256K" }, ["update update", "erase log"]],
    ["swapped", { update: "256K", files: "256K" }, ["update update", "mount files"]],
  ])("is refused: %s", (_, after, actions) => {
    const rig = bench();
    for (let boots = 1; boots <= 4; boots++) {
      expect(rig.update(before)).toBe(boots);
      for (const action of actions) expectRefused(rig.chip, () => act(rig, after, action));
    }
  });

  it("mounts a smaller volume, but does not let it grow over the journal", () => {
    const rig = bench();
    rig.fill(before);
    const after = { files: "512K", update: "256K" };
    rig.flashOf(after, "files")[CHECK_LAYOUT]("grow");
    rig.update(before);
    rig.expectIntact(after);
    expectRefused(rig.chip, () => mount(rig.flashOf(after, "files"), { grow: true }));
  });
});

describe("a layout that agrees with the chip", () => {
  it("may have two volumes, made in either order, and gain partitions in free space", () => {
    for (const order of [
      ["files", "logs"],
      ["logs", "files"],
    ]) {
      const rig = bench();
      const layout = { files: "64K", logs: "64K" };
      for (const path of order) rig.files(layout, path).writeFile("name", Buffer.from(path));
      const more = { ...layout, raw: "64K", third: "64K", update: "256K" };
      for (const action of ["erase raw", "write raw", "mount third", "update update"]) act(rig, more, action);
      for (const path of order) expect(Buffer.from(rig.files(more, path).readFile("name")).toString()).toBe(path);
    }
  });

  it("may be given in parts", () => {
    const rig = bench();
    rig.update({ update: "256K" });
    rig.chip.cells.poke(64 * KIB, superblock(1, [512]));
    rig.fill({ files: at("256K", "64K") });
    rig.files({ more: at("1M", "64K") }, "more");
    expect(rig.update({ update: at("2M", "256K") })).toBe(1);
    rig.expectIntact({ files: at("256K", "64K") });
  });

  it("may hold images and journals as data", () => {
    const source = bench();
    source.fill({ files: "4M" });
    source.update({ update: at("4M", "64K") });
    const images = [source.chip.cells.peek(0, 8192), source.chip.cells.peek(4 * MIB + 4096, 4096)];
    const rig = bench();
    const layout = { files: "128K", update: "256K", logs: "64K", raw: "64K", other: "64K" };
    rig.update(layout);
    images.forEach((image, index) => {
      rig.files(layout).writeFile(`image${index}`, image);
      rig.flashOf(layout, "update").write(image, (index + 1) * 64 * KIB);
    });
    rig.flashOf(layout, "raw").write(superblock(1, [4]), 8192);
    for (const action of ["mount files", "update update", "mount logs", "erase raw", "update other"])
      act(rig, layout, action);
    expect(rig.update(layout)).toBe(3);
  });

  it.each(["4K", "8K", "64K"])("may lie over the superblocks of a volume that began %s earlier", (factory) => {
    const rig = bench();
    const source = bench();
    const layout = { factory, files: "128K", log: "64K", update: "256K" };
    source.fill(layout);
    rig.fill({ files: "1M" });
    const { address } = rig.flashOf(layout, "files").status();
    rig.chip.cells.poke(address, source.chip.cells.peek(address, 128 * KIB));
    for (const action of ["erase log", "update update", "update update"]) act(rig, layout, action);
    rig.expectIntact(layout);
  });

  it("may be made so by formatting a partition that begins with the old, larger volume", () => {
    const rig = bench();
    rig.fill({ files: "1M" });
    const layout = { files: "512K", update: "rest" };
    const flash = rig.flashOf(layout, "files");
    expectRefused(rig.chip, () => mount(flash));
    format(flash);
    expect([...mount(flash)]).toEqual([]);
    expect(rig.update(layout)).toBe(1);
  });

  it("lets a format, but no other erase, take the volume that another partition is missing", () => {
    const rig = bench();
    rig.fill({ files: "1M" });
    const flash = rig.flashOf({ logs: "512K", files: "512K" }, "logs");
    expectRefused(rig.chip, () => flash.eraseBlock(0));
    format(flash);
    expect([...mount(flash)]).toEqual([]);
  });

  it("is not blamed for a damaged superblock", () => {
    const layout = { log: "4K", files: "64K", update: "64K" };
    const rig = bench();
    rig.fill(layout);
    rig.files(layout).writeFile("image", superblock(1, [512], 4096));
    const check = (): void => {
      for (const use of ["files", "update"] as const) rig.flashOf(layout, use)[CHECK_LAYOUT](use);
    };
    for (const blocks of [[1], [2], [1, 2]]) {
      for (let offset = 0; offset < 48; offset++) {
        const flip = (): void => {
          for (const block of blocks) {
            const address = block * 4096 + offset;
            rig.chip.cells.poke(address, Uint8Array.of(rig.chip.cells.peek(address, 1)[0] ^ (1 << (offset % 8))));
          }
        };
        flip();
        expect(check).not.toThrow();
        flip();
      }
    }
  });

  it("is not blamed for a superblock that an older writer has moved on", () => {
    const rig = bench();
    for (const block of [0, 1])
      rig.chip.cells.poke(block * 4096, Uint8Array.of(block, 0, 0, 0, 0x9f, 0xe0, 0x03, 0xf7));
    for (const block of [5, 6]) rig.chip.cells.poke(block * 4096, superblock(block, [16]));
    expect(() => rig.flashOf({ files: "64K" }, "files")[CHECK_LAYOUT]("files")).not.toThrow();
  });
});

describe("the layout check", () => {
  /** `memory`, with a count of its reads and a hand in their results. */
  function watched(memory: Memory, meddle?: (bytes: Uint8Array, index: number, length: number) => void) {
    const seen = {
      reads: 0,
      info: memory.info,
      write: memory.write.bind(memory),
      erase: memory.erase.bind(memory),
      eraseAsync: memory.eraseAsync.bind(memory),
      read(buffer: Uint8Array, address: number, offset: number, length: number): number {
        memory.read(buffer, address, offset, length);
        meddle?.(bytesOf(buffer), seen.reads, length);
        seen.reads++;
        return length;
      },
    };
    return seen;
  }

  it("takes a few reads when the chip agrees, and none for a later write", () => {
    const rig = bench();
    const layout = { files: "1M", update: "1M", log: "64K" };
    rig.fill(layout);
    rig.update(layout);
    const memory = watched(rig.nor);
    const storage = partition(memory as Memory, layout);
    storage.open({ path: "files" })[CHECK_LAYOUT]("files");
    expect(memory.reads).toBeLessThanOrEqual(4);
    storage.open({ path: "update" })[CHECK_LAYOUT]("update");
    expect(memory.reads).toBeLessThan(40);
    storage.open({ path: "log" }).eraseBlock(0);
    memory.reads = 0;
    for (const path of storage) storage.open({ path }).write(blank(1), 60 * KIB);
    expect(memory.reads).toBe(0);
  });

  it.each([
    ["w25q64jv", 1200],
    ["w25q256jv", 2600],
  ])("searches a blank %s in under %i reads", (preset, most) => {
    const memory = watched(bench(preset).nor);
    checkLayout(partition(memory as Memory, { files: "4M", update: "rest" }).open({ path: "files" }), "files");
    expect(memory.reads).toBeLessThan(most);
  });

  it("decides the same with a wrong bit in any one read", () => {
    const rig = bench();
    const layout = { log: "4K", files: "32K", update: "32K" };
    rig.fill(layout);
    rig.update(layout);
    const cases: [Layout, "files" | "update", string | undefined][] = [
      [layout, "files", undefined],
      [layout, "update", undefined],
      [{ log: "8K", files: "32K" }, "files", "ELAYOUT"],
      [{ log: "4K", files: "16K" }, "files", "ELAYOUT"],
      [{ update: at("16K", "16K") }, "update", "ELAYOUT"],
      [{ log: at("36K", "16K"), update: "16K" }, "update", "ELAYOUT"],
      [{ log: at("32K", "16K"), update: "16K" }, "update", "ELAYOUT"],
    ];
    for (const [tried, use, expected] of cases) {
      const reads = outcome(() => {}).reads;
      function outcome(meddle: Parameters<typeof watched>[1]) {
        const memory = watched(rig.nor, meddle);
        let code: string | undefined;
        try {
          checkLayout(partition(memory as Memory, tried).open({ path: use }), use);
        } catch (error) {
          code = (error as { code?: string }).code ?? "uncoded";
        }
        return { code, reads: memory.reads };
      }
      for (let wrong = 0; wrong < reads; wrong++) {
        for (const byte of [0, 9, 25, 28]) {
          const { code } = outcome((bytes, index, length) => {
            if (index === wrong && byte < length) bytes[byte] ^= 8;
          });
          expect(code, `read ${wrong}, byte ${byte}`).toBe(expected);
        }
      }
    }
  });

  it("ends, with no other error, whatever a superblock holds", () => {
    const random = new Random(3);
    const rig = bench();
    const memory = watched(rig.nor);
    let refused = 0;
    for (let turn = 0; turn < 300; turn++) {
      const block = superblock(turn, [1 + random.below(64), random.below(2 ** 31)].slice(0, 1 + (turn % 2)), 4096);
      for (let flips = random.below(3); flips > 0; flips--) block[random.below(100)] = random.below(256);
      rig.chip.cells.poke(random.below(8) * 4096, block);
      memory.reads = 0;
      const flash = partition(memory as Memory, { log: "16K", update: "16K" }).open({ path: "update" });
      const { code } = failureOf(() => {
        flash[CHECK_LAYOUT]("update");
        throw { code: "none" };
      });
      expect(["none", "ELAYOUT"]).toContain(code);
      expect(memory.reads).toBeLessThan(1000);
      if (code === "ELAYOUT") refused++;
    }
    expect(refused).toBeGreaterThan(30);
  });
});

/** A superblock's log for 4 KiB blocks, with one commit for each of `counts`. */
function superblock(revision: number, counts: number[], length?: number): Uint8Array {
  const bytes = blank(4096);
  const view = new DataView(bytes.buffer);
  let [start, end, previous] = [0, 4, -1];
  const put = (type: number, id: number, words: number[]): void => {
    const tag = (type << 20) | (id << 10) | (4 * words.length);
    view.setInt32(end, tag ^ previous);
    previous = tag;
    words.forEach((word, index) => view.setInt32(end + 4 + 4 * index, word, true));
    end += 4 + 4 * words.length;
  };
  view.setInt32(0, revision, true);
  put(0x0ff, 0, [0x7474696c, 0x7366656c]);
  for (const count of counts) {
    put(0x201, 0, [0x20001, 4096, count, 255, 0x7fffffff, 1022]);
    put(0x500, 0x3ff, [0]);
    view.setInt32(end - 4, crc32(-1, bytes, start, end - 4 - start), true);
    start = end;
  }
  return bytes.subarray(0, length ?? end);
}

describe("a volume that is given up, or whose root has moved", () => {
  const layout = { files: "64K", log: "64K" };

  /** A volume whose root has moved to the pair that starts at `block`. */
  function movedTo(block: number) {
    for (let padding = 0; ; padding++) {
      const rig = bench();
      const files = mount(rig.flashOf(layout, "files"), { formatIfBlank: true });
      files.writeFile("padding", new Uint8Array(padding));
      const tiring = mount(rig.flashOf(layout, "files"), { blockCycles: 2 });
      for (let turn = 0; turn < 12; turn++) tiring.writeFile("x", new Uint8Array(500));
      const image = Buffer.from(rig.chip.cells.peek(0, 65536));
      if (image.indexOf("littlefs", 8192) >> 12 === block) return rig;
      expect(padding).toBeLessThan(200);
    }
  }

  it.each(CHANGES)("can be formatted over, and then mounts: %s", (_, before, after) => {
    const rig = bench();
    const path = "files" in before ? "files" : "data";
    rig.files(before, path).writeFile("old", new Uint8Array(10));
    const name = Object.keys(after).at(-1)!;
    format(rig.flashOf(after, name));
    mount(rig.flashOf(after, name)).writeFile("new", new Uint8Array(5000));
    expect([...mount(rig.flashOf(after, name))]).toEqual(["new"]);
  });

  it.each([0, 1])("mounts with its root in block 2 and block %i erased", (block) => {
    const rig = movedTo(2);
    const revisions = [0, 4096].map((at) => Buffer.from(rig.chip.cells.peek(at, 4)).readInt32LE());
    // The newer log goes to the block that stays.
    const newer = rig.chip.cells.peek(revisions[0] > revisions[1] ? 0 : 4096, 4096);
    rig.chip.cells.poke(4096 * (1 - block), newer);
    rig.chip.cells.poke(4096 * block, new Uint8Array(4096).fill(0xff));
    expect([...mount(rig.flashOf(layout, "files"))]).toEqual(["padding", "x"]);
  });

  it("can be wiped in two goes", () => {
    const rig = movedTo(5);
    rig.flashOf(layout, "files").eraseBlock(0, 2);
    rig.flashOf(layout, "files").eraseBlock(2, 16);
    expect([...rig.files(layout)]).toEqual([]);
  });
});
