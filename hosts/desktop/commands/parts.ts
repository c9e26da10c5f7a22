// `spi-nor parts`, the shortest subcommand and the one to read first.
// Each file in this folder is one subcommand: it parses arguments and prints, and leaves the work to the folders beside it.
import { coded } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";
import { type Command, parseCommandLine } from "../command.js";
import { type KnownPart, knownParts } from "../sfdp/driver.js";
import { idDigitsOf } from "../sfdp/id.js";
import { columns } from "../sfdp/formatting.js";

const help = `Usage: spi-nor parts [TEXT] [--json]

Lists the parts that the driver knows by ID or by name. A chip with good SFDP tables works without being listed.

  TEXT    Only parts whose name, vendor or ID matches, such as w25q, macronix, ef4017 or W25Q64JVSSIQ
  --json  Print JSON instead of the table`;

/** An order code is longer than its part's name, and what 9Fh reads may be longer than its ID. */
function isMatch({ name, vendor, id }: KnownPart, text: string): boolean {
  const wanted = text.trim().toLowerCase();
  const digits = idDigitsOf(text);
  if (digits && (id.startsWith(digits) || digits.startsWith(id))) return true;
  return `${vendor.toLowerCase()} ${name}`.includes(wanted) || wanted.startsWith(name);
}

const command: Command = {
  help,
  run(args) {
    const { positionals, values } = parseCommandLine(args, ["[TEXT]"], { json: { type: "boolean" } });
    const [text = ""] = positionals;
    const parts = knownParts()
      .filter((part) => isMatch(part, text))
      .map(({ name, vendor, id, sharesId, chip }) => ({
        name,
        vendor,
        jedecId: id,
        sizeBytes: chip.sizeBytes,
        sharesId,
      }));
    if (parts.length === 0) {
      throw coded("ENOENT", `no known part matches "${text}"; a chip with good SFDP tables works all the same`);
    }
    const rows = parts.map(({ name, vendor, jedecId, sizeBytes, sharesId }) => {
      return [
        name,
        vendor,
        jedecId,
        formatSize(sizeBytes),
        sharesId ? "by name only: an earlier part has this ID" : "",
      ];
    });
    const table = columns([["Name", "Vendor", "ID", "Size", ""], ...rows]).join("\n");
    console.log(values.json ? JSON.stringify(parts, undefined, 2) : table);
    return 0;
  },
};

export default command;
