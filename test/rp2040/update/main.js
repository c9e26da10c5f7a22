// Built several times, with a different version and conduct on trial.
/* global native, trace */
import config from "mc/config";
import { SpiNor } from "spi-nor";
import { HostBus, HostInstaller, verifier } from "spi-nor/host";
import { Updater } from "spi-nor/ota";
import { selfTest } from "spi-nor/selftest";
import { partition } from "spi-nor/storage";

function fetch(buffer, position) {
  return native("xs_courier_fetch").call(this, buffer, position);
}

async function update(updater) {
  const piece = new Uint8Array(1460);
  const size = fetch(piece, 0);
  if (size === 0) return trace("nothing on offer\n");
  const download = updater.receive({ id: "offer", size });
  trace(`receiving from ${download.offset}\n`);
  while (download.offset < size) {
    fetch(piece, download.offset);
    await download.write(piece.subarray(0, size - download.offset));
  }
  await download.finish();
  await updater.install();
  trace("restarting\n");
  updater.restart();
}

trace(`${config.version} starts\n`);
while (config.conduct === "hang");

const wiring = { clock: 6, select: 7, data: [2, 3, 4, 5], hz: 31_250_000 };
const nor = new SpiNor({ bus: new HostBus(wiring) });
const updater = new Updater({
  flash: partition(nor, { files: "4M", update: "rest" }).open({ path: "update" }),
  verifier,
  installer: new HostInstaller({ nor, wiring, trialBoots: 2 }),
  keys: [config.key],
  version: config.version,
});
trace(`status ${JSON.stringify(updater.status())}\n`);

if (config.conduct !== "dawdle") {
  if (selfTest(nor).passed) updater.confirm();
  update(updater).catch((error) => trace(`refused: ${error.code} ${error.message}\n`));
}
