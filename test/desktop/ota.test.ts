import { generateKeyPairSync } from "node:crypto";
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { firmwareOf } from "../../hosts/desktop/ota/firmware-file.js";
import { cli, scratchFolder } from "../support/cli.js";
import { imageOf, key, keys, randomBytes } from "../ota/support.js";

/** Runs `spi-nor ota` in a folder that holds `files`. A word with a dot and then letters is a file there. */
function workshop(files = {}) {
  const folder = scratchFolder();
  const file = (name: string) => path.join(folder, name);
  for (const [name, contents] of Object.entries({ "key.pem": key, "app.bin": randomBytes(999), ...files })) {
    writeFileSync(file(name), contents);
  }
  const ota = (line: string) =>
    cli(["ota", ...line.split(" ").map((word) => (/\.[a-z]/.test(word) ? file(word) : word))]);
  return { file, ota };
}

test("keygen prints the public half of a private file, and never overwrites", () => {
  const { file, ota } = workshop();
  const { status, stdout } = ota("keygen new.pem");
  expect([status, stdout]).toEqual([0, ota("pubkey new.pem").stdout]);
  expect(stdout).toMatch(/^3059[\da-f]{178}\n$/);
  expect(statSync(file("new.pem")).mode & 0o077).toBe(0);
  expect(ota("keygen key.pem")).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("never") });
  expect(readFileSync(file("key.pem"), "utf8")).toBe(key);
});

test("what sign makes, verify accepts with either half of the key and inspect describes", () => {
  const body = Buffer.from(keys[0], "hex").toString("base64");
  const { ota } = workshop({ "key.pub": `-----BEGIN PUBLIC KEY-----\n${body}\n-----END PUBLIC KEY-----\n` });
  expect(ota("sign app.bin app.img --key key.pem --version 1.2 --security-counter 3 --board kettle").status).toBe(0);
  expect(ota("verify app.img --key key.pem").stdout).toContain("version 1.2.0, signature valid");
  expect(ota("verify app.img --key key.pub").status).toBe(0);
  expect(ota("inspect app.img").stdout).toMatch(/version +1\.2\.0\nsecurity counter +3\nboard +kettle\n/);
  expect(JSON.parse(ota("inspect app.img --json").stdout)).toMatchObject({ firmwareSize: 999, signature: "ECDSA" });
  expect(ota("sign app.bin other.img --key key.pub --version 1").stderr).toContain("not a private key");
});

test.each(["utf8", "utf16le"] as const)("a key is read as Windows saves it, in %s", (encoding) => {
  const { ota } = workshop({ "key.pem": Buffer.from(`\ufeff${key.replaceAll("\n", "\r\n")}`, encoding) });
  expect(ota("pubkey key.pem").stdout).toBe(`${keys[0]}\n`);
  expect(ota("sign app.bin app.img --key key.pem --version 1").status).toBe(0);
});

test("inspect names a signature that is not supported", () => {
  const image = imageOf("1", {}, randomBytes(100));
  image[32 + 100 + 4 + 36 + 36] = 0x20;
  const { stdout } = workshop({ "rsa.img": image }).ota("inspect rsa.img");
  expect(stdout).toMatch(/unsupported .*RSA[^]*signature +other\n/);
});

const pem = { type: "pkcs8", format: "pem" } as const;
const spoiled = {
  "cut.img": imageOf("1").subarray(0, 500),
  "whole.img": imageOf("1"),
  "empty.bin": "",
  "app.elf": "\x7fELF....",
  "edwards.pem": generateKeyPairSync("ed25519").privateKey.export(pem),
  "other.pem": generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export(pem),
};

test.each([
  ["verify cut.img --key key.pem", 1, "ETRUNCATED"],
  ["verify whole.img --key other.pem", 1, "EKEY"],
  ["verify missing.img --key key.pem", 1, "no such file"],
  ["inspect app.bin", 1, "not an MCUboot image"],
  ["sign empty.bin out.img --key key.pem --version 1", 1, "empty"],
  ["sign app.elf out.img --key key.pem --version 1", 1, "ELF"],
  ["sign whole.img out.img --key key.pem --version 1", 1, "already an image"],
  ["sign app.bin out.img --key edwards.pem --version 1", 1, "P-256"],
  ["sign app.bin key.pem --key key.pem --version 1", 2, "overwrite"],
  ["sign app.bin other.pem --key key.pem --version 1", 2, "overwrite"],
  ["sign key.pem out.img --key key.pem --version 1", 1, "not firmware"],
  ["sign app.bin out.img --key key.pem --key other.pem --version 1", 2, "one --key"],
  ["verify whole.img --key key.pem --key edwards.pem", 1, "edwards.pem: "],
  ["sign app.bin out.img --key key.pem --version 1 --board Küche", 2, "ASCII"],
  ["sign app.bin out.img --key key.pem", 2, "--version is missing"],
  ["sign app.bin out.img --key key.pem --version 256", 2, "not a version"],
  ["sign app.bin out.img --key key.pem --version 1 --security-counter x", 2, "whole number"],
  ["verify whole.img", 2, "--key is missing"],
  ["toString", 2, "keygen"],
])("%s exits with %i and says why", (line, status, text) => {
  const { file, ota } = workshop(spoiled);
  const result = ota(line);
  expect(result).toMatchObject({ status, stdout: "", stderr: expect.stringContaining(text) });
  expect(result.stderr).not.toContain("    at ");
  expect(existsSync(file("out.img"))).toBe(false);
});

test("a UF2 file becomes the flash contents that it describes, unless blocks are missing", () => {
  function block(address: number, fill: number, family = 0xe48bff56) {
    const bytes = Buffer.alloc(512).fill(fill, 32, 288);
    [0x0a324655, 0x9e5d5157, 0x2000, address, 256, 0, 2, family].forEach((word, at) =>
      bytes.writeUInt32LE(word, 4 * at),
    );
    return bytes;
  }
  const file = Buffer.concat([block(0x10ffff00, 9, 0xe48bff57), block(0x10000200, 2), block(0x10000000, 1)]);
  expect(firmwareOf(file)).toEqual(Buffer.concat([1, 0xff, 2].map((fill) => Buffer.alloc(256, fill))));
  expect(() => firmwareOf(file.subarray(0, 1024))).toThrow("1 of its 2 blocks");
  expect(() => firmwareOf(file.subarray(0, 1000))).toThrow("damaged");
  expect(() => firmwareOf(block(0x20000000, 0))).toThrow("flash");
});
