import { hex } from "../../../src/base/bytes.js";
import { formatSize } from "../../../src/base/size.js";
import type { ChipDumpDescription, Description } from "./description.js";
import type { Region } from "./driver.js";
import { columns, opcodeText, sizesText, timeText } from "./formatting.js";

const REVISIONS: Record<string, string> = {
  "1.0": "",
  "1.5": "A",
  "1.6": "B",
  "1.7": "C",
  "1.8": "D",
  "1.9": "E",
  "1.10": "F",
};

const QUAD_ENABLE = [
  "no bit to set",
  "bit 1 of status register 2, written after register 1 with 01h; a one-byte write clears it",
  "bit 6 of status register 1, written with 01h",
  "bit 7 of status register 2, read with 3Fh and written with 3Eh",
  "bit 1 of status register 2, written after register 1 with 01h",
  "bit 1 of status register 2, read with 35h and written after register 1 with 01h",
  "bit 1 of status register 2, read with 35h and written with 31h",
];

const FOUR_BYTE_METHODS = {
  command: "B7h enters 4-byte mode",
  extended: "extended address register",
  bank: "bank register",
  nonvolatile: "non-volatile mode bit",
  opcodes: "4-byte opcodes",
  always: "always 4 bytes",
};

const RESETS = { "66-99": "66h, then 99h", f0: "F0h", none: "none" };
const BAR_WIDTH = 40;

type Row = readonly string[];

/** A heading and its indented lines, or nothing if there are no lines. */
function section(heading: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? ["", heading, ...lines.map((line) => `  ${line}`)] : [];
}

const facts = (rows: [string, string | false | undefined][]): string[] =>
  columns(rows.filter((row): row is [string, string] => Boolean(row[1])));

const titled = (titles: Row, rows: Row[]): string[] => (rows.length > 0 ? columns([titles, ...rows]) : []);

function heading({ kind, form, name, vendor, jedecId }: Description): string[] {
  const what = { full: "SFDP dump", bfpt: "Bare basic table", smpt: "Bare sector map" }[kind];
  const part = `${[vendor, name].filter(Boolean).join(" ")}${vendor && !name ? ", a part not in the table" : ""}`;
  const identity = jedecId ? `ID ${jedecId}: ${part || "not in the part table"}` : "No --id, so no fix-up applies";
  return [`${what}, read as ${form}`, identity];
}

function geometry(chip: ChipDumpDescription): string[] {
  const { sizeBytes, pageSize, writeAlign, dies, addressBytes, fourByteMethods, basicTable } = chip;
  const methods = fourByteMethods.map((method) => FOUR_BYTE_METHODS[method]).join("; ");
  return facts([
    ["Size", `${formatSize(sizeBytes)} (${sizeBytes} bytes, ${sizeBytes / 0x20000} Mbit)`],
    ["Page", `${pageSize} bytes${basicTable.pageSize === undefined ? " (the table does not say)" : ""}`],
    ["Write unit", writeAlign > 1 && `${writeAlign} bytes, programmed once between erases`],
    ["Dies", dies > 1 && `${dies} of ${formatSize(sizeBytes / dies)}`],
    ["Addresses", `${addressBytes} bytes${methods && ` (${methods})`}`],
  ]);
}

function modes({ reads, reads4B, programs, programs4B }: ChipDumpDescription): string[] {
  const readRows = Object.entries({ ...reads, ...reads4B }).map(([protocol, { modeCycles, dummyCycles }]) => {
    const opcodes = [reads, reads4B].map((modes) => opcodeText(modes[protocol]?.opcode));
    return ["Read", protocol, ...opcodes, `${modeCycles}`, `${dummyCycles}`];
  });
  const programRows = Object.keys({ ...programs, ...programs4B }).map((protocol) => {
    return ["Program", protocol, opcodeText(programs[protocol]), opcodeText(programs4B[protocol])];
  });
  return titled(["", "Protocol", "Opcode", "4-byte", "Mode clocks", "Dummy clocks"], [...readRows, ...programRows]);
}

function erases({ eraseTypes, eraseTypes4B }: ChipDumpDescription): string[] {
  const rows = eraseTypes.map(({ sizeBytes, opcode }) => {
    const twin = eraseTypes4B.find((type) => type.sizeBytes === sizeBytes);
    return [formatSize(sizeBytes), opcodeText(opcode), opcodeText(twin?.opcode)];
  });
  return titled(["Size", "Opcode", "4-byte"], rows);
}

/** One line a region, with a bar that shows where in the chip it lies. Even the smallest gets a mark. */
function drawMap(regions: readonly Region[]): string[] {
  const total = regions.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  const digits = hex(total - 1).length;
  let start = 0;
  const rows = regions.map(({ sizeBytes, eraseSizes, overlaid }) => {
    const end = start + sizeBytes;
    const from = start === 0 ? 0 : Math.min(BAR_WIDTH - 1, Math.max(1, Math.round((start / total) * BAR_WIDTH)));
    const to = end === total ? BAR_WIDTH : Math.min(BAR_WIDTH - 1, Math.round((end / total) * BAR_WIDTH));
    const bar = `${".".repeat(from)}${"#".repeat(Math.max(1, to - from))}`.padEnd(BAR_WIDTH, ".");
    const range = `${hex(start, digits)}-${hex(end - 1, digits)}`;
    start = end;
    return [range, `[${bar}]`, formatSize(sizeBytes), `${sizesText(eraseSizes)}${overlaid ? " (overlaid)" : ""}`];
  });
  return titled(["Addresses", "", "Size", "Erases"], rows);
}

function eraseMap({ sectorMap, sectorMapConfigId, sectorMaps = [], assumedEraseSizes }: Description): string[] {
  const others = sectorMaps.map(({ id }) => id).filter((id) => id !== sectorMapConfigId);
  const lines = drawMap(sectorMap);
  if (others.length > 0)
    lines.push(`The chip's registers choose the map. --config shows another: ${others.join(", ")}.`);
  if (assumedEraseSizes) lines.push(`Erase types are taken to be ${sizesText(assumedEraseSizes)}; see --erase-sizes.`);
  return section(
    sectorMapConfigId === undefined ? "Erase map" : `Erase map, configuration ${sectorMapConfigId}`,
    lines,
  );
}

function detection({ sectorMapDetection = [] }: Description): string[] {
  const rows = sectorMapDetection.map(({ opcode, addressBytes, address, dummyCycles, mask }) => {
    const where = addressBytes === 0 ? "-" : hex(address, 2 * (addressBytes ?? 3));
    return [opcodeText(opcode), where, `${dummyCycles ?? "variable"}`, opcodeText(mask)];
  });
  return section("Configuration bits, highest first", titled(["Opcode", "Address", "Dummy clocks", "Mask"], rows));
}

function timings(chip: ChipDumpDescription): string[] {
  const ms = (time: number | undefined): number | undefined => time && 1000 * time;
  const times: [string, number | undefined, number | undefined][] = [
    ["Page program", chip.pageProgramTypicalUs, chip.pageProgramMaxUs],
    ...chip.eraseTypes.map(({ sizeBytes }, index): (typeof times)[number] => {
      return [`Erase ${formatSize(sizeBytes)}`, ms(chip.eraseTypicalMs?.[index]), ms(chip.eraseMaxMs?.[index])];
    }),
    ["Chip erase", ms(chip.chipEraseTypicalMs), ms(chip.chipEraseMaxMs)],
  ];
  const rows = times.filter(([, typical]) => typical).map(([name, ...limits]) => [name, ...limits.map(timeText)]);
  return rows.length > 0 ? titled(["", "Typical", "Maximum"], rows) : ["The table gives none."];
}

function features(chip: ChipDumpDescription): string[] {
  const { quadEnable, octal, suspendOpcode, resumeOpcode, suspendLatencyUs, deepPowerDown: sleep, softReset } = chip;
  const pair = (enter?: number, leave?: number): string => `${opcodeText(enter)}, undone by ${opcodeText(leave)}`;
  return facts([
    ["Quad enable", quadEnable !== undefined && `code ${quadEnable}: ${QUAD_ENABLE[quadEnable]}`],
    [
      "8D-8D-8D",
      octal &&
        `command extension: ${octal.extension}; a status read takes ${octal.statusAddressBytes} address bytes and ` +
          `${octal.statusDummyCycles} dummy clocks${octal.swapsBytePairs ? "; byte pairs are swapped" : ""}`,
    ],
    [
      "Erase suspend",
      suspendOpcode !== undefined && `${pair(suspendOpcode, resumeOpcode)}; takes ${timeText(suspendLatencyUs)}`,
    ],
    [
      "Deep power-down",
      sleep && `${pair(sleep.enterOpcode, sleep.exitOpcode)}; wakes in ${timeText(sleep.exitDelayNs / 1000)}`,
    ],
    ["Soft reset", softReset && RESETS[softReset]],
  ]);
}

function tables({ revision = "", tables }: ChipDumpDescription): string[] {
  const standard = revision in REVISIONS ? ` (JESD216${REVISIONS[revision]})` : "";
  const rows = tables.map((table) => [table.id, table.revision, hex(table.address, 6), `${table.words}`, table.name]);
  return section(`Tables, revision ${revision}${standard}`, titled(["ID", "Revision", "Address", "Words", ""], rows));
}

/** The description as text for a person. */
export function reportOf(description: Description): string {
  const { fixUps, warnings, sizeBytes } = description;
  const chip = "basicTable" in description ? description : undefined;
  return [
    ...heading(description),
    ...section("Geometry", chip ? geometry(chip) : facts([["Size", formatSize(sizeBytes)]])),
    ...(chip ? [...section("Modes", modes(chip)), ...section("Erase commands", erases(chip))] : []),
    ...eraseMap(description),
    ...detection(description),
    ...(chip ? [...section("Timings", timings(chip)), ...section("Features", features(chip)), ...tables(chip)] : []),
    ...section("Fix-ups applied", fixUps),
    ...section("What looks wrong", warnings.length > 0 ? warnings.map((warning) => `- ${warning}`) : ["Nothing."]),
  ].join("\n");
}
