import path from "node:path";
import { describe, expect, test } from "vitest";
import { transportFor } from "../esp32/transport.js";
import { root } from "../support/needs.js";
import { readManifest } from "../xs/manifests.js";
import { needsXs, runUnderXs } from "../xs/xs.js";

describe.runIf(needsXs())("the boot-count example, under XS on a stand-in for ESP-IDF", () => {
  test.each([
    ["esp32", "esp32/nodemcu"],
    ["esp32s3", "esp32/esp32s3"],
    ["esp32c3", "esp32/esp32c3"],
  ] as const)("counts and logs its boot with the pins for the %s", async (chip, platform) => {
    const { config } = readManifest(path.join(root, "hosts/examples/boot-count/manifest.json"), platform);
    const script = new URL("boot-count-script.ts", import.meta.url);
    const alias = { "open-bus": path.join(root, "hosts/examples/boot-count/open-bus.js") };
    expect(await runUnderXs(script, { config, alias, transport: transportFor(chip) })).toEqual({
      output: expect.stringContaining("boot 42"),
      log: expect.stringMatching(/^boot 42: w25q64\w*, 1S-4S-4S\n$/i),
      boots: 42,
      violations: [],
    });
  });
});
