import path from "node:path";
import { describe, expect, test } from "vitest";
import { emulate } from "../emulator/emulate.js";
import { needsPico } from "../emulator/needs.js";
import { scratchFolder } from "../support/cli.js";
import { buildForPico } from "../support/mcconfig.js";

describe.runIf(needsPico())("the boot-count example, built by mcconfig and emulated", () => {
  test.each([
    ["manifest.json", "6,7,2,3,4,5", "1S-4S-4S"],
    ["manifest-spi.json", "2,7,3,4,5,6", "1S-1S-1S"],
    ["manifest-portable.json", "2,7,3,4,5,6", "1S-1S-1S"],
  ])("%s passes its self-test and counts its boots across runs", (manifest, pins, protocol) => {
    const { elf, log } = buildForPico(`hosts/examples/boot-count/${manifest}`);
    // The SDK's own code draws one warning from the assembler, in whichever build is the first to compile it.
    const warnings = log.split("\n").filter((line) => /warning/i.test(line) && !line.endsWith("for .data.xsram"));
    expect(warnings).toEqual([]);
    const image = path.join(scratchFolder(), "chip.bin");
    for (const boot of [1, 2, 3]) {
      const { status, stdout, stderr } = emulate(elf, "--pins", pins, "--image", image);
      expect(status, stdout + stderr).toBe(0);
      expect(stdout).toContain(protocol);
      expect(stdout).toContain(`boot ${boot}; log.txt has`);
    }
  });

  test("without a chip, it stops and says so", () => {
    const { elf } = buildForPico("hosts/examples/boot-count/manifest.json");
    const { status, stderr } = emulate(elf, "--chip", "none");
    expect([status, stderr]).toEqual([1, expect.stringMatching(/unhandled exception: .*ENOCHIP/)]);
  });
});
