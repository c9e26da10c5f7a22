import { SpiNor } from "spi-nor";
import { HostBus, type HostBusOptions } from "spi-nor/host";
import { selfTest } from "spi-nor/selftest";
import { MockBus, SimulatedChip } from "spi-nor/sim";
import { connect, pinsOf } from "./board.js";

export interface SelfTestInput {
  preset: string;
  /** A mock bus of so many lines, or else HostBus with these options. */
  bus: 1 | 4 | 8 | HostBusOptions;
}

export default async ({ preset, bus }: SelfTestInput) => {
  const chip = new SimulatedChip(preset);
  if (typeof bus !== "number") connect(pinsOf(chip), chip.clock);
  const nor = new SpiNor({ bus: typeof bus === "number" ? new MockBus(chip, { lines: bus }) : new HostBus(bus) });
  const { sizeBytes, eraseSize, readProtocol } = nor.info;
  const report = selfTest(nor, { scratch: 0x10000 });

  const at = sizeBytes - eraseSize;
  await nor.eraseAsync(at, eraseSize);
  const data = Uint8Array.from({ length: 600 }, (_, index) => index * 7);
  nor.write(data, at + 3);
  const back = new Uint8Array(data.length);
  nor.read(back, at + 3);
  nor.close();
  const stored = [back, chip.cells.peek(at + 3, data.length)].every((bytes) => bytes.join() === data.join());
  return { passed: report.passed, report: `${report}`, readProtocol, stored, violations: chip.violations };
};
