import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import ota from "../../../hosts/desktop/commands/ota.js";
import { contentsOf } from "../../../hosts/desktop/input/contents.js";
import { firmwareOf, imageIn } from "../../../hosts/desktop/ota/firmware-file.js";
import { imageOf, key, randomBytes } from "../../ota/support.js";
import { scratchFolder } from "../../support/cli.js";
import { needsProgram, needsPython, python } from "../../support/needs.js";
import { elf, failure, FLASH, intelHex, piecesOf, record, run, uf2, uf2Blocks } from "./formats.js";

const firmware = Buffer.from(randomBytes(1024));
const pieces = piecesOf(FLASH, firmware, 16);
const pages = piecesOf(FLASH, firmware, 256);
const hex = intelHex(pieces);
const farApart = [pages[0], { ...pages[1], address: 0xf0000000 }];
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const lines = (format: (piece: Buffer, at: number) => string) =>
  pieces.map(({ address, bytes }) => format(bytes, address - FLASH)).join("\n");

test.each(
  Object.entries({
    binary: firmware,
    "Intel HEX": hex,
    "Intel HEX in any order": intelHex([...pieces].reverse()),
    "Intel HEX with a record twice": intelHex([...pieces, pieces[3]]),
    "Intel HEX in lower case, with CR alone": hex.toLowerCase().replaceAll("\n", "\r"),
    "Intel HEX with a BOM, CRLF and Ctrl-Z": `\ufeff${hex.replaceAll("\n", "\r\n")}\x1a`,
    "Intel HEX in UTF-16": utf16(`\ufeff${hex}`),
    "Intel HEX in big-endian UTF-16 without a BOM": utf16(hex).swap16(),
    "Intel HEX on one line": hex.replaceAll("\n", ""),
    "Intel HEX among remarks": `Built on: Monday\n\n${hex.replace(/^/gm, "  ").replace("\n", "\n; code\n")}The end\n`,
    "Intel HEX padded with zeros": Buffer.concat([Buffer.from(hex)], 8192),
    "Intel HEX in gzip": gzipSync(hex),
    "UF2 in any order, with a block twice": Buffer.concat([...uf2Blocks(pages).reverse(), uf2Blocks(pages)[1]]),
    ELF: elf(pages),
  }),
)("%s gives the firmware", (_, file) => expect(firmwareOf(Buffer.from(file))).toEqual(firmware));

test.each<[string, string | Buffer, string, string]>([
  ["a wrong digit", hex.replace(":10001000", ":10001100"), "EINVAL", "line 3 of the Intel HEX is damaged"],
  ["a record turned into a comment", hex.replace(":10001000", ";10001000"), "EINVAL", "line 3"],
  ["numbered lines", hex.replace(/^:/gm, "1 :"), "EINVAL", "line 1"],
  ["no end record", hex.slice(0, -30), "ETRUNCATED", "cut short"],
  ["two files in one", hex + hex, "EINVAL", "after its end"],
  ["no data", record(1, 0, []), "EINVAL", "no data"],
  ["two contents", intelHex([...pieces, { ...pieces[1], address: FLASH + 8 }]), "EINVAL", "two different contents"],
  ["far-apart records", intelHex([pieces[0], { ...pieces[1], address: 0xf0000000 }]), "EFBIG", "16 MiB of gaps"],
  ["far-apart segments", elf(farApart), "EFBIG", "16 MiB of gaps"],
  ["far-apart blocks", uf2(farApart), "EINVAL", "RP2040's flash"],
  [
    "one block in place of another",
    Buffer.concat([0, 1, 1, 3].map((at) => uf2Blocks(pages)[at])),
    "ETRUNCATED",
    "3 of",
  ],
  ["UF2 with CRLF", Buffer.from(uf2(pages).toString("latin1").replaceAll("\n", "\r\n"), "latin1"), "EINVAL", "as text"],
  ["an Xtensa's ELF file", elf(pages, 94), "EINVAL", "elf2image"],
  ["a RISC-V's ELF file", elf(pages, 243), "EINVAL", "elf2image"],
  ["a PC's ELF file", elf(pages, 3), "EINVAL", "not for 32-bit Arm"],
  ["an ELF file for RAM", elf(piecesOf(0x20000000, firmware, 256)), "EINVAL", "link it for flash"],
  ["half an ELF file", elf(pages).subarray(0, 700), "EINVAL", "cut short"],
  ["a key in Intel HEX", intelHex(piecesOf(0, Buffer.from(key), 16)), "EINVAL", "not firmware"],
  ["a key in gzip", gzipSync(key), "EINVAL", "not firmware"],
  ["an image in Intel HEX", intelHex(piecesOf(0, Buffer.from(imageOf("1")), 16)), "EINVAL", "already an image"],
  ["Intel HEX in UF2", uf2(piecesOf(FLASH, Buffer.from(hex), 256)), "EINVAL", "holds Intel HEX"],
  ["half a gzip file", gzipSync(firmware).subarray(0, 500), "ETRUNCATED", "cut short"],
])("a file with %s is refused", (_, file, code, text) => {
  expect(() => firmwareOf(Buffer.from(file))).toThrow(failure(code, text));
});

test.each<[string, string | Buffer]>([
  ["zip", Buffer.concat([Buffer.from("PK\x03\x04"), firmware])],
  ["tar", Buffer.concat([Buffer.alloc(257), Buffer.from("ustar\0"), Buffer.alloc(249), Buffer.from(hex)])],
  ["xz", Buffer.concat([Buffer.from("fd377a585a00", "hex"), firmware])],
  ["gzip", gzipSync(gzipSync(firmware))],
  ["S-records", "S00600004844521B\r\nS1130000285F245F2212226A000424290008237C2A\r\n"],
  ["web page", "\n<!DOCTYPE html>\n<title>Sign in</title>"],
  ["server's error", "404: Not Found"],
  ["Git LFS", `version https://git-lfs.github.com/spec/v1\noid sha256:${"0".repeat(64)}\nsize 1024\n`],
  ["hex dump", lines((piece) => piece.toString("hex"))],
  [
    "hex dump",
    utf16(
      lines((piece, at) => `${at.toString(16).padStart(8, "0")}: ${piece.toString("hex").replace(/..../g, "$& ")}`),
    ),
  ],
  ["array", `const char app[] = {${lines((piece) => piece.toString("hex").replace(/../g, "0x$&, "))}};`],
  ["Base64", lines((piece) => Buffer.concat([piece, piece, piece]).toString("base64"))],
])("%s is named", (name, file) => {
  expect(() => firmwareOf(Buffer.from(file))).toThrow(failure("EINVAL", name));
  expect(() => imageIn(Buffer.from(file))).toThrow(failure("EIMAGE", name));
});

test("binary stays binary whatever text it carries, and other text is signed with a warning", () => {
  const remarksOn = (file: Buffer) => {
    const remarks: string[] = [];
    expect(firmwareOf(file, (remark) => remarks.push(remark))).toBe(file);
    return remarks;
  };
  for (const fill of [0, 1, 0x41, 0xff]) expect(remarksOn(Buffer.alloc(4096, fill))).toEqual([]);
  expect(remarksOn(Buffer.concat([firmware.subarray(0, 200), Buffer.from(hex.repeat(9))]))).toEqual([]);
  expect(remarksOn(Buffer.from("print('hello')\n"))).toEqual([expect.stringContaining("looks like text")]);
});

test("gzip stops at the limit", () => {
  expect(() => contentsOf(gzipSync(Buffer.alloc(3 << 20)), 1 << 20)).toThrow(failure("EFBIG", "over 1 MiB"));
});

test.runIf(needsProgram("arm-none-eabi-gcc", "gcc-arm-none-eabi"))("a linked program gives what objcopy gives", () => {
  const cwd = scratchFolder();
  const tool = (line: string) => execFileSync(`arm-none-eabi-${line.split(" ")[0]}`, line.split(" ").slice(1), { cwd });
  const read = (name: string) => readFileSync(path.join(cwd, name));
  writeFileSync(path.join(cwd, "a.s"), `.word 1, 2\n.section .rodata\n.word 3\n.data\n.word 4, 5\n.bss\n.space 99\n`);
  // The code starts within a page, and then its segment takes in the file's headers. The data runs in RAM.
  const script = `SECTIONS { . = 0x10000100; .text : { *(.text) } .rodata 0x10000200 : { *(.rodata) }
    .data 0x20000000 : AT(0x10010300) { *(.data) } .bss : { *(.bss) } }`;
  writeFileSync(
    path.join(cwd, "a.ld"),
    `/* SIZEOF_HEADERS */ ${script.replace("0x10000100", "0x10000040 + SIZEOF_HEADERS")}`,
  );
  for (const line of ["as a.s -o a.o", "ld -T a.ld a.o -o a.elf", "objcopy -O binary a.elf a.bin"]) tool(line);
  for (const line of ["objcopy -O ihex a.elf a.hex", "objcopy -O binary --gap-fill 255 a.elf erased.bin"]) tool(line);
  tool("objcopy -I binary -O ihex --change-addresses 0xfff0 a.bin segmented.hex");
  expect(firmwareOf(read("a.elf")).equals(read("a.bin"))).toBe(true);
  expect(firmwareOf(read("a.hex")).equals(read("erased.bin"))).toBe(true);
  expect(firmwareOf(read("segmented.hex")).equals(read("a.bin"))).toBe(true);
  expect(() => firmwareOf(read("a.o"))).toThrow(failure("EINVAL", "ELF"));
});

test.runIf(needsPython("imgtool"))("Intel HEX is signed as imgtool signs it, and imgtool's is verified", async () => {
  const cwd = scratchFolder();
  const at = (name: string) => path.join(cwd, name);
  writeFileSync(at("key.pem"), key);
  writeFileSync(at("app.hex"), intelHex(pieces.filter((_, index) => index % 9 !== 5)));
  const line = "sign -k key.pem -v 1.2.0 -H 32 --pad-header -S 0x10000 --pad app.hex theirs.hex";
  execFileSync(python, ["-m", "imgtool.main", ...line.split(" ")], { cwd });
  const signing = await run(ota, "sign", at("app.hex"), at("ours"), "--key", at("key.pem"), "--version", "1.2");
  expect(signing).toMatchObject({ status: 0, stderr: "" });
  const hashOf = async (name: string) => JSON.parse((await run(ota, "inspect", at(name), "--json")).stdout).sha256;
  expect(await hashOf("theirs.hex")).toBe(await hashOf("ours"));
  expect(await run(ota, "verify", at("theirs.hex"), "--key", at("key.pem"))).toMatchObject({
    stdout: expect.stringContaining("signature valid"),
    stderr: expect.stringContaining("only as binary"),
  });
});

test("an image is read from any wrapping, and unsigned firmware is called that", () => {
  const image = Buffer.from(imageOf("1", {}, firmware));
  const parts = piecesOf(FLASH + 0x8000, image, 128);
  for (const file of [uf2(parts, 7), elf(parts), gzipSync(image)]) expect(imageIn(file)).toEqual(image);
  expect(() => imageIn(elf(pages))).toThrow(failure("EIMAGE", "it is ELF, and not an MCUboot image"));
  expect(() => imageIn(uf2(parts).subarray(0, 1024))).toThrow(failure("ETRUNCATED", "2 of its"));
});
