// Tests the chip at each boot, counts the boots on it, and keeps a log there. Read this file first.
// The pins are in ../manifest-pins.json, and manifest.json says where the count and the log are kept.
/* global trace */
import config from "mc/config";
import openBus from "open-bus";
import { SpiNor } from "spi-nor";
import { keyValue, mount } from "spi-nor/files";
import { selfTest } from "spi-nor/selftest";
import { partition } from "spi-nor/storage";

const LOG_LIMIT = 16 * 1024;

function countInFile(files) {
  const counted = files.status("boots").isFile();
  const boots = 1 + (counted ? Number(String.fromArrayBuffer(files.readFile("boots"))) : 0);
  files.writeFile("boots", ArrayBuffer.fromString(`${boots}`));
  return boots;
}

function countInKeyValue(files) {
  const counters = keyValue(files).open({ path: "example", format: "uint32" });
  const boots = 1 + (counters.read("boots") ?? 0);
  counters.write("boots", boots);
  counters.close();
  return boots;
}

const nor = new SpiNor({ bus: openBus(config.flash) });
const report = selfTest(nor);
trace(`${report}\n`);

// Nothing is written through wiring that failed its test.
if (report.passed) {
  const storage = partition(nor, { files: "1M" });
  const files = mount(storage.open({ path: "files" }), { formatIfBlank: true });
  const boots = config.countIn === "file" ? countInFile(files) : countInKeyValue(files);

  const { log } = config;
  if (files.status(log).size > LOG_LIMIT) files.move(log, `${log}.old`);
  files.appendFile(log, ArrayBuffer.fromString(`boot ${boots}: ${nor.info.name}, ${nor.info.readProtocol}\n`));
  trace(`boot ${boots}; ${log} has ${files.status(log).size} bytes\n`);
}
