import { execFileSync } from "node:child_process";
import { createPrivateKey, createPublicKey, generateKeyPairSync } from "node:crypto";
import { existsSync, linkSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { checkHoldsNoKey, holdsSecret, keyFileFormOf } from "../../hosts/desktop/ota/key-guard.js";
import { Random } from "../../src/sim/random.js";
import { cli, scratchFolder } from "../support/cli.js";
import { needsProgram } from "../support/needs.js";
import { imageOf, key, outcomeOf, randomBytes } from "../ota/support.js";

const signingKey = createPrivateKey(key);
const ec = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey;
const rsa = generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey;
const edwards = generateKeyPairSync("ed25519").privateKey;
const password = { cipher: "aes-128-cbc", passphrase: "secret" };
const pemOf = (from, type = "pkcs8", more = {}) => from.export({ type, format: "pem", ...more }) as string;
const derOf = (from, type = "pkcs8", more = {}) => from.export({ type, format: "der", ...more }) as Buffer;
const jwkOf = (from) => JSON.stringify(from.export({ format: "jwk" }), undefined, 2);
const pem = pemOf(ec);
const described = `${"A description, in Français.\n".repeat(500)}${pem}`;
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const openSsh = Buffer.concat([Buffer.from("openssh-key-v1\0"), randomBytes(200)]);
const inFirmware = (bytes) => Buffer.concat([randomBytes(3001), Buffer.from(bytes), randomBytes(3000)]);

const keyFiles = {
  "PEM after text": described,
  "PEM after a public key": pemOf(createPublicKey(rsa), "spki") + pemOf(rsa, "pkcs1"),
  "PEM with a BOM and CRLF": `\ufeff${described.replaceAll("\n", "\r\n")}`,
  "PEM in UTF-16": utf16(`\ufeff${"鍵のĀ説明\n".repeat(99)}${pem}`),
  "PEM in UTF-16 without a BOM": utf16(described),
  "PEM in big-endian UTF-16": utf16(`\ufeff${described}`).swap16(),
  "PEM on one line": pem.replaceAll("\n", ""),
  "PEM in a mail": described.replace(/^/gm, "> "),
  "PEM in JSON": JSON.stringify({ note: "x".repeat(999), private_key: pem }),
  "PEM in Base64": `key: ${Buffer.from(pem).toString("base64")}`,
  "PEM that is cut short": pem.slice(0, 120),
  "PEM padded with zeros": Buffer.concat([Buffer.from(pem)], 4096),
  "encrypted PEM": pemOf(ec, "pkcs8", password),
  "PEM encrypted in the old way": pemOf(rsa, "pkcs1", password),
  "PKCS #8": derOf(ec),
  "PKCS #8 of RSA": derOf(rsa),
  "PKCS #8 of Ed25519": derOf(edwards),
  "encrypted PKCS #8": derOf(ec, "pkcs8", password),
  "SEC 1": derOf(ec, "sec1"),
  "SEC 1 after its parameters": Buffer.concat([Buffer.from("06082a8648ce3d030107", "hex"), derOf(ec, "sec1")]),
  "PKCS #1 and a line end": Buffer.concat([derOf(rsa, "pkcs1"), Buffer.from("\n")]),
  "bare Base64": derOf(ec).toString("base64").replace(/.{40}/g, "$&\n"),
  hexadecimal: derOf(ec).toString("hex"),
  JWK: jwkOf(ec),
  "a set of JWKs": `{"keys": [${jwkOf(createPublicKey(ec))}, ${jwkOf(edwards)}]}`,
  OpenSSH: openSsh,
  "OpenSSH in PEM": `-----BEGIN OPENSSH PRIVATE KEY-----\n${openSsh.toString("base64")}\n`,
  OpenPGP: Buffer.concat([Buffer.of(0x94, 88, 4), randomBytes(87), Buffer.of(0xb4, 1, 65)]),
  "a Java key store": Buffer.concat([Buffer.from("feedfeed00000002", "hex"), randomBytes(99)]),
  PuTTY: `PuTTY-User-Key-File-3: ssh-ed25519\nPrivate-Lines: 1\n${Buffer.from(randomBytes(36)).toString("base64")}\n`,
};

async function expectKnown(contents) {
  const file = path.join(scratchFolder(), "file");
  writeFileSync(file, contents);
  expect(keyFileFormOf(Buffer.from(contents))).toBeDefined();
  expect(await outcomeOf(() => checkHoldsNoKey(file))).toBe("EEXIST");
}

test.each(Object.entries(keyFiles))("%s is known for a key", (_, contents) => expectKnown(contents));

describe.runIf(needsProgram("openssl", "openssl"))("what OpenSSL writes", () => {
  test.each([
    "pkcs12 -export -nocerts -passout pass:secret -inkey",
    "pkcs8 -topk8 -v1 PBE-SHA1-3DES -outform DER -passout pass:secret -in",
    "pkcs8 -topk8 -scrypt -outform DER -passout pass:secret -in",
    "ec -text -noout -in",
  ])("with %s is known for a key", async (line) => {
    const file = path.join(scratchFolder(), "key.pem");
    writeFileSync(file, pem);
    await expectKnown(execFileSync("openssl", [...line.split(" "), file], { stdio: "pipe" }));
  });
});

const markers = "-----BEGIN PRIVATE KEY-----\0-----END PRIVATE KEY-----\0-----BEGIN EC PRIVATE KEY-----\0";

test.each(
  Object.entries({
    "a TLS library's markers": inFirmware(markers),
    "those markers at its very start": Buffer.concat([Buffer.from(markers), randomBytes(3000)]),
    "the device's own key in PEM": inFirmware(pem),
    "the device's own key in DER": inFirmware(derOf(ec)),
    "the device's own key after zeros": Buffer.concat([Buffer.alloc(3000), Buffer.from(pem)]),
    "the public half of the signing key": inFirmware(derOf(createPublicKey(signingKey), "spki")),
  }),
)("firmware with %s is signed", (_, firmware) => {
  expect(keyFileFormOf(firmware)).toBeUndefined();
  expect(imageOf("1", {}, firmware).length).toBeGreaterThan(firmware.length);
});

const secret = Buffer.from(signingKey.export({ format: "jwk" }).d!, "base64url");

test.each(
  Object.entries({
    PEM: key,
    "SEC 1 PEM with CRLF": pemOf(signingKey, "sec1").replaceAll("\n", "\r\n"),
    "PEM in a string": JSON.stringify(key),
    "PEM in UTF-16": utf16(key),
    DER: derOf(signingKey),
    JWK: jwkOf(signingKey),
    "a little-endian number": Buffer.from(secret).reverse(),
    hexadecimal: secret.toString("hex").toUpperCase().replace(/../g, "$&:"),
    "an array in C": secret.toString("hex").replace(/../g, "0x$&, "),
    ...Object.fromEntries(
      [0, 1, 2].map((shift) => [`Base64 ${shift}`, Buffer.concat([Buffer.alloc(shift), secret]).toString("base64")]),
    ),
  }),
)("firmware that holds the signing key as %s is refused", (_, bytes) => {
  expect(() => imageOf("1", {}, inFirmware(bytes))).toThrow("holds the signing key");
});

test("a seeded fuzz throws nothing, and takes no noise for a key", () => {
  const random = new Random(9);
  const samples = Object.values(keyFiles).map((contents) => Buffer.from(contents).subarray(-2000));
  for (let round = 0; round < 3000; round++) {
    const bytes = Buffer.from(random.pick(samples));
    for (let count = random.below(6); count >= 0; count--)
      bytes[random.below(random.pick([8, 40, 2000]))] = random.below(256);
    expect(holdsSecret(bytes, signingKey)).toBe(false);
    keyFileFormOf(bytes.subarray(0, random.pick([random.below(40), 2000])));
    expect(keyFileFormOf(Buffer.from(randomBytes(300, round)))).toBeUndefined();
  }
});

test.each(["{", "-----BEGIN PRIVATE KEY-----", "----BEGIN A ", "priv:\n", "\n", "0x", "A", '{"kty": "d'])(
  "a megabyte of %j is got through",
  (text) => expect(keyFileFormOf(Buffer.alloc(1 << 20, text))).toBeUndefined(),
);

test("sign neither publishes nor overwrites a key, through any link, and still replaces an image", () => {
  const folder = scratchFolder();
  const at = (name: string) => path.join(folder, name);
  const files = { "key.pem": key, "key.der": derOf(rsa), "raw.key": secret, "app.bin": inFirmware(pem) };
  for (const [name, contents] of Object.entries(files)) writeFileSync(at(name), contents);
  symlinkSync(at("key.der"), at("soft"));
  linkSync(at("key.der"), at("hard"));
  const sign = (from: string, to: string) =>
    cli(["ota", "sign", at(from), at(to), "--key", at("key.pem"), "--version", "1"]);
  for (const name of ["soft", "hard", "raw.key"]) {
    expect(sign(name, "out.img")).toMatchObject({ status: 1, stderr: expect.stringContaining("public") });
    expect(sign("app.bin", name)).toMatchObject({ status: 2, stderr: expect.stringContaining("private key") });
  }
  for (const [name, contents] of Object.entries(files)) expect(readFileSync(at(name))).toEqual(Buffer.from(contents));
  expect(existsSync(at("out.img"))).toBe(false);
  for (let turn = 0; turn < 2; turn++) expect(sign("app.bin", "out.img").status).toBe(0);
});

test("a key that is given in place of its file's name is not printed", () => {
  const { status, stderr } = cli(["ota", "verify", "update.img", `--key=${key}`]);
  expect([status, stderr.includes(key.split("\n")[1])]).toEqual([2, false]);
});
