import path from "node:path";
import { generate } from "../xs/compile.js";
import { readManifest } from "../xs/manifests.js";
import { root } from "../support/needs.js";

export type Chip = "esp32" | "esp32s3" | "esp32c3";

const headers = [
  ...["driver/gpio.h", "driver/spi_master.h", "esp_heap_caps.h", "esp_private/esp_gpio_reserve.h", "esp_timer.h"],
  ...["freertos/FreeRTOS.h", "freertos/task.h", "sdkconfig.h"],
];

/** The ESP32 transport on top of the stand-in for ESP-IDF, for `runUnderXs`. `settings` are more of sdkconfig. */
export function transportFor(chip: Chip, ...settings: string[]) {
  const standIn = path.join(root, "test/esp32/idf");
  const { cFiles } = readManifest(path.join(root, "hosts/esp32/manifest.json"), "esp32");
  const forwarding = generate(Object.fromEntries(headers.map((header) => [header, '#include "idf.h"\n'])));
  const defines = [`IDF_TARGET_${chip.toUpperCase()}`, ...settings].map((name) => `-DCONFIG_${name}=1`);
  return {
    files: [...cFiles, path.join(standIn, "spi_master.c"), path.join(standIn, "system.c")],
    flags: [...defines, `-I${forwarding}`, `-I${standIn}`],
  };
}
