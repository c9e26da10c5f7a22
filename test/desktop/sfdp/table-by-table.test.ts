import { spawnSync } from "node:child_process";
import { describe, expect, it } from "vitest";
import { type ChipDump, parseDump } from "../../../hosts/desktop/sfdp/dump.js";
import { decodeSfdp } from "../../../src/sfdp/index.js";
import { basic, FOUR_BYTE, SECTOR_MAP, space } from "../../sfdp/build.js";
import { needsProgram } from "../../support/needs.js";
import { rowsOf, spaced } from "../forms.js";

const dump = space(basic(), { id: 0xff84, words: FOUR_BYTE }, { id: 0xff81, words: SECTOR_MAP });
const parse = (text: string) => parseDump(Buffer.from(text)) as ChipDump;
const hex = (value: number, digits = 1) => value.toString(16).padStart(digits, "0");
const lines = (bytes: Buffer, width: number, print: (row: Buffer, at: number) => string) =>
  rowsOf(bytes, width)
    .map((row, index) => `${print(row, index * width)}\n`)
    .join("");
const tablesOf = (bytes: Buffer) =>
  decodeSfdp(bytes).headers.map((header, index) => {
    return { ...header, index, table: bytes.subarray(header.address, header.address + 4 * header.words) };
  });

const zephyr = (bytes: Buffer) =>
  `flash@0: SFDP v 1.6 AP ff with ${bytes[6] + 1} PH\n${tablesOf(bytes)
    .map(
      ({ index, id, minor, words, address, table }) =>
        `PH${index}: ${hex(id)} rev 1.${minor}: ${words} DW @ ${hex(address)}\n` +
        (index === 0 ? "Support 1-1-2: instr 3Bh, 0 mode clocks, 8 waits\nsize = <268435456>;\n" : "") +
        `sfdp-${index === 0 ? "bfp" : hex(id)} = [\n${lines(table, 16, (row) => `\t${spaced(row)}`)}\t];\n`,
    )
    .join("")}jedec-id = [ef 40 19];\n`;

const flashrom = (bytes: Buffer) =>
  `SFDP revision = 1.6\n${tablesOf(bytes)
    .map(
      ({ index, id, minor, address, table }) =>
        `\nSFDP parameter table header ${index}/${bytes[6]}:\n  ID 0x${hex(id & 0xff, 2)}, version 1.${minor}\n` +
        `  Length ${table.length} B, Parameter Table Pointer 0x${hex(address, 6)}\n  Parameter table contents:\n` +
        lines(table, 8, (row, at) => `    0x${hex(at, 4)}:  ${spaced(row)}`),
    )
    .join("")}`;

const openocd = (bytes: Buffer) =>
  `header 0x50444653 0x${hex(bytes.readUInt32LE(4))}\nparameter headers: ${bytes[6] + 1}\n${tablesOf(bytes)
    .map(
      ({ index, id, words, address, table }) =>
        `pheader ${index} len=0x${hex(words, 2)} id=0x${hex(id)} ptr=0x${hex(address, 6)}\n` +
        lines(table, 4, (row, at) => `word ${String(at / 4 + 1).padStart(2, "0")} 0x${hex(row.readUInt32LE(), 8)}`),
    )
    .join("")}`.replace(/^(?=.)/gm, "Debug: 153 2053 sfdp.c:112 spi_sfdp(): ");

const sketch = (bytes: Buffer) =>
  tablesOf(bytes)
    .map(
      ({ id, address, table }) =>
        `Table ${hex(id)} at 0x${hex(address)}:\n${lines(table, 16, (row) => [...row].join(", "))}`,
    )
    .join("");

describe("a log that prints table by table", () => {
  const { basic: basicTable, fourByte, sectorMap, headers } = decodeSfdp(dump);

  it.for(Object.entries({ zephyr, flashrom, openocd, sketch }))("is joined: %s", ([, print]) => {
    const text = print(dump);
    for (const log of [text, text.replace(/^/gm, "14:02:53.100 -> "), `${text}*** Booting ***\n${text}`]) {
      const { kind, sfdp, warnings } = parse(log);
      expect({ kind, warnings, ...sfdp }).toMatchObject({
        kind: "full",
        warnings: [],
        basic: basicTable,
        fourByte,
        sectorMap,
      });
      expect(sfdp.headers.map(({ id, address }) => [id, address])).toEqual(
        headers.map(({ id, address }) => [id, address]),
      );
    }
  });

  it("is joined by the tables' lengths if it has the headers only as bytes", () => {
    const tables = tablesOf(dump).map(({ table }) => `Next table\n${lines(table, 16, (row) => spaced(row))}`);
    const { sfdp, warnings } = parse(
      `Headers\n${lines(dump.subarray(0, 32), 16, (row) => spaced(row))}${tables.join("")}`,
    );
    expect(sfdp).toEqual(decodeSfdp(dump));
    expect(warnings).toEqual([
      expect.stringMatching(/ff00/),
      expect.stringMatching(/line 10 are taken for table ff84/),
      expect.stringMatching(/ff81/),
    ]);
  });

  it("is joined if its addresses are decimal", () => {
    const text = sketch(dump).replace(/0x\w+/g, (address) => String(Number(address)));
    expect(parse(text).sfdp.headers.map(({ address }) => address)).toEqual(headers.map(({ address }) => address));
  });

  // As on many real chips, the basic table is one row after the headers, and the others are not in their headers' order.
  const scattered = Buffer.alloc(0x200, 0xff);
  dump.copy(scattered, 0, 0, 32);
  for (const { index, table } of tablesOf(dump)) {
    const address = [0x30, 0x1c0, 0xc0][index];
    scattered.writeUIntLE(address, 12 + 8 * index, 3);
    table.copy(scattered, address);
  }
  // Its second row then starts as a basic table does.
  scattered[0x40] = 0xfe;
  const start = scattered.subarray(0, 32);
  const parts = tablesOf(scattered);
  const plain = (bytes: Buffer) => lines(bytes, 16, (row) => spaced(row));
  const addressed = (bytes: Buffer, origin: number) =>
    lines(bytes, 8, (row, at) => `${hex(origin + at, 4)}: ${spaced(row)}`);
  const signature = `SFDP header: ${spaced(start.subarray(0, 8))}\n`;
  const header = (index: number) =>
    `Parameter header ${index}: ${spaced(start.subarray(8 + 8 * index, 16 + 8 * index))}\n`;

  it.for(
    Object.entries({
      "addresses that go back":
        addressed(start, 0) + parts.map(({ table, address }) => addressed(table, address)).join(""),
      "only a label above each table":
        plain(start) + [0, 2, 1].map((index) => `Table:\n${plain(parts[index].table)}`).join(""),
      "a line for each table": [start, ...parts.map(({ table }) => table)].map((bytes) => spaced(bytes)).join("\n"),
      "tables in the order of their addresses": [start, ...[0, 2, 1].map((index) => parts[index].table)]
        .map(plain)
        .join("\n"),
      "a line for each header":
        signature + [0, 1, 2].map(header).join("") + parts.map(({ table }) => `Table:\n${plain(table)}`).join(""),
      "each header above its table": signature + parts.map(({ index, table }) => header(index) + plain(table)).join(""),
    }),
  )("is joined if it has %s", ([, text]) => {
    const { sfdp, warnings } = parse(text);
    expect(sfdp).toEqual(decodeSfdp(scattered));
    expect(warnings.filter((warning) => !warning.endsWith("by their count"))).toEqual([]);
  });

  it("is refused if an address goes back to bytes that it has given", () => {
    const text = addressed(start, 0) + [0x30, 0x28].map((at) => addressed(parts[0].table, at)).join("");
    expect(() => parse(text)).toThrow(/line 14 has the address 0030/);
  });

  it("stays a bare table if there is only the basic one", () => {
    expect(parse(zephyr(space(basic())))).toMatchObject({ kind: "bfpt", form: "devicetree property", warnings: [] });
  });

  it.for<[string, string, RegExp]>([
    [
      "a table that lacks a row",
      flashrom(dump).replace(/ +0x0010:.*\n(?![^]*0x0010:)/, ""),
      /ff81 .* is left out: line 23/,
    ],
    ["a garbled table", zephyr(dump).replace("21 5c", "21 ?c"), /ff84 .* is left out/],
    [
      "a garbled heading, with no count of tables",
      sketch(dump).replace("ff84 at", "f?84 at"),
      /from line 7 on are left out/,
    ],
    ["a lost heading", zephyr(dump).replace(/PH1.*\n/, ""), /speaks of 3 tables, but the log shows only 2/],
    [
      "an end after the basic table",
      zephyr(dump).replace(/PH1[^]*/, ""),
      /speaks of 3 tables, but the log shows only 1/,
    ],
    ["a short basic table", openocd(dump).replace(/.*word 1[0-6].*\n/g, ""), /64 bytes, but 36 are printed/],
  ])("warns of %s", ([, text, warning]) => expect(parse(text).warnings.join("\n")).toMatch(warning));

  it("is refused if it has two chips", () => {
    const other = space(basic(16, { 2: 2 ** 27 - 1 }), { id: 0xff84, words: FOUR_BYTE });
    expect(() => parse(zephyr(dump) + zephyr(other))).toThrow(/different dumps/);
  });

  it.runIf(needsProgram("flashrom", "flashrom"))("is joined from what flashrom itself prints", () => {
    const args = ["-p", "dummy:emulate=MX25L6436", "-c", "SFDP-capable chip", "-VVV"];
    const { sfdp, warnings } = parse(spawnSync("flashrom", args, { encoding: "utf8" }).stdout);
    expect(warnings).toEqual([]);
    expect(sfdp).toMatchObject({
      minor: 0,
      basic: { sizeBytes: 8 * 2 ** 20 },
      headers: [
        { id: 0xff00, address: 0x1c, words: 9 },
        { id: 0xffc2, address: 0x48, words: 4 },
      ],
    });
  });
});
