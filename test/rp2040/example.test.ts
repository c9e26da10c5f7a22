import { spawnSync } from "node:child_process";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { buildForPico } from "../support/mcconfig.js";
import { needsPico } from "../emulator/needs.js";
import { scratchFolder } from "../support/cli.js";
import { root } from "../support/needs.js";

function emulate(...args: string[]) {
  const main = ["--import", "tsx", "hosts/emulator/main.ts"];
  return spawnSync(process.execPath, [...main, ...args], { cwd: root, encoding: "utf8" });
}

test.each([
  [[], 2, "FILE is missing"],
  [["a.elf", "--pins", "1,2,3,3"], 2, "--pins needs 4 or 6 different GPIO numbers"],
  [["a.elf", "--bootrom", "package.json"], 1, "not an image of the RP2040's boot ROM"],
])("emulate %j exits with %i and says why", (args, status, message) => {
  expect(emulate(...args)).toMatchObject({ status, stderr: expect.stringContaining(message) });
});

describe.runIf(needsPico())("the example, built by mcconfig and emulated", () => {
  test.each([
    ["manifest.json", "6,7,2,3,4,5", "1S-4S-4S"],
    ["manifest-spi.json", "2,7,3,4,5,6", "1S-1S-1S"],
    ["manifest-portable.json", "2,7,3,4,5,6", "1S-1S-1S"],
  ])("%s passes its self-test and counts its boots across runs", (manifest, pins, protocol) => {
    const { elf, log } = buildForPico(`hosts/rp2040/example/${manifest}`);
    expect(log.split("\n").filter((line) => /warning/i.test(line))).toEqual([]);
    const image = path.join(scratchFolder(), "chip.bin");
    for (const boot of [1, 2, 3]) {
      const { status, stdout, stderr } = emulate(elf, "--pins", pins, "--image", image);
      expect(status, stdout + stderr).toBe(0);
      expect(stdout).toContain(protocol);
      expect(stdout).toContain(`boot ${boot};`);
    }
  });

  test("without a chip, it stops and says so", () => {
    const { elf } = buildForPico("hosts/rp2040/example/manifest.json");
    const { status, stderr } = emulate(elf, "--chip", "none");
    expect([status, stderr]).toEqual([1, expect.stringMatching(/unhandled exception: .*ENOCHIP/)]);
  });
});
