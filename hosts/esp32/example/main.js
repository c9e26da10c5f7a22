// Tests the chip at each boot, counts the boots on it, and keeps a log there. The pins are in manifest.json.
/* global trace */
import config from "mc/config";
import { SpiNor } from "spi-nor";
import { keyValue, mount } from "spi-nor/files";
import { HostBus } from "spi-nor/host";
import { selfTest } from "spi-nor/selftest";
import { partition } from "spi-nor/storage";

const LOG = "boots.log";
const LOG_LIMIT = 16 * 1024;

const nor = new SpiNor({ bus: new HostBus(config.flash) });
const report = selfTest(nor);
trace(`${report}\n`);
if (!report.passed) throw new Error("the flash chip failed its self-test, so nothing is written to it");

const storage = partition(nor, { files: "1M" });
const files = mount(storage.open({ path: "files" }), { formatIfBlank: true });

const counters = keyValue(files).open({ path: "example", format: "uint32" });
const boots = (counters.read("boots") ?? 0) + 1;
counters.write("boots", boots);
counters.close();

const line = `boot ${boots}: ${nor.info.name}, ${nor.info.readProtocol}\n`;
if (files.status(LOG).size > LOG_LIMIT) files.move(LOG, `${LOG}.old`);
files.appendFile(LOG, ArrayBuffer.fromString(line));
trace(line);
