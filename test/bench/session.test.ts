import { describe, expect, test } from "vitest";
import { loadBootRom } from "../../hosts/emulator/rp2040/boot-rom.js";
import { loadFirmware } from "../../hosts/emulator/rp2040/firmware.js";
import { buildForPico } from "../support/mcconfig.js";
import { needsPico } from "../emulator/needs.js";
import { runFirmware } from "./session.js";

describe.runIf(needsPico())("the benchmark firmware", () => {
  test("gives the rows asked for, and the same figures when rp2040js executes every instruction", () => {
    const rows = ["read.bulk", "read.bulk.c", "program.bulk", "boot.open"];
    const firmware = loadFirmware(buildForPico("test/bench/firmware/manifest.json").elf);
    const bootRom = loadBootRom(process.env.RP2040_BOOTROM!);
    const wants = (name: string) => rows.some((row) => row.startsWith(name));
    const [fast, plain] = [false, true].map((plain) =>
      runFirmware({ firmware, bootRom, plain, wants, log() {}, profile: false }),
    );
    expect(Object.keys(fast).sort()).toEqual(rows.sort());
    expect(fast).toEqual(plain);
    // Nothing outruns the wire.
    expect(fast["read.bulk"]).toBeLessThan(1);
    expect(fast["read.bulk.c"]).toBeLessThan(0.25);
  });
});
