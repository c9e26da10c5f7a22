import { describe, expect, it } from "vitest";
import type { Feature, SpiNor } from "../../../src/nor/index.js";
import { presetNames } from "../../../src/sim/index.js";
import { expectStores, failureOf, open, pattern } from "../support.js";

const calls: [Feature, RegExp, (nor: SpiNor) => unknown][] = [
  ["protection", /protection/, (nor) => nor.lockedRange()],
  ["protection", /protection/, (nor) => nor.isLocked(0, 1)],
  ["protection", /protection/, (nor) => nor.unlock(0, nor.info.sizeBytes / 2)],
  ["protection", /protection/, (nor) => (nor.lock(0, nor.info.sizeBytes), nor.unlock(0, nor.info.sizeBytes))],
  ["protection", /protection/, (nor) => nor.isStatusLocked()],
  ["protection", /protection/, (nor) => nor.setStatusLock(false)],
  ["otp", /OTP/, (nor) => nor.otpRegions()],
  ["otp", /OTP/, (nor) => nor.readOtp(new Uint8Array(1), 0)],
  ["otp", /OTP/, (nor) => nor.writeOtp(pattern(1), 0)],
  ["otp", /OTP/, (nor) => nor.lockOtp(0, "permanently")],
  ["uniqueId", /unique ID/, (nor) => nor.uniqueId()],
  ["powerDown", /power-down/, (nor) => nor.powerDown()],
];

describe("a feature", () => {
  it.each(presetNames)(
    "of %s works if it is listed, and otherwise fails with the part's name and its own",
    (preset) => {
      const rig = open(preset, { lines: 4 });
      const { nor } = rig;
      for (const [feature, words, call] of calls) {
        if (nor.info.features.includes(feature)) {
          call(nor);
          continue;
        }
        const { code, message } = failureOf(() => call(nor));
        expect(code).toBe("ENOTSUP");
        expect(message).toContain(nor.info.name);
        expect(message).toMatch(words);
      }
      expectStores(rig, 0);
    },
  );

  it("that an option asks for is refused at once", () => {
    const failure = failureOf(() => open("sst25vf016b", {}, { idlePowerDownMs: 10 }));
    expect(failure).toMatchObject({ code: "ENOTSUP", message: expect.stringMatching(/sst25vf016b.*power-down/) });
  });
});
