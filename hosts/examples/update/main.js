// Keeps a board up to date from a web server. Read this file first: download.js fetches the image, through http.js.
// The pins are in ../manifest-pins.json, and docs/updates.md says how to build it.
/* global device, trace */
import config from "mc/config";
import { SpiNor } from "spi-nor";
import { HostBus, HostInstaller, verifier } from "spi-nor/host";
import { Updater } from "spi-nor/ota";
import { selfTest } from "spi-nor/selftest";
import { partition } from "spi-nor/storage";
import { fetchImage, isReachable, pause } from "./download.js";

const CHECK_EVERY_MS = 60 * 60 * 1000;

const wiring = config.flash;
const nor = new SpiNor({ bus: new HostBus(wiring) });
const updater = new Updater({
  flash: partition(nor, { files: "1M", update: "rest" }).open({ path: "update" }),
  verifier,
  installer: new HostInstaller({ nor, wiring }),
  keys: [config.key],
  version: config.version,
});
const server = { http: device.network.http, host: config.host, port: config.port, path: config.path };

async function proveItself() {
  // Firmware with the wrong layout could never be replaced.
  if (updater.status().flashError?.code === "ELAYOUT") updater.revert("the layout does not match the chip");
  const report = selfTest(nor);
  trace(`${report}\n`);
  if (!report.passed) updater.revert("the flash self-test failed");
  // Firmware that cannot reach the server could never be replaced. If this takes too long, the trial ends by itself.
  while (!(await isReachable(server))) await pause(5000);
  updater.confirm();
}

async function update() {
  if (updater.status().state !== "installing") {
    const { version } = await fetchImage(updater, server);
    trace(`installing ${version}\n`);
    await updater.install();
  }
  updater.restart();
}

async function run() {
  const { state, version, failure } = updater.status();
  trace(`running ${version} (${state})\n`);
  if (failure) trace(`${failure.version} was rolled back: ${failure.reason} ${failure.detail}\n`);
  if (state === "trial") await proveItself();
  for (;;) {
    await update().catch((error) => trace(`no update: ${error.message}\n`));
    await pause(CHECK_EVERY_MS);
  }
}

run();
