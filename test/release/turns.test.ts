// After a rollback of the firmware, the release must read what this code wrote. FILES_SEEDS=N runs N times as many seeds.
import { describe, expect, test } from "vitest";
import { messageOf } from "../../src/base/errors.js";
import * as current from "../../src/files/index.js";
import { SimulatedFlash } from "../../src/sim/index.js";
import { Random } from "../../src/sim/random.js";
import { cutDuring, type Shape, SHAPES } from "../files/support/cuts.js";
import { expectNoFalseAlarm, FOREIGN_WRITES } from "../files/support/foreign-writes.js";
import { storedValue } from "../files/support/lived-in.js";
import {
  expectOneOf,
  type Operation,
  planOperations,
  planOutbox,
  randomBytes,
  Session,
  type Tree,
  treesOf,
} from "../files/support/model.js";
import { seeds } from "../files/support/seeds.js";
import { startOf } from "../files/support/watched-flash.js";
import { loadReleasedFiles } from "./released-files.js";

const release = (await loadReleasedFiles())!;

const TURNS = 60;
const DOMAIN = ".kv-app";
const KEYS = ["boots", "name", "certificate"];

/** Changes to the files of keys, which `apply` makes through the key-value store. */
function planKeys(random: Random, tree: Tree, blockSize: number): Operation[] {
  const writes = Array.from({ length: 1 + random.below(4) }, (): Operation => {
    const data = storedValue(randomBytes(random, random.pick([4, 4, 40, blockSize])));
    return { kind: "replace", path: `${DOMAIN}/${random.pick(KEYS)}`, data };
  });
  const removal: Operation[] = random.chance(0.3) ? [{ kind: "delete", path: writes[0].path }] : [];
  return [...(tree.has(DOMAIN) ? [] : [{ kind: "mkdir" as const, path: DOMAIN }]), ...writes, ...removal];
}

function apply(code: typeof current, session: Session, operation: Operation): void {
  const key = KEYS.find((key) => operation.path === `${DOMAIN}/${key}`);
  const domain = code.keyValue(session.files).open({ path: "app" });
  if (key && operation.kind === "replace") domain.write(key, operation.data.subarray(1));
  else if (key && operation.kind === "delete") domain.delete(key);
  else session.apply(operation);
}

function expectKeys(code: typeof current, files: current.Directory, tree: Tree): void {
  const domain = code.keyValue(files).open({ path: "app" });
  for (const key of KEYS) {
    const value = domain.read(key) as ArrayBuffer | undefined;
    expect(value && storedValue(Buffer.from(value))).toEqual(tree.get(`${DOMAIN}/${key}`));
  }
}

/** Random operations keep away from the keys, so that these stay values. */
function planAny(random: Random, tree: Tree, blockSize: number, blocks: number): Operation[] {
  const others = new Map([...tree].filter(([path]) => !path.startsWith(DOMAIN)));
  return planOperations(random, others, { blockSize, blocks: 0.7 * blocks }, 1 + random.below(12)).operations;
}

function takeTurns(shape: Shape, seed: number): void {
  const { blockSize, blocks, writeAlign, version, blockCycles } = shape;
  const random = new Random(seed);
  const flash = new SimulatedFlash({ size: 3 * blocks * blockSize, blockLength: blockSize, writeAlign });
  random.pick([release, current]).format(startOf(flash, 2 * blocks), { version, blockSize });
  let tree: Tree = new Map();
  for (let turn = 0; turn < TURNS; turn++) {
    const code = turn % 2 ? current : release;
    const grow = turn > TURNS / 2;
    const options = code === release ? {} : { grow, inlineMax: random.pick([undefined, undefined, 16]) };
    const operations = random.pick([planKeys, planOutbox, planAny, planAny])(random, tree, blockSize, blocks);
    const trees = treesOf(tree, operations);
    const nth = random.chance(0.6) && turn < TURNS - 1 ? 1 + random.below(random.pick([6, 30, 150])) : 1e9;
    try {
      let done = 0;
      cutDuring(flash, nth, random.below(2 ** 30), () => {
        const session = new Session(code.mount(flash, { blockCycles, ...options }));
        for (; done < operations.length; done++) apply(code, session, operations[done]);
      });
      tree = expectOneOf(current.mount(flash), ...trees.slice(done, done + 2));
      expectKeys(current, current.mount(flash), tree);
      const released = release.mount(flash);
      expect(() => expectOneOf(released, tree), "the release's reading").not.toThrow();
      expectKeys(release, released, tree);
      expect(released.usage().totalBytes).toBe(current.mount(flash).usage().totalBytes);
    } catch (cause) {
      const whose = code === release ? "the release's" : `this code's, with ${JSON.stringify(options)}`;
      throw new Error(`${JSON.stringify(shape)}, seed ${seed}, turn ${turn} (${whose}): ${messageOf(cause)}`, {
        cause,
      });
    }
  }
  expect(flash.violations, `seed ${seed}`).toEqual([]);
  expect(release.mount(flash).usage(), `seed ${seed}`).toMatchObject({ version, totalBytes: flash.status().size });
}

describe.runIf(release)("with the filesystem of the release", () => {
  const shapes = SHAPES.filter(({ bad }) => !bad);

  test.each(seeds(2 * shapes.length))(
    "each reads whole what the other wrote, after each turn and cut: seed %i",
    (seed) => takeTurns(shapes[seed % shapes.length], seed),
  );

  test.each(Object.keys(FOREIGN_WRITES))("a file that the release %s is not taken for decayed", async (how) => {
    const write = (flash: SimulatedFlash, operation: Operation) => new Session(release.mount(flash)).apply(operation);
    for (const version of ["2.0", "2.1"] as const)
      expect(await expectNoFalseAlarm(how, version, write)).toBeGreaterThan(0);
  });
});
