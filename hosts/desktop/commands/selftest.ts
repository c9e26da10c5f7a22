// `spi-nor selftest`: runs the driver and its self-test on a simulated chip.
import { coded } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";
import { presetNames } from "../../../src/sim/index.js";
import { type Command, parseCommandLine, usageError } from "../command.js";
import { loadDump } from "../sfdp/dump.js";
import { parseId } from "../sfdp/id.js";
import { columns } from "../sfdp/formatting.js";
import { type Simulation, simulate, type Subject, subjectNamed, subjectOfDump } from "../sfdp/simulation.js";

const help = `Usage: spi-nor selftest (--chip NAME | --sfdp FILE [--id HEX]) [--lines 1|2|4|8] [--trace] [--json]

Boots the driver on a simulated chip and runs the whole self-test, with the last sector as scratch.
The exit status is 1 if a check fails, or if the chip records anything that would lose data.

  --chip NAME  A name from "spi-nor parts", or one of the simulator's presets below
  --sfdp FILE  A dump in any form that "spi-nor sfdp" reads; - is standard input
  --id HEX     The dump's JEDEC ID. The chip then behaves as that part does, whatever its tables claim
  --lines N    The bus's data lines; 4 by default. With 8 it also has DTR, and may use 8D-8D-8D or 4-4-4
  --trace      Print every bus operation; with --json, to standard error
  --json       Print JSON instead of the report

Presets:
${presetNames
  .join(" ")
  .replace(/(.{1,100})(?: |$)/g, "  $1\n")
  .trimEnd()}`;

function subjectOf({ chip, sfdp, id }: { chip?: string; sfdp?: string; id?: string }): Subject {
  if (chip !== undefined && sfdp === undefined) {
    if (id !== undefined) throw usageError("--id goes with --sfdp, not with --chip");
    return subjectNamed(chip);
  }
  if (sfdp === undefined || chip !== undefined) throw usageError("give either --chip NAME or --sfdp FILE");
  const digits = id === undefined ? undefined : parseId(id);
  const dump = loadDump(sfdp);
  if (dump.kind === "smpt") throw coded("ESFDP", `${sfdp}: a bare sector map is not enough to simulate a chip`);
  for (const warning of dump.warnings) console.error(`spi-nor: warning: ${warning}`);
  return subjectOfDump(dump, digits);
}

function textOf({ info, report, violations }: Simulation, lines: number): string {
  const { name, vendor, jedecId, sizeBytes, pageSize, eraseSize } = info;
  const rows = [
    ["Chip", `simulated ${vendor ? `${vendor} ` : ""}${name}, ID ${jedecId}`],
    ["Geometry", `${formatSize(sizeBytes)}, pages of ${formatSize(pageSize)}, erased by ${formatSize(eraseSize)}`],
    ["Bus", `${lines} data line${lines > 1 ? "s" : ""}`],
    ["Modes", `read ${info.readProtocol}, program ${info.programProtocol}, addressing ${info.addressing}`],
    ["Features", info.features.join(", ") || "none"],
    ...info.fixUps.map((fixUp) => ["Fix-up", fixUp]),
    ...info.notes.map((note) => ["Note", note]),
    ...[...new Set(violations.map(({ message }) => message))].map((message) => ["VIOLATION", message]),
  ];
  return `${columns(rows).join("\n")}\n\n${report}`;
}

const command: Command = {
  help,
  run(args) {
    const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
    const { values } = parseCommandLine(args, [], {
      chip: text,
      sfdp: text,
      id: text,
      lines: text,
      trace: flag,
      json: flag,
    });
    if (!/^[1248]$/.test(values.lines ?? "4")) throw usageError(`--lines takes 1, 2, 4 or 8, not "${values.lines}"`);
    const lines = Number(values.lines ?? 4) as 1 | 2 | 4 | 8;
    const trace = values.json ? console.error : console.log;
    const simulation = simulate(subjectOf(values), lines, values.trace ? trace : undefined);
    const { info, report, violations } = simulation;
    const passed = report.passed && violations.length === 0;
    console.log(
      values.json
        ? JSON.stringify({ ...report, passed, lines, info, violations }, undefined, 2)
        : textOf(simulation, lines),
    );
    if (!passed) console.error(`spi-nor: ${report.passed ? "the chip recorded a violation" : "the self-test failed"}`);
    return passed ? 0 : 1;
  },
};

export default command;
