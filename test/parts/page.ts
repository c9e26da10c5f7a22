// Writes the text of docs/parts.md from the part table, the comments on the fix-ups and the list of QEMU's models.
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { type KnownPart, knownParts, vendors } from "../../hosts/desktop/sfdp/driver.js";
import { sizesText } from "../../hosts/desktop/sfdp/formatting.js";
import { formatSize } from "../../src/base/size.js";
import { QEMU_MODELS } from "../oracles/qemu-models.js";
import { root } from "../support/needs.js";

const table = (titles: string[], rows: string[][]) =>
  [
    `| ${titles.join(" | ")} |`,
    `|${"---|".repeat(titles.length)}`,
    ...rows.map((row) => `| ${row.join(" | ")} |`),
  ].join("\n");

/** Each feature: whether it runs on QEMU's models, and what flashrom checks of the simulated chip. */
const FEATURES = [
  ["Identification by ID and by SFDP", "yes", "both"],
  ["Read, page program and sector erase on one line", "with 03h or 13h standing in for the fast read", "yes"],
  ["Addresses above 16 MiB", "4-byte opcodes, B7h and the extended address register", "yes"],
  ["SST auto-increment programming", "yes", "yes"],
  ["Parts that power up locked", "", "SST, Atmel and Intel"],
  ["DataFlash, in both page layouts", "", "yes"],
  ["Block protection", "", "the ranges of Winbond and GigaDevice parts"],
  ["Non-uniform sector maps", "", ""],
  ["Dual, quad and octal modes, and quad enable", "", ""],
  ["2-2-2, 4-4-4, DTR reads and 8D-8D-8D", "", ""],
  ["Recovery after a reset of the MCU", "", ""],
  ["Erase suspend, deep power-down, OTP and unique ID", "", ""],
  ["F-RAM, a lock on each block, die erase and stacked dies", "", ""],
];

function fixUpRows() {
  const folder = path.join(root, "src/parts");
  const source = readdirSync(folder)
    .map((file) => readFileSync(path.join(folder, file), "utf8"))
    .join("\n");
  return [...new Set(vendors.flatMap(({ fixUps = [] }) => fixUps))].map(({ name, ids }) => {
    // The comment stands before its name, or before the constant that holds it.
    const [, comment] =
      new RegExp(`((?:^ *(?://|/\\*\\*).*\\n)+)(?:.*= .*\\{\\n)? *name: "${name}"`, "m").exec(source) ?? [];
    if (!comment) throw new Error(`the fix-up ${name} needs a comment that says what the chip gets wrong`);
    return [
      `\`${name}\``,
      ids,
      comment
        .replace(/\/\/|\/\*\*|\*\//g, "")
        .replace(/\s+/g, " ")
        .trim(),
    ];
  });
}

function partRow({ name, id, sharesId, chip }: KnownPart) {
  const reads = Object.keys(chip.reads).map((protocol) => protocol.replaceAll("S", ""));
  const erases = sizesText(chip.eraseTypes.map(({ sizeBytes }) => sizeBytes));
  const doubt = chip.quadListed === "some" ? " (if not dual-only)" : "";
  return [name, `${id}${sharesId ? " (by name)" : ""}`, formatSize(chip.sizeBytes), erases, reads.join(", ") + doubt];
}

export function partsPage() {
  const parts = knownParts();
  const sections = [...new Set(parts.map(({ vendor }) => vendor))].map((vendor) => {
    const rows = parts.filter((part) => part.vendor === vendor).map(partRow);
    return `### ${vendor}\n\n${table(["Name", "ID", "Size", "Erases", "Reads"], rows)}`;
  });
  return `# Supported parts

<!-- Generated: edit src/parts or test/parts/page.ts, then run "npx vitest run test/parts/page --update". -->

A chip with good SFDP tables works without being listed. The [part table](#the-part-table) names ${parts.length} parts, and describes
those whose tables are missing or short. [Fix-ups](#fix-ups) correct tables that are wrong. \`spi-nor parts TEXT\` searches the
table, also by the marking on a chip, and \`spi-nor selftest --chip NAME\` tries a part in the simulator.

## How each feature was tested

**Nothing here has run on real hardware.** Every feature, and every part below, is tested on the [simulator](simulator.md), whose
models are this project's own. Two outside programs judge some of that: the driver runs on QEMU's flash models, and flashrom
drives the simulated chips. The SFDP decoder is also tested on dumps from real chips.

${table(
  ["Feature", "Driver on the simulator", "Driver on QEMU", "Simulator under flashrom"],
  FEATURES.map(([feature, qemu, flashrom]) => [feature, "yes", qemu || "no", flashrom || "no"]),
)}

On these ${QEMU_MODELS.length} models of QEMU, the driver erases and writes at the edges of sectors, of the first 16 MiB and of the chip, and
QEMU's image file must then match byte for byte: ${QEMU_MODELS.map(([model]) => model).join(", ")}.

## Parts that share an ID

Later parts often reuse an ID, so \`info.name\` may name a relative of the chip. A part marked "by name" is reached only with
the driver's \`part\` option.

Dual-only parts such as the GD25D80, GD25LD80 and S25FL216K have no SFDP and the ID of a quad part. So a chip without SFDP gets
quad reads and lock ranges only if status register 2 answers. If not, \`info.notes\` says so, \`lock\` throws \`ENOTSUP\`, and
\`unlock\` takes only the whole chip. The test makes no non-volatile write. It cannot decide for a GD25Q512, Q10, Q20B, Q40B or Q80(B)
whose register 2 is 00h on a data line that is pulled low, and takes that for dual-only: pull the line up, or name it with \`part\`.

If the ID and SFDP disagree on the size, SFDP wins unless a fix-up knows that very table, and \`info.notes\` gives both sizes.

Boya, XMC, XTX, Zbit and Zetta use one ID for parts with unique IDs of 8 and of 16 bytes. \`uniqueId()\` gives 16 if the last 8
read alike twice, and are neither a repeat nor an idle line.

The GD25S512MD and W25M512 are found by asking for their second die, and have no lock ranges. On the first, a
\`"rest"\` partition [stops at the first die](storage.md).

Macronix's old MX25L1605, MX25L3205, MX25L3205A and MX25L6405 have no SFDP and answer with listed IDs, but on them 20h erases
64 KiB, so a 4 KiB erase **destroys its neighbours**. Give them \`override: { eraseTypes: [{ sizeBytes: 65536, opcode: 0xd8 }] }\`.

## Fix-ups

A fix-up applies to the IDs that start as listed, and some only to certain tables. \`info.fixUps\` and \`spi-nor sfdp --id\` name
those that applied.

${table(["Name", "IDs", "What the chip gets wrong"], fixUpRows())}

## The part table

Erases and reads are what the driver uses when the chip has no SFDP tables; with them, it uses what they list. DataFlash sizes
are for binary pages, and are 1/32 larger in the native layout.

${sections.join("\n\n")}
`;
}
