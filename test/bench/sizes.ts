import { rmSync } from "node:fs";
import path from "node:path";
import { flashImage, loadFirmware } from "../../hosts/emulator/rp2040/firmware.js";
import { buildForPico } from "../support/mcconfig.js";
import { cache } from "../support/needs.js";
import type { Figures } from "./rows.js";

/** Each row is one application's size in flash less another's. */
const GROWTH = {
  "rom.driver": ["driver", "empty"],
  "rom.all": ["all", "crypto"],
  "rom.vendors.few": ["few", "empty"],
  "rom.vendors.none": ["none", "empty"],
  "rom.extras": ["full-driver", "empty"],
};

function sizeOf(name: string): number {
  // The linker keeps the names of earlier builds, which would count.
  rmSync(path.join(cache, `pico/tmp/pico/release/size-${name}`), { recursive: true, force: true });
  return flashImage(loadFirmware(buildForPico(`test/bench/sizes/${name}.json`).elf)).length;
}

export function measureSizes(wants: (row: string) => boolean): Figures {
  const wanted = Object.entries(GROWTH).filter(([row]) => wants(row));
  return Object.fromEntries(wanted.map(([row, [larger, smaller]]) => [row, sizeOf(larger) - sizeOf(smaller)]));
}
