// Each cut here falls in the real updater, the real RP2040 installer or the boot stage's real C.
import assert from "node:assert/strict";
import { afterAll, describe, expect, test, vi } from "vitest";
import { codeOf } from "../../../src/base/errors.js";
import { Random } from "../../../src/sim/random.js";
import { needsProgram } from "../../support/needs.js";
import { FIRMWARE, Pico, release } from "./pico.js";
import { stage } from "../../ota/support.js";

const releases = [1, 2, 3].map((major) => release(major));
const [, good, broken] = releases;
const JOURNAL_LENGTH = 3 * 4096;
const TEARS = ["before", "prefix", "bits", "weak", "after"] as const;

/** What version 2 is offered, and what that does on trial. Version 2 itself always confirms. */
const stories = {
  "an update that confirms": { offer: good, rejects: false },
  "an update that never confirms": { offer: broken, rejects: false },
  "an update that rejects itself": { offer: broken, rejects: true },
};

/** One boot of the application. Returns whether the story has ended. `seen` is what the application has been told. */
async function live(pico: Pico, { offer, rejects }, seen) {
  assert.ok(pico.boot(), "the boot stage found nothing to run");
  const { running } = pico;
  assert.ok(running.major >= seen.confirmed, "confirmed firmware was replaced by older");
  const updater = pico.open({ maxAttempts: 100 }, { trialBoots: 2 });
  const { state, version, securityCounter, failure } = updater.status();
  assert.equal(version, running.version);
  assert.equal(pico.watchdog, state === "trial");
  assert.ok(securityCounter >= seen.counter, "the security counter fell");
  assert.ok(securityCounter <= Math.min(running.major, good.major), "the security counter rose too early");
  if (running === broken) {
    assert.equal(state, "trial");
    if (rejects) updater.revert("self-test");
  } else if (state === "trial" || (running === offer && state === "confirmed")) {
    updater.confirm();
    assert.equal(updater.status().securityCounter, good.major);
    seen.confirmed = good.major;
    // What a torn entry showed may vanish again, but not what a call has acknowledged.
    if (state === "trial") seen.counter = good.major;
    return running === offer;
  } else if (offer === broken && failure?.version === broken.version) {
    return true;
  } else {
    await stage(updater, offer.image, offer.version);
    await updater.install();
  }
  return false;
}

/** Runs a story to its end through `cuts`, each counted from the one before. Returns how many of them fell. */
async function endure(pico: Pico, story, seen, cuts) {
  let fallen = 0;
  let due = pico.power.operations + (cuts[0]?.nth ?? Infinity);
  // The boots after the end show that no marginal bit undoes it.
  for (let boots = 0, ends = 0; ends < 3; boots++) {
    assert.ok(boots < 40, "the device never settles");
    pico.cut = due < Infinity ? { ...cuts[fallen], nth: due - pico.power.operations } : undefined;
    try {
      ends = (await live(pico, story, seen)) ? ends + 1 : 0;
    } catch (error) {
      if (codeOf(error) !== "EPOWER") throw error;
      due = pico.power.operations + (cuts[++fallen]?.nth ?? Infinity);
    }
  }
  assert.equal(pico.running, good);
  assert.deepEqual(pico.chip.violations, []);
  return fallen;
}

/** Runs a story with no cut, and gives a way to start each of its operations' boots again. */
async function rehearse(story, chipOptions) {
  const pico = new Pico(releases, chipOptions);
  const seen = { confirmed: 0, counter: 0 };
  if (story.offer === broken) await endure(pico, stories["an update that confirms"], seen, []);
  const operations: { nth: number; start: () => object }[] = [];
  // The pages of a firmware are all alike. What stands out is erases, the journal and the boot record.
  const isBulk: boolean[] = [];
  const spies = [pico.own, pico.chip].flatMap(({ cells }) =>
    (["program", "erase"] as const).map((name) => {
      const original = cells[name].bind(cells);
      return vi.spyOn(cells, name).mockImplementation((address, ...rest) => {
        isBulk.push(name === "program" && address >= (cells === pico.own.cells ? FIRMWARE : JOURNAL_LENGTH));
        return original(address, ...rest);
      });
    }),
  );
  for (let ended = false; !ended;) {
    const [restore, before, first] = [pico.save(), { ...seen }, pico.power.operations];
    ended = await live(pico, story, seen);
    const start = () => (restore(), { ...before });
    for (let nth = 1; nth <= pico.power.operations - first; nth++) operations.push({ nth, start });
  }
  for (const spy of spies) spy.mockRestore();
  expect(isBulk).toHaveLength(operations.length);
  const critical = operations.filter((_, index) => !isBulk[index] || !isBulk[index + 1]);
  const run = ({ start }, cuts) =>
    endure(pico, story, start(), cuts).catch((error) => {
      throw new Error(`${error.message}, after ${JSON.stringify(cuts)}`, { cause: error });
    });
  return { operations, critical, run };
}

describe.runIf(needsProgram("cc", "build-essential"))("the device ends on wholly the old or the new firmware", () => {
  const rounds = Number(process.env.SPI_NOR_CUT_ROUNDS ?? 1);
  let total = 0;
  let parts = 0;

  afterAll(() => {
    process.stderr.write(`updater: ${total} power cuts\n`);
    if (parts === 6) expect(total).toBeGreaterThan(10_000);
  });

  describe.each(Object.entries(stories))("during %s", (_, story) => {
    test("after a cut in any program or erase, however it tears", async () => {
      const { operations, run } = await rehearse(story, { writeAlign: 16 });
      expect(operations.length).toBeGreaterThan(130);
      for (const [index, operation] of operations.entries()) {
        for (const tear of TEARS) {
          const fallen = await run(operation, [{ nth: operation.nth, tear, seed: index, marginal: index % 2 === 0 }]);
          expect(fallen).toBe(1);
          total++;
        }
      }
      parts++;
    });

    test("after further cuts during recovery, with bits that read differently at each boot", async () => {
      const { operations, critical, run } = await rehearse(story, { extras: false });
      const random = new Random(7);
      for (const operation of [operations, ...Array(40 * rounds).fill(critical)].flat()) {
        const later = Array.from({ length: 2 }, () => 1 + random.below(random.pick([3, 6, 30])));
        const cuts = [operation.nth, ...later].map((nth) => ({
          nth,
          tear: random.pick([...TEARS, "weak", "weak"]),
          seed: random.below(2 ** 30),
          marginal: true,
        }));
        total += await run(operation, cuts);
      }
      parts++;
    });
  });
});
