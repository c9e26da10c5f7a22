// `spi-nor parts`, the shortest subcommand and the one to read first.
// Each file in this folder is one subcommand: it parses arguments and prints, and leaves the work to the folders beside it.
import { coded } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";
import { type Command, parseCommandLine } from "../command.js";
import { findParts } from "../parts/search.js";
import { columns } from "../sfdp/formatting.js";

const help = `Usage: spi-nor parts [TEXT] [--json]

Lists the parts that the driver knows by ID or by name. A chip with good SFDP tables works without being listed.

  TEXT    Only parts of this family, vendor or ID, such as w25q, macronix or ef4017. For the marking on a chip, such
          as W25Q64JVSSIQ or 25Q64JVSIQ, only parts with that chip's ID, which may be listed under a relative's name
  --json  Print JSON instead of the table`;

const command: Command = {
  help,
  run(args) {
    const { positionals, values } = parseCommandLine(args, ["[TEXT]"], { json: { type: "boolean" } });
    const [text = ""] = positionals;
    const parts = findParts(text).map(({ name, vendor, id, sharesId, chip }) => ({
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
