import { spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { truncateSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { naming, readInput } from "../../../hosts/desktop/input/read.js";
import { linesOf, textOf } from "../../../hosts/desktop/input/text.js";
import { scratchFolder } from "../../support/cli.js";
import { failure } from "./formats.js";

const MIB = 1024 * 1024;
const onUnix = test.skipIf(process.platform === "win32");

test("a file is read up to the limit, and refused one byte beyond it", () => {
  const file = path.join(scratchFolder(), "input");
  writeFileSync(file, "12345");
  expect(readInput(file, 5, "a test").toString()).toBe("12345");
  expect(() => readInput(file, 4, "a test")).toThrow(failure("EFBIG", "over 4 B, which is too long for a test"));
  truncateSync(file, 0);
  expect(readInput(file, 5, "a test").length).toBe(0);
});

onUnix("a device that never ends is refused at the limit", () => {
  for (const device of ["/dev/zero", "/dev/urandom"]) {
    expect(() => readInput(device, 3 * MIB, "a test")).toThrow(failure("EFBIG", "3 MiB"));
  }
});

onUnix("a pipe gives all its bytes, repeated or not", () => {
  const [file, pipe] = ["file", "pipe"].map((name) => path.join(scratchFolder(), name));
  const bytes = Buffer.concat([randomBytes(MIB), Buffer.alloc(3 * MIB, 0xff), randomBytes(MIB + 7)]);
  writeFileSync(file, bytes);
  spawnSync("mkfifo", [pipe]);
  spawn("cp", [file, pipe]);
  expect(readInput(pipe, bytes.length, "a test").equals(bytes)).toBe(true);
});

test("an input that cannot be read is named, with the cause", () => {
  const folder = scratchFolder();
  const read = (file: string) => () => naming(file, () => readInput(file, 9, "a test"));
  expect(read(path.join(folder, "lost"))).toThrow(failure("ENOENT", "lost: there is no such file"));
  expect(read(folder)).toThrow(failure("EISDIR", "it is a directory"));
});

test("text is the same in every encoding, with or without a byte-order mark", () => {
  const text = "größe: 53 46 44 50\r\nand more\r\n";
  for (const marked of [text, `\ufeff${text}`]) {
    const wide = Buffer.from(marked, "utf16le");
    for (const bytes of [Buffer.from(marked), wide, Buffer.from(wide).swap16()]) expect(textOf(bytes)).toBe(text);
  }
  const widest = Buffer.from(Uint32Array.from("\ufeff53 46", (letter) => letter.charCodeAt(0)).buffer);
  expect([textOf(widest), textOf(Buffer.from(widest).swap32())]).toEqual(["53 46", "53 46"]);
  expect(linesOf(Buffer.from("> a \r\r\n\x1b[32mb\rc\x1a"))).toEqual(["a", "b", "c"]);
});

test("binary data is no text, even if it starts like a byte-order mark", () => {
  for (const start of ["", "fffe", "feff", "fffe0000"]) {
    for (const fill of [0, 0xff]) {
      expect(textOf(Buffer.concat([Buffer.from(start, "hex"), Buffer.alloc(64, fill)]))).toBeUndefined();
    }
  }
});
