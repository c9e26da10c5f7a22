import { expect, test } from "vitest";
import { codeOf } from "../../../src/base/errors.js";
import { mount } from "../../../src/files/index.js";
import { SpiNor } from "../../../src/nor/index.js";
import { MockBus } from "../../../src/sim/index.js";
import { Random } from "../../../src/sim/random.js";
import { partition } from "../../../src/storage/index.js";
import { open } from "../../nor/support.js";
import { expectOneOf, planOperations, Session } from "../support/model.js";
import { bytes, failure, newVolume } from "../support/volumes.js";

const BLOCK = 4096;
const BLOCKS = 48;

test.each([
  ["w25q64jv", false, []],
  ["w25q64jv", true, ["EVERIFY"]],
  ["mt25ql256a", false, ["EERASE", "EPROGRAM"]],
  // Its programs end before the driver can see it busy.
  ["sst25vf016b", false, ["EIGNORED"]],
])("worn blocks of a %s are replaced, with verify: %s", (name, verify, reported) => {
  const { chip, nor } = open(name, {}, { verify });
  const flash = partition(nor, { files: BLOCK * BLOCKS }).open({ path: "files" });
  const codes = new Set<string | undefined>();
  const watched = new Proxy(flash, {
    get:
      (_, key: "read") =>
      (...words: [number, number]) => {
        try {
          return flash[key](...words);
        } catch (error) {
          codes.add(codeOf(error));
          throw error;
        }
      },
  });
  const random = new Random(1);
  const session = new Session(mount(watched, { formatIfBlank: true, blockCycles: 3 }));
  const { operations, trees } = planOperations(random, new Map(), { blockSize: BLOCK, blocks: 18 }, 300);
  operations.forEach((operation, index) => {
    const address = (2 + random.below(BLOCKS - 2)) * BLOCK;
    if (index % 20 === 0) chip.cells.wearOut(address, random.pick(["program", "erase", "both"]));
    session.apply(operation);
  });
  expectOneOf(mount(flash), trees.at(-1)!);
  expect([...codes].sort()).toEqual(reported);
});

test.each(["EPROTECTED", "EIGNORED", "ETIMEDOUT", "ENOCHIP", "EROFS"])("%s is not taken for a worn block", (code) => {
  for (const method of ["writeRange", "eraseBlock"]) {
    const { flash, files } = newVolume();
    files.writeFile("a", bytes(10));
    let calls = 0;
    const refuse = () => {
      calls++;
      throw Object.assign(new Error("refused"), { code });
    };
    Object.assign(flash, { [method]: refuse });
    expect([failure(() => files.writeFile("a", bytes(5000))), calls]).toEqual([code, 1]);
    expectOneOf(mount(flash), new Map([["a", bytes(10)]]));
  }
});

test("a mount through a second driver waits for the chip while the first erases in the background", async () => {
  const { chip, nor } = open("w25q64jv");
  const flashOf = (nor: SpiNor) => partition(nor, { files: BLOCK * BLOCKS }).open({ path: "files" });
  const first = mount(flashOf(nor), { formatIfBlank: true });
  const flash = flashOf(new SpiNor({ bus: new MockBus(chip) }));
  const second = mount(flash);
  first.writeFile("old", bytes(3000));
  for (const look of [() => second, () => mount(flash, { formatIfBlank: true })]) {
    const erasing = first.eraseAhead(3 * BLOCK);
    // The erase has not begun yet.
    second.status("old");
    await new Promise<void>((resolve) => chip.clock.schedule(100, resolve));
    expect(Buffer.from(look().readFile("old"))).toEqual(bytes(3000));
    await erasing;
    for (const files of [second, first]) files.writeFile(files === first ? "a" : "b", bytes(9000));
  }
  expect(mount(flash).check()).toMatchObject({ problems: [], files: 3 });
});
