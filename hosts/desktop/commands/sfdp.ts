// `spi-nor sfdp`: decodes a dump of a chip's SFDP tables.
import { messageOf } from "../../../src/base/errors.js";
import { formatSize, parseSize } from "../../../src/base/size.js";
import { type Command, parseCommandLine, usageError } from "../command.js";
import { describeDump } from "../sfdp/description.js";
import { type BareTable, loadDump, MAX_INPUT_BYTES } from "../sfdp/dump.js";
import { parseId } from "../sfdp/id.js";
import { reportOf } from "../sfdp/report.js";

const help = `Usage: spi-nor sfdp FILE [--id HEX] [--json] [--config N] [--table bfpt|smpt] [--erase-sizes LIST]

Decodes a chip's SFDP tables, and says what looks wrong in them. FILE is - for standard input.

  --id HEX            The chip's JEDEC ID, such as ef4017. With it, the part's fix-ups apply
  --json              Print JSON instead of the report
  --config N          The ID of the sector-map configuration to show; by default the table's first
  --table bfpt|smpt   FILE is a bare basic table or a bare sector map. Usually this is recognised
  --erase-sizes LIST  For a bare sector map: the sizes of erase types 1 to 4, such as 4K,64K,256K

FILE may be binary, or any text with the bytes in it: what xxd, hexdump or nor.dumpSfdp() print, source
code, or a serial monitor's whole log, with its timestamps and other messages. Numbers may be in hexadecimal,
decimal, octal or binary. Tables that a log prints one by one are joined. The limit is ${formatSize(MAX_INPUT_BYTES)}.`;

const TABLES = new Map<string, BareTable>([
  ["bfpt", "bfpt"],
  ["basic", "bfpt"],
  ["smpt", "smpt"],
  ["sector-map", "smpt"],
]);

function parseTable(text: string): BareTable {
  const table = TABLES.get(text.toLowerCase());
  if (!table) throw usageError(`--table takes bfpt or smpt, not "${text}"`);
  return table;
}

function parseConfig(text: string): number {
  if (/^(\d+|0x[\da-f]+|0b[01]+)$/i.test(text) && Number(text) < 256) return Number(text);
  throw usageError(`--config takes a number from 0 to 255, not "${text}"`);
}

function parseEraseSizes(text: string): number[] {
  const sizes = text.split(",");
  if (sizes.length > 4) throw usageError("--erase-sizes takes at most 4 sizes");
  try {
    return sizes.map(parseSize);
  } catch (error) {
    throw usageError(`--erase-sizes: ${messageOf(error)}`);
  }
}

function given<Value>(text: string | undefined, parse: (text: string) => Value): Value | undefined {
  return text === undefined ? undefined : parse(text);
}

const command: Command = {
  help,
  run(args) {
    const text = { type: "string" } as const;
    const options = { id: text, config: text, table: text, "erase-sizes": text, json: { type: "boolean" } } as const;
    const { positionals, values } = parseCommandLine(args, ["FILE"], options);
    const id = given(values.id, parseId);
    const configId = given(values.config, parseConfig);
    const eraseSizes = given(values["erase-sizes"], parseEraseSizes);
    const dump = loadDump(positionals[0], given(values.table, parseTable));
    if (eraseSizes && dump.kind !== "smpt") throw usageError("--erase-sizes is only for a bare sector map");
    const description = describeDump(dump, { id, configId, eraseSizes });
    for (const warning of dump.warnings) console.error(`spi-nor: warning: ${warning}`);
    console.log(values.json ? JSON.stringify(description, undefined, 2) : reportOf(description));
    return 0;
  },
};

export default command;
