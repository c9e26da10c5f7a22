import { inspect } from "node:util";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { type ChipDump, parseDump } from "../../../hosts/desktop/sfdp/dump.js";
import { decodeBasicTable, decodeSectorMapTable, decodeSfdp } from "../../../src/sfdp/index.js";
import { presetNames, SimulatedChip } from "../../../src/sim/index.js";
import { basic, basicTable, bytesOfWords, FOUR_BYTE, SECTOR_MAP, space } from "../../sfdp/build.js";
import { rowsOf, spaced } from "../forms.js";
import { LAYOUTS } from "./layouts.js";

const SEED = 5346;
const dump = space(basic(), { id: 0xff84, words: FOUR_BYTE });
const padded = Buffer.concat([dump], 256).fill(0xff, dump.length);
const bare = bytesOfWords(basicTable());
const names = Object.keys(LAYOUTS);
const parse = (text: string) => parseDump(Buffer.from(text)) as ChipDump;
const doubtsOf = ({ warnings }: ChipDump) => warnings.filter((warning) => !warning.includes("before the signature"));

/** The refusal, or else the warnings. */
function messageOf(text: string) {
  try {
    return parse(text).warnings.join("\n");
  } catch (error) {
    expect(error.code).toBe("ESFDP");
    return error.message as string;
  }
}

function edited(text: string, number: number, edit: (line: string) => string[]) {
  return text
    .split("\n")
    .flatMap((line, index) => (index + 1 === number ? edit(line) : [line]))
    .join("\n");
}

describe("what programs print", () => {
  it.for(names)("is read: %s", (name) => {
    for (const bytes of [dump, padded]) {
      const result = parse(LAYOUTS[name](bytes));
      expect({ sfdp: result.sfdp, doubts: doubtsOf(result) }).toEqual({ sfdp: decodeSfdp(dump), doubts: [] });
    }
  });

  const withCommand = /sspi|sigrok|Logic 1|dummy|command/;
  it.for(names.filter((name) => !withCommand.test(name)))("is read as a bare table: %s", (name) => {
    expect(parse(LAYOUTS[name](bare))).toMatchObject({ kind: "bfpt", sfdp: { basic: decodeBasicTable(bare) } });
  });

  it.for(["Arduino: timestamps", "gdb: x/dw", "OpenSSL: BIO_dump"])("is read as a sector map: %s", (name) => {
    const table = bytesOfWords(SECTOR_MAP);
    expect(parse(LAYOUTS[name](table))).toMatchObject({ kind: "smpt", table: decodeSectorMapTable(table) });
  });

  it("is read as words with their highest byte first, as SFUD prints them", () => {
    const lines = rowsOf(Buffer.from(bare).swap32(), 4).map(
      (word, index) =>
        `[SFUD](sfud_sfdp.c:207) [${String(index + 1).padStart(4, "0")}] ${spaced(word).replace(/\w+/g, "0x$&")}`,
    );
    const { sfdp, warnings } = parse(["[SFUD](sfud_sfdp.c:204) MSB-LSB  3    2    1    0", ...lines].join("\n"));
    expect({ basic: sfdp.basic, warnings }).toEqual({ basic: decodeBasicTable(bare), warnings: [] });
  });

  it("is read where gdb shows two bytes as one character of UTF-8", () => {
    const bytes = Buffer.from(dump);
    bytes.write("\u0321", decodeSfdp(dump).headers[0].address + 44);
    const octal = [...bytes].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
    const { sfdp, warnings } = parse(`$1 = "${octal.replace("\\314\\241", "\u0321")}"\n`);
    expect({ sfdp, warnings }).toEqual({ sfdp: decodeSfdp(bytes), warnings: [] });
  });

  it("is read as Intel HEX", () => {
    const records = rowsOf(dump, 16).map((row, index) => {
      const record = Buffer.from([row.length, 0, 16 * index, 0, ...row]);
      return `:${Buffer.from([...record, -record.reduce((sum, byte) => sum + byte, 0)]).toString("hex")}\n`;
    });
    expect(parse(`${records.join("")}:00000001FF\n`)).toMatchObject({
      form: "Intel HEX",
      sfdp: decodeSfdp(dump),
      warnings: [],
    });
    expect(messageOf(records.join("").replace("5346", "5347"))).toMatch(/line 1/);
  });

  it("is read as raw bytes after a program's messages", () => {
    const capture = Buffer.concat([Buffer.from("boot\r\nSFDP:\r\n"), dump]);
    expect(parseDump(capture)).toMatchObject({
      sfdp: decodeSfdp(dump),
      warnings: [expect.stringMatching(/13 bytes of text/)],
    });
  });

  it("says how it was read", () => {
    const forms = ["Arduino: println(x)", "U-Boot: md.l"].map((name) => parse(LAYOUTS[name](dump)).form);
    expect(forms).toEqual(["plain decimal", "hexadecimal with addresses, in little-endian words of 4 bytes"]);
  });

  it("is not taken for a dump where it only mentions the signature", () => {
    expect(parse(`magic 0x50444653\n${LAYOUTS.minicom(dump)}`)).toMatchObject({ sfdp: decodeSfdp(dump), warnings: [] });
  });
});

describe("a damaged log", () => {
  const stamped = LAYOUTS["Arduino: timestamps"](padded);
  const single = LAYOUTS["Arduino: println(x, HEX)"](padded);
  const addressed = LAYOUTS["U-Boot: md.b"](padded);

  it.for<[string, string, RegExp]>([
    ["dummy bytes", LAYOUTS["U-Boot: sspi"](dump), /line 2 has 5 bytes before the signature/],
    ["Node's limit for an array", inspect(new Uint8Array(dump)), /more items/],
    ["Node's limit for a Buffer", inspect(dump), /after 50 bytes \(line 1 goes on with "\.\.\. 166 more bytes/],
    [
      "unpadded bytes run together",
      [...dump].map((byte) => byte.toString(16)).join(""),
      /line 1 have no leading zeros/,
    ],
    ["a lost row before a table", edited(stamped, 4, () => []), /no basic table starts at 80h, on line 9/],
    ["a lost row in a table", edited(stamped, 12, () => []), /has 240 bytes, but its tables end at 216/],
    [
      "a repeated byte",
      edited(LAYOUTS["Arduino: println(x, HEX)"](dump), 200, (line) => [line, line]),
      /has 217 bytes/,
    ],
    ["a lost byte", edited(single, 180, () => []), /has 255 bytes/],
    ["a repeated row", edited(stamped, 11, (line) => [line, line]), /line 12 repeats the one before/],
    ["a garbled row", edited(stamped, 11, (line) => [line.replace(/> ../, "> ?z")]), /line 11 is not part of it/],
    ["a lost digit", edited(stamped, 9, (line) => [line.replace("eb", "e")]), /line 9 has a number with fewer/],
    ["noise for a digit", edited(single, 139, () => ["E?"]), /line 139 has a stray character/],
    ["a changed digit", addressed.replace(" 6b ", " 6c "), /line 10 differ from the characters/],
    ["a lost byte in a row with an address", addressed.replace(" 6b ", " "), /line 10 has "." where a byte should be/],
    ["a skipped index", LAYOUTS["Node: JSON of a Uint8Array"](padded).replace(/"150":\d+,/, ""), /after 150 bytes/],
    ["a lost row of indexed bytes", edited(LAYOUTS["[0]=53 [1]=46"](padded), 26, () => []), /after 200 bytes/],
    ["a label among the rows", edited(stamped, 12, (line) => ["Sector 0:", line]), /line 12 may start other data/],
    ["two chips", stamped + LAYOUTS["Arduino: timestamps"](space(basic(9))), /different dumps, on lines 1 and 17/],
    [
      "a bare table and another",
      `Basic:\n${spaced(bare)}\nMaker's:\n${spaced(bare.subarray(8, 24))}\n`,
      /from line 4 on are left out/,
    ],
  ])("gets a message: %s", ([, text, message]) => expect(messageOf(text)).toMatch(message));

  it("is read if a row with an address comes twice", () => {
    expect(parse(edited(addressed, 11, (line) => [line, line]))).toMatchObject({
      sfdp: decodeSfdp(dump),
      warnings: [],
    });
  });

  const spaces = presetNames
    .map((name) => Buffer.from(new SimulatedChip(name).sfdp))
    .filter((bytes) => bytes.length <= 640 && messageOf(spaced(bytes)) === "");
  const onLine = (edit: (line: string) => string[]) => (text: string, at: number) =>
    edited(text, 1 + (at % text.split("\n").length), edit);
  // A digit that becomes another digit is not among them: only a checksum could show that.
  const DAMAGE: Record<string, (text: string, at: number) => string> = {
    none: (text) => text,
    lost: onLine(() => []),
    repeated: onLine((line) => [line, line]),
    interrupted: onLine((line) => ["W (512) wifi: beacon lost", line]),
    cut: (text, at) => text.slice(0, at % text.length),
    noise: (text, at) => `${text.slice(0, at % text.length)}¿${text.slice((at % text.length) + 1)}`,
  };

  it("never gives a wrong result without a message", () => {
    const pick = <T>(items: T[]) => fc.noBias(fc.constantFrom(...items));
    const cases = fc.tuple(pick(spaces), pick(names), pick(Object.keys(DAMAGE)), fc.noBias(fc.nat(100_000)));
    const property = fc.property(cases, ([bytes, name, damage, at]) => {
      let result;
      try {
        result = parse(DAMAGE[damage](LAYOUTS[name](bytes), at));
      } catch (error) {
        if (error.code !== "ESFDP" || damage === "none") throw error;
        return;
      }
      if (damage === "none" || doubtsOf(result).length === 0) expect(result.sfdp).toEqual(decodeSfdp(bytes));
    });
    expect(spaces.length).toBeGreaterThan(10);
    fc.assert(property, { seed: SEED, numRuns: 1000, endOnFailure: true });
  });

  it("is refused once the search has taken too many steps", () => {
    expect(messageOf("0000: 53 46 44 50\n*\nfffff0: 00\n".repeat(100))).toMatch(/too many numbers/);
  });
});
