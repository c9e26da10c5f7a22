import { SpiNor } from "spi-nor";
import { format, keyValue, mount } from "spi-nor/files";
import { MockBus, SimulatedChip } from "spi-nor/sim";
import { partition } from "spi-nor/storage";
import { connect, pinsOf } from "../xs/scripts/board.js";

/** Boots the example on a chip that has seen 41 boots, and then looks at the chip through another bus. */
export default async () => {
  const chip = new SimulatedChip("w25q64jv");
  const flash = () => partition(new SpiNor({ bus: new MockBus(chip) }), { files: "512K" }).open({ path: "files" });
  const counters = () => keyValue(mount(flash())).open({ path: "example", format: "uint32" });
  format(flash());
  counters().write("boots", 41);

  const { trace } = globalThis;
  let output = "";
  globalThis.trace = (text) => void (output += text);
  connect(pinsOf(chip), chip.clock);
  await import("../../hosts/examples/boot-count/main.js").finally(() => (globalThis.trace = trace));

  const log = String.fromArrayBuffer(mount(flash()).readFile("boots.log"));
  return { output, log, boots: counters().read("boots"), violations: chip.violations };
};
