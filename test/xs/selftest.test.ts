import { describe, expect, test } from "vitest";
import { type Chip, transportFor } from "../esp32/transport.js";
import type { SelfTestInput } from "./scripts/selftest.js";
import { needsXs, runUnderXs } from "./xs.js";

const quad = { clock: 4, select: 5, data: [0, 1, 2, 3] };

const runs: [string, SelfTestInput, readProtocol: string, Chip?][] = [
  ["a mock bus of one line", { preset: "w25q64jv", bus: 1 }, "1S-1S-1S"],
  ["a mock bus of four lines", { preset: "mx25l25645g", bus: 4 }, "1S-4S-4S"],
  ["HostBus", { preset: "w25q64jv", bus: quad }, "1S-4S-4S"],
  ["an ESP32, above 16 MiB", { preset: "w25q256jv", bus: quad }, "1S-4S-4S", "esp32"],
  // Its address phase has no room for mode bits after four bytes.
  ["an ESP32-S3, above 16 MiB", { preset: "w25q256jv", bus: quad }, "1S-1S-4S", "esp32s3"],
  ["an ESP32-C3", { preset: "gd25q32", bus: quad }, "1S-4S-4S", "esp32c3"],
];

describe.runIf(needsXs())("under XS, the built driver passes its self-test and stores data", () => {
  test.each(runs)("on %s", async (_name, input, readProtocol, chip) => {
    const { report, ...seen } = await runUnderXs<{ report: string }>(new URL("scripts/selftest.ts", import.meta.url), {
      input,
      transport: chip && transportFor(chip),
    });
    expect(seen, report).toEqual({ passed: true, readProtocol, stored: true, violations: [] });
  });
});
