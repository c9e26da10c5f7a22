// Boots the driver on a simulated chip and runs the whole self-test.
import { coded } from "../../../src/base/errors.js";
import { type Lines, traceBus } from "../../../src/bus/index.js";
import { SpiNor, type SpiNorInfo } from "../../../src/nor/index.js";
import { selfTest, type SelfTestReport } from "../../../src/selftest/index.js";
import { type ChipDescription, MockBus, presetNames, SimulatedChip, type Violation } from "../../../src/sim/index.js";
import { knownParts } from "./driver.js";
import type { ChipDump } from "./dump.js";

/** A chip to simulate, and the name that the driver needs for it if its ID leads to another part. */
export interface Subject {
  readonly description: string | ChipDescription;
  readonly part?: string | undefined;
}

export interface Simulation {
  readonly info: SpiNorInfo;
  readonly report: SelfTestReport;
  /** What the driver did that would lose data on the real part. */
  readonly violations: readonly Violation[];
}

/** A preset of the simulator, or else a line of the part table as a chip without SFDP. */
export function subjectNamed(text: string): Subject {
  const name = text.trim().toLowerCase();
  const parts = knownParts();
  const known = parts.find((part) => part.name === name);
  const part = known?.sharesId ? name : undefined;
  if (presetNames.includes(name)) return { description: name, part };
  if (known) {
    const blockSize = known.chip.eraseTypes.find(({ opcode }) => opcode === 0xd8)?.sizeBytes;
    return { description: { name, id: known.id, size: known.chip.sizeBytes, blockSize }, part };
  }
  const near = [...new Set([...presetNames, ...parts.map((part) => part.name)])].filter(
    (other) => name.length > 2 && (other.startsWith(name) || name.startsWith(other)),
  );
  const advice = near.length > 0 ? `try ${near.slice(0, 8).join(", ")}` : '"spi-nor parts" lists the names';
  throw coded("EUNKNOWNCHIP", `no chip is named "${text}"; ${advice}`);
}

/** A chip with these tables. With an ID, it behaves as that real part does, whatever they claim. */
export function subjectOfDump({ segments }: ChipDump, id: string | undefined): Subject {
  const last = segments[segments.length - 1];
  const sfdp = new Uint8Array(last.address + last.bytes.length).fill(0xff);
  for (const { address, bytes } of segments) sfdp.set(bytes, address);
  return { description: { sfdp, id } };
}

/** The scratch sector is the last one, which needs every address bit. On 8 lines the bus has DTR, and may use it. */
export function simulate({ description, part }: Subject, lines: Lines, trace?: (line: string) => void): Simulation {
  const chip = new SimulatedChip(description);
  const isOctal = lines === 8;
  const bus = new MockBus(chip, { lines, dtr: isOctal });
  const nor = new SpiNor({ bus: trace ? traceBus(bus, trace) : bus, statefulModes: isOctal, ...(part && { part }) });
  try {
    const { sizeBytes, eraseSize, pageSize } = nor.info;
    const report = selfTest(nor, { scratch: sizeBytes - Math.max(eraseSize, pageSize) });
    return { info: nor.info, report, violations: chip.violations };
  } finally {
    nor.close();
  }
}
