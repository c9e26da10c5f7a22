import { createPrivateKey, createPublicKey } from "node:crypto";
import { writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import ota from "../../../hosts/desktop/commands/ota.js";
import { checkHoldsNoKey, keyFileFormOf } from "../../../hosts/desktop/ota/key-guard.js";
import { generateKey, privateKeyOf, publicKeyIn, publicKeyOf } from "../../../hosts/desktop/ota/keys.js";
import { imageOf, key, keys } from "../../ota/support.js";
import { scratchFolder } from "../../support/cli.js";
import { failure, run } from "./formats.js";

const secret = createPrivateKey(key);
const [hex] = keys;
const base64 = (text: string | Buffer) => Buffer.from(text).toString("base64");
const bodyOf = (pem: string) => pem.replace(/-----.*\n/g, "");

const journeys: Record<string, (pem: string) => string | Buffer> = {
  indented: (pem) => `key: |\n${pem.replace(/^/gm, "    ")}`,
  "in a mail": (pem) => pem.replace(/^/gm, "> "),
  "in quotes": (pem) => `KEY='${pem.trim()}'`,
  "on one line": (pem) => pem.replaceAll("\n", " "),
  "on one line without spaces": (pem) => pem.replaceAll("\n", ""),
  "without any white space": (pem) => pem.replace(/\s/g, ""),
  "a word to a line": (pem) => pem.replaceAll(" ", "\n"),
  "with escaped line ends": (pem) => pem.replaceAll("\n", "\\r\\n"),
  "in JSON, twice over": (pem) => JSON.stringify(JSON.stringify({ pem }).replaceAll("/", "\\/")),
  "in source code": (pem) => pem.replace(/.+/g, '"$&\\n" +'),
  "in a URL": encodeURIComponent,
  "in big-endian UTF-16": (pem) => Buffer.from(`\ufeff${pem}`, "utf16le").swap16(),
  "in Base64": (pem) => base64(pem).replace(/.{76}/g, "$&\r\n"),
  "in Base64, after a name": (pem) => `SIGNING_KEY="${base64(pem)}"`,
  "in Base64 of UTF-16": (pem) => base64(Buffer.from(pem, "utf16le")),
  "in Base64 twice": (pem) => base64(base64(pem)),
  "without its BEGIN line": bodyOf,
  "in DER": (pem) => Buffer.from(bodyOf(pem), "base64"),
  "in hexadecimal": (pem) => Buffer.from(bodyOf(pem), "base64").toString("hex"),
};

test.each(Object.entries(journeys))("a key is read %s", (_, change) => {
  for (const pem of [key, secret.export({ type: "sec1", format: "pem" }) as string]) {
    expect(privateKeyOf(Buffer.from(change(pem))).equals(secret)).toBe(true);
  }
  const half = Buffer.from(change(createPublicKey(key).export({ type: "spki", format: "pem" }) as string));
  expect(publicKeyIn(half)).toBe(hex);
  expect(() => privateKeyOf(half)).toThrow(failure("EINVAL", "only the public half"));
});

test.each(Object.entries(journeys))("a private key is guarded %s, and a public one is not", (_, change) => {
  const file = path.join(scratchFolder(), "key");
  writeFileSync(file, change(key));
  expect(() => checkHoldsNoKey(file)).toThrow(failure("EEXIST", "private key"));
  expect(keyFileFormOf(Buffer.from(change(key)))).toBeDefined();
  const half = createPublicKey(key).export({ type: "spki", format: "pem" }) as string;
  expect(keyFileFormOf(Buffer.from(change(half)))).toBeUndefined();
});

test("a JWK is read, and so is keygen's hexadecimal however it was copied", () => {
  expect(privateKeyOf(JSON.stringify(secret.export({ format: "jwk" }))).equals(secret)).toBe(true);
  const copies = [
    `0x${hex.toUpperCase()}\r\n`,
    `keys: ["${hex}"],`,
    `Its public half:\n${hex}\n`,
    hex.replace(/../g, "$&:"),
  ];
  for (const copy of copies) expect(publicKeyOf(copy)).toBe(hex);
  expect(() => publicKeyOf(`${hex}\n${publicKeyOf(generateKey())}`)).toThrow(failure("EINVAL", "several keys"));
});

test("a key with a password, a wrong letter or a missing line is called that", () => {
  for (const type of ["pkcs8", "sec1"] as const) {
    const locked = secret.export({ type, format: "pem", cipher: "aes-128-cbc", passphrase: "word" });
    expect(() => privateKeyOf(base64(locked))).toThrow(failure("ENOTSUP", "password"));
  }
  const der = secret.export({ type: "pkcs8", format: "der" });
  der[50] ^= 1;
  expect(() => privateKeyOf(der)).toThrow(failure("EINVAL", "halves do not belong together"));
  expect(() => privateKeyOf(key.replace(/\n.*/, ""))).toThrow(failure("EINVAL", "damaged"));
  expect(() => privateKeyOf("\n")).toThrow(failure("EINVAL", "empty"));
});

test("verify takes the hexadecimal in a file or in place of one, and does not repeat a wrong one", async () => {
  const [image, file] = ["image", "key"].map((name) => path.join(scratchFolder(), name));
  writeFileSync(image, imageOf("1"));
  writeFileSync(file, `${hex}\n`);
  for (const word of [file, hex, `"${hex}",`, hex.replace(/..\B/g, "$&:")])
    expect((await run(ota, "verify", image, "--key", word)).stdout).toContain("valid");
  const { status, stderr } = await run(ota, "verify", image, "--key", hex.slice(-64));
  expect([status, stderr.includes(hex.slice(-64))]).toEqual([1, false]);
  expect((await run(ota, "verify", "-", "--key", "-")).status).toBe(2);
});
